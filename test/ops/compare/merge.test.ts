import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync, gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { command } from '../../../src/cli/commands/bedmethyl-merge.ts'
import { runModkit } from '../../../src/cli/modkit/main.ts'
import { Terminal } from '../../../src/cli/terminal.ts'
import { formatSites, mergeBedMethyl, readBedMethyl } from '../../../src/node.ts'
import { seeded } from '../../fixtures/random.ts'
import { folder, inChunks, toArray, toText } from '../../fixtures/run.ts'
import { bytesOf, randomRows, textOf } from '../../fixtures/samples.ts'

const site = (contig, start, rest = {}) => ({ contig, start, valid: 10, modified: 4, ...rest })
const merged = (samples, options) => toText(formatSites()(mergeBedMethyl(samples.map(bytesOf), options)))
/** The fixture rounds a percentage's ties up, and a pileup to even. */
const withoutPercents = text => text.replace(/\t\d+\.\d\d\t/g, '\t')

function naiveMerge(samples, { contigs, minSampleCoverage = 0, minSamples = 1 }) {
  const groups = new Map()
  for (const row of samples.flat().filter(({ valid }) => valid >= minSampleCoverage)) {
    const key = `${contigs.indexOf(row.contig)} ${`${row.start}`.padStart(4, '0')} ${row.strand} ${row.label}`
    groups.set(key, [...(groups.get(key) ?? []), row])
  }
  const kept = [...groups.keys()].sort().map(key => groups.get(key))
  return kept
    .filter(rows => rows.length >= (minSamples === 'all' ? samples.length : minSamples))
    .map(rows => {
      const sum = count => rows.reduce((total, row) => total + count(row), 0)
      const further = [0, 1, 2, 3].map(i => sum(row => row.further[i]))
      return {
        ...rows[0],
        valid: sum(row => row.valid),
        modified: sum(row => row.modified),
        other: sum(row => row.other),
        further,
      }
    })
}

test.each([{}, { minSamples: 2 }, { minSampleCoverage: 9, minSamples: 'all' }])(
  'a merge with %o sums as a map does',
  async limits => {
    const random = seeded(2)
    const orders = [
      ['c1', 'c2', 'c3'],
      ['c3', 'c1'],
      ['c2', 'c1', 'c3'],
    ]
    const samples = orders.map(contigs => randomRows(random, contigs, { length: 12 }))
    const options = { contigs: ['c3', 'c0', 'c2', 'c1'], ...limits }
    const inputs = [
      gzipSync(bytesOf(samples[0])),
      inChunks(bytesOf(samples[1]), 800),
      readBedMethyl(bytesOf(samples[2])),
    ]
    const text = await toText(formatSites()(mergeBedMethyl(inputs, options)))
    expect(text.length).toBeGreaterThan(1000)
    expect(withoutPercents(text)).toBe(withoutPercents(textOf(naiveMerge(samples, options))))
  },
)

test('rows are ordered by strand and code, and motifs stay apart', async () => {
  const rows = ['. m', '- m', '+ 21839', '+ m,CGCG,0', '+ m,CG,0', '+ h'].map(text =>
    site('c', 1, { strand: text[0], label: text.slice(2) }),
  )
  const doubled = rows.toReversed().map(row => ({ ...row, valid: 20, modified: 8 }))
  expect(await merged([rows, rows])).toBe(textOf(doubled))
})

test('rows that one file repeats are summed, and count as one sample', async () => {
  const repeated = [site('c', 1), site('c', 1, { modified: 1 })]
  expect(await merged([repeated])).toBe(textOf([site('c', 1, { valid: 20, modified: 5 })]))
  expect(await merged([repeated, [site('c', 2)]], { minSamples: 2 })).toBe('')
})

test('files of different contigs are joined without a warning', async () => {
  const notices = []
  const samples = [[site('chr2', 1)], [site('chr1', 1)]]
  expect(await merged(samples, { onNotice: notice => notices.push(notice) })).toBe(textOf(samples.flat()))
  expect(notices).toEqual([])
})

test.each([
  [[site('chr1', 1, { label: 'h' })], /different codes/],
  [[site('1', 1)], /name their contigs differently/],
  [[site('chr1', 1, { strand: '.' })], /strands combined/],
  [[site('chr1', 1, { label: 'm,CG,0' })], /different motifs.*has none.*has CG,0/],
  [[], /sample 2 has no sites/],
])('inputs that differ get a warning (%#)', async (rows, message) => {
  const messages = []
  await merged([[site('chr1', 1)], rows], { onNotice: notice => messages.push(notice.message) })
  expect(messages).toEqual([expect.stringMatching(message)])
})

test.each([
  [[site('c', 2), site('c', 1)], {}, /not sorted/],
  [[site('d', 1)], { contigs: ['c'] }, /sample 2: it has sites on "d"/],
  [[site('c', 1, { label: 'x' })], {}, /base that the code "x" is on/],
  [[site('c', 1, { valid: 2 ** 31 - 1 })], {}, /too large/],
  [[], { minSamples: 3 }, /no row can be in 3 samples/],
  [[], { minSample: 1 }, /minSample/],
])('bad input is an error (%#)', async (rows, options, message) => {
  await expect(async () => toArray(mergeBedMethyl([bytesOf([site('c', 1)]), bytesOf(rows)], options))).rejects.toThrow(
    message,
  )
})

test('both commands take any code, and the order of a sizes file', async () => {
  const rows = [site('c', 1, { label: 'x' }), site('d', 1, { label: 'x' })]
  const cwd = folder({ 'a.bed': textOf(rows), sizes: 'chrom\tsize\r\nd\t50\r\nc\t90\r\n' })
  const [input, genomeSizes, output] = ['a.bed', 'sizes', 'out.bed.gz'].map(name => join(cwd, name))
  const expected = textOf(rows.toReversed().map(row => ({ ...row, valid: 20, modified: 8 })))
  const terminal = new Terminal(true)
  const said = []
  terminal.say = text => said.push(text)
  await command.run({ genomeSizes, output }, [input, input], terminal)
  expect(said).toEqual([expect.stringMatching(/a.bed is given twice/)])
  expect(`${gunzipSync(readFileSync(output))}`).toBe(expected)

  await runModkit(
    ['bedmethyl', 'merge', input, input, '-g', genomeSizes, '-o', output, '--header', '--mixed-delim'],
    terminal,
  )
  const [header, first] = `${gunzipSync(readFileSync(output))}`.split('\n')
  expect(header).toMatch(/^#chrom\tchromStart\t/)
  expect(first).toBe('d\t1\t2\tx\t20\t+\t1\t2\t255,0,0\t20 40.00 8 12 0 0 0 0 0')
})
