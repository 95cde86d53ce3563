import { expect, test } from 'vitest'
import { allFlagsOf } from '../../src/cli/command.ts'
import { COMMANDS } from '../../src/cli/commands.ts'
import { completionsFor } from '../../src/cli/completions.ts'
import { namesBySpelling } from '../../src/cli/flags/flag.ts'
import { commandHelp, overview } from '../../src/cli/help.ts'
import { modstream, ROOT } from '../fixtures/run.ts'

test.each(Object.keys(COMMANDS))('the help of %s has every heading and spelling', async name => {
  const command = await COMMANDS[name].load()
  const help = await commandHelp(name, command)
  expect(help.match(/^[\w ]+(?=:$)/gm)).toEqual([...Object.keys(command.sections), 'General', 'Examples'])
  const words = help.split(/[\s,.]+/)
  expect([...namesBySpelling(allFlagsOf(command)).keys()].filter(flag => !words.includes(flag))).toEqual([])
})

test('the list of commands has one line for each first word, and none is wrapped', async () => {
  const lines = (await overview()).split('\n')
  const firstWords = new Set(Object.keys(COMMANDS).map(name => name.split(' ')[0]))
  const listed = lines.filter(line => /^ {2}(?!modstream)/.test(line)).map(line => line.slice(2).split(' ')[0])
  expect(listed).toEqual([...firstWords])
})

test('the help is the same in another locale', async () => {
  const { stdout } = modstream(ROOT, 'help view', { env: { LC_ALL: 'ja_JP.UTF-8' } })
  expect(stdout).toBe(await commandHelp('view', await COMMANDS.view.load()))
})

test.each([
  ['pi', ['pileup', 'pileup-hemi']],
  ['extract ', ['full', 'calls', 'read-stats']],
  ['help motif s', ['search']],
  ['extract calls a.bam --pass', ['--pass-only']],
  ['pileup --percent ', ['valid', 'total']],
  ['pileup --ref ', []],
  ['basecall -- --', []],
  ['nothing --', []],
])('"%s" is completed with %j', async (line, completions) => {
  expect(await completionsFor(line.split(' '))).toEqual(completions)
})

test.each([
  ['bash', /COMP_WORDS\[@\]:0:COMP_CWORD\+1.*^complete .* modstream$/ms],
  ['zsh', /words\[1,CURRENT\].*\|\| _files.*^compdef .* modstream$/ms],
])('the script for %s is printed whatever $SHELL is', (shell, script) => {
  const env = { SHELL: shell === 'zsh' ? '/bin/bash' : '/bin/zsh' }
  expect(modstream(ROOT, ['completion', shell], { env }).stdout).toMatch(script)
})
