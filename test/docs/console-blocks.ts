// Runs the manual's worked examples.
//
// An example is a ```console block. A line that starts with "$ " is a command, and the lines below it are what the
// command prints, stdout and stderr together. A line of "..." stands for any number of lines. Timings are ignored.
// A ```js block whose first line is a comment with a file's name is saved under that name, for the commands to run.
// A ```sh block is an illustration, and is not run.
//
// With UPDATE_DOCS=1, an output that no longer matches is replaced in its page by the real one.
import { chmodSync, cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { expect } from 'vitest'
import { installDorado, sequencingRun } from '../fixtures/dorado/install.ts'
import { project } from '../fixtures/programs.ts'
import { CLI, folder, launch, modstream, ROOT } from '../fixtures/run.ts'

const CONSOLE_BLOCK = /(?<=^```console\n).*?(?=^```$)/gms
const SCRIPT_BLOCK = /^```js\n\/\/ (\S+)\n(.*?)^```$/gms
const TIMING = /\b\d+(\.\d+)? (ms|s)\b/g

export const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map(name => `docs/${name}`)].filter(name =>
  name.endsWith('.md'),
)
export const PAGES_NEEDING_MINIMAP2 = ['docs/amplicons.md', 'docs/variants.md', 'docs/reads.md']
const PAGES_NEEDING_POD5 = ['docs/basecalling.md', 'docs/reads.md']

export const readPage = page => readFileSync(join(ROOT, page), 'utf8')
export const hasExamples = page => readPage(page).includes('```console\n')

/** Whether a command printed what the page shows. */
export function outputMatches(shown, printed) {
  const lines = shown.replace(TIMING, 'TIME').split(/(?<=\n)/)
  const patterns = lines.map(line => (line === '...\n' ? '(?:.*\\n)*' : line.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')))
  return new RegExp(`^${patterns.join('')}$`).test(printed.replace(TIMING, 'TIME'))
}

let tutorialFiles = ''

/** A folder with the files of the tutorial's first step, which the other pages start from. */
function tutorialFolder() {
  if (tutorialFiles === '') {
    tutorialFiles = folder()
    cpSync(join(ROOT, 'examples'), join(tutorialFiles, 'examples'), { recursive: true })
    expect(modstream(tutorialFiles, 'simulate examples/cpg.json reads.bam ref.fa').status).toBe(0)
  }
  return tutorialFiles
}

/** The working folder and the environment in which a page's commands run. */
function shellFor(page) {
  const needsPod5 = PAGES_NEEDING_POD5.includes(page)
  const cwd = project(needsPod5 ? sequencingRun(2, 10).files : {})
  if (page !== 'docs/tutorial.md') cpSync(tutorialFolder(), cwd, { recursive: true })

  const bin = folder({ modstream: `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n` })
  chmodSync(join(bin, 'modstream'), 0o755)
  const env = { ...process.env, ...(needsPod5 ? installDorado().env : {}), LC_ALL: 'C' }
  return { cwd, env: { ...env, PATH: bin + delimiter + env.PATH } }
}

/** Runs every example of a page, in order and in one folder, and compares what each command prints. */
export async function checkExamples(page) {
  const shell = shellFor(page)
  const text = readPage(page)
  for (const [, name, code] of text.matchAll(SCRIPT_BLOCK)) writeFileSync(join(shell.cwd, name), code)
  const realBlocks = []
  for (const block of text.match(CONSOLE_BLOCK)) {
    expect(block, `An example in ${page} must start with a command`).toMatch(/^\$ /)
    let realBlock = ''
    for (const step of block.split(/^\$ /m).slice(1)) {
      const command = step.slice(0, step.indexOf('\n'))
      const shown = step.slice(command.length + 1)
      const { status, stdout } = await launch('sh', ['-c', `exec 2>&1; ${command}`], shell).ended
      // A command may only fail where the page shows its error.
      expect.soft(status === 0, `${command}\n${stdout}`).toBe(!/^modstream: /m.test(shown))
      const matches = outputMatches(shown, stdout)
      if (!matches && !process.env.UPDATE_DOCS) expect.soft(stdout, command).toBe(shown)
      realBlock += `$ ${command}\n${matches ? shown : stdout}`
    }
    realBlocks.push(realBlock)
  }
  if (process.env.UPDATE_DOCS) {
    const updated = text.replace(CONSOLE_BLOCK, () => realBlocks.shift())
    writeFileSync(join(ROOT, page), updated)
  }
}
