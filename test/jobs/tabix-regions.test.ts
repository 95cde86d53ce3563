// The commands that read regions of bedMethyl give the same results with an index, without one, and with an outdated one.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { readCommandLine } from '../../src/cli/command-line.ts'
import { COMMANDS } from '../../src/cli/commands.ts'
import { bgzip } from '../fixtures/bam.ts'
import { seeded } from '../fixtures/random.ts'
import { folder } from '../fixtures/run.ts'
import { textOf } from '../fixtures/samples.ts'

/** Runs a command in this process. Words that end in a file's extension are files in `cwd`. Returns what it said. */
async function run(cwd, name, line) {
  const said = []
  const listener = { onNotice: ({ message }) => said.push(message), onProgress() {} }
  const terminal = { ...listener, listener: () => listener, report: lines => said.push(...lines), seconds: 0 }
  const command = await COMMANDS[name].load()
  const args = line.split(' ').map(word => (/\.[a-z]+$/.test(word) ? join(cwd, word) : word))
  const { values, operands } = await readCommandLine(name, command, args, listener.onNotice)
  await command.run(values, operands, terminal)
  return said.join('\n')
}

function sample(seed) {
  const random = seeded(seed)
  const rows = ['chr1', 'chr2'].flatMap(contig =>
    Array.from({ length: contig === 'chr1' ? 8000 : 4000 }, (_, i) => ({
      contig,
      start: 200 * i,
      valid: 20,
      modified: random.below(20),
    })),
  )
  return bgzip(textOf(rows), 3000)
}

const FILES = { 'a.bed.gz': sample(1), 'b.bed.gz': sample(2), 'r.bed': 'chr2\t491000\t493000\nchr2\t700000\t700900\n' }
const plain = folder(FILES)
const indexed = folder(FILES)
for (const name of ['a', 'b']) await run(indexed, 'index', `${name}.bed.gz`)
const outdated = folder({ ...FILES, 'a.bed.gz.tbi': readFileSync(join(indexed, 'b.bed.gz.tbi')) })

// Only a run that uses the index does not meet this damage, which is past the bytes that show a file's format.
const damaged = Buffer.from(FILES['a.bed.gz'])
damaged[damaged.length >> 1] ^= 0xff
writeFileSync(join(indexed, 'a.bed.gz'), damaged)

test.each([
  ['stats', '--regions r.bed a.bed.gz -o out.tsv'],
  ['localize', '--regions r.bed --window 20000 a.bed.gz -o out.tsv'],
  ['dmr', '--regions r.bed -a a.bed.gz -b b.bed.gz -o out.tsv'],
  ['plot', '--region chr2:491000-493000 a.bed.gz b.bed.gz -o out.svg'],
])('%s %s', async (name, line) => {
  const outputIn = cwd => readFileSync(join(cwd, line.split(' ').at(-1)), 'utf8')
  await run(plain, name, line)
  expect(await run(indexed, name, line)).not.toContain('index')
  expect(await run(outdated, name, line)).toContain('a.bed.gz.tbi: the index does not match the file')
  expect(outputIn(plain).split('\n').length).toBeGreaterThan(3)
  expect([outputIn(indexed), outputIn(outdated)]).toEqual([outputIn(plain), outputIn(plain)])
})

test('a plot of bedMethyl has its sites, and refuses what it cannot do', async () => {
  expect(await run(plain, 'plot', '--region chr2:491000-493000 a.bed.gz -o one.svg')).toBe('Drew 10 sites.')
  expect(readFileSync(join(plain, 'one.svg'), 'utf8').match(/<circle/g)).toHaveLength(10)
  await expect(run(indexed, 'plot', '--region 2:0-9 a.bed.gz -o x.svg')).rejects.toThrow('The nearest name is "chr2"')
  await expect(run(plain, 'plot', '--region chr2 --threshold 0.5 a.bed.gz -o x.svg')).rejects.toThrow('do not apply')
})

test('bedmethyl merge indexes its output', async () => {
  await run(plain, 'bedmethyl merge', 'a.bed.gz b.bed.gz --header --write-index -o sum.bed.gz')
  await run(plain, 'index', 'sum.bed.gz -o later.tbi')
  expect(readFileSync(join(plain, 'sum.bed.gz.tbi'))).toEqual(readFileSync(join(plain, 'later.tbi')))
  await expect(run(plain, 'bedmethyl merge', 'a.bed.gz --write-index -o sum.bed')).rejects.toThrow('needs a bgzipped')
})
