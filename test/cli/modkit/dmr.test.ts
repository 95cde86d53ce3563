import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { readModkitLine } from '../../../src/cli/modkit/command.ts'
import { runModkit } from '../../../src/cli/modkit/main.ts'
import { SUBCOMMANDS, splitSubcommand } from '../../../src/cli/modkit/subcommands.ts'
import { Terminal } from '../../../src/cli/terminal.ts'
import { shortestDouble } from '../../../src/core/numbers.ts'
import { nodeRuntime } from '../../../src/io/node/runtime.ts'
import { MapTest } from '../../../src/ops/compare/modkit/map-p-value.ts'
import { regionLines, sumRegions } from '../../../src/ops/compare/modkit/regions.ts'
import { siteTables } from '../../../src/ops/compare/modkit/sites.ts'
import { seeded } from '../../fixtures/random.ts'
import { folder, inChunks, toArray } from '../../fixtures/run.ts'
import { bytesOf, lineOf, randomRows, textOf } from '../../fixtures/samples.ts'
import { convolvedRatio, naiveCap, naiveRegions, naiveSegments, naiveSites } from '../../reference/naive-dmr.ts'

const random = seeded(7)
/** Side a differs from side b at the positions 8 to 15. They are then spread out, so that the gaps vary. */
const sampleOf = (high, contigs = ['c1', 'c2']) =>
  randomRows(random, contigs, { length: 24, level: (_, start) => (start >= 8 && start < 16 ? high : 0.2) })
    .filter(row => row.valid > 0)
    .map(row => ({ ...row, start: row.start ** 2 }))
const ROWS = { a1: sampleOf(0.9), a2: sampleOf(0.8, ['c2']), a3: sampleOf(0.9), b1: sampleOf(0.2), b2: sampleOf(0.1) }
const REGIONS = [
  { contig: 'c2', start: 50, end: 300, name: 'CpG: 47', strand: '-' },
  { contig: 'c1', start: 0, end: 9000, name: 'all' },
  { contig: 'c1', start: 2, end: 4, name: 'empty' },
  { contig: 'c9', start: 0, end: 10, name: 'absent' },
  { contig: 'c1', start: 64, end: 100, name: 'inner', strand: '+' },
  { contig: 'c2', start: 0, end: 121, name: 'first' },
]
const letters = random.bases(600, 'ACGTcg')

const cwd = folder({
  ...Object.fromEntries(
    Object.entries(ROWS).map(([name, rows]) => [name, name === 'b1' ? gzipSync(textOf(rows)) : textOf(rows)]),
  ),
  regions: REGIONS.map(
    ({ contig, start, end, name, strand = '.' }) => `${contig}\t${start}\t${end}\t${name}\t0\t${strand}\n`,
  ).join(''),
  unnamed: 'c1\t0\t100\n',
  ref: `>c1\n${letters}\n>c2\n${letters}\n`,
  otherRef: '>1\nACGT\n',
  private: lineOf({ contig: 'c1', start: 1, label: 'x', valid: 8, modified: 1 }),
})
const read = name => readFileSync(join(cwd, name), 'utf8')

/** Runs `modkit dmr`, and returns what it said. A word that starts with @ names a file in the folder. */
async function dmr(line) {
  const terminal = new Terminal(false)
  const said = []
  terminal.say = text => said.push(text)
  await runModkit(['dmr', ...line.split(' ').map(word => word.replace(/^@/, `${cwd}/`))], terminal)
  return said.join('\n')
}

/** Compares a table with rows of cells. Numbers, also those in lists, may differ by rounding. */
function expectTable(text, expected) {
  const isNear = (got, want) => Math.abs(got - want) <= 2e-7 * Math.abs(want) + 1e-10 && !got.includes('e')
  const snap = (cell, want = '') =>
    cell
      .split(',')
      .map((part, i) => (isNear(part, `${want}`.split(',')[i]) ? `${want}`.split(',')[i] : part))
      .join(',')
  const lines = text.split('\n').slice(0, -1)
  const actual = lines.map((line, row) =>
    line
      .split('\t')
      .map((cell, column) => snap(cell, expected[row]?.[column]))
      .join(' '),
  )
  expect(expected.length).toBeGreaterThan(0)
  expect(actual).toEqual(expected.map(row => row.join(' ')))
}

const filesOf = (names, keep = () => true) => names.split(' ').map(name => ROWS[name].filter(keep))
const sidesOf = (a, b) =>
  [...a.split(' ').map(name => `-a @${name}`), ...b.split(' ').map(name => `-b @${name}`)].join(' ')
const isOnC = row => row.label !== 'a'

test.each([
  ['a1', 'b1', '', () => true, {}],
  ['a1 a2 a3', 'b1', '-m C --min-valid-coverage 5', row => isOnC(row) && row.valid >= 5, {}],
  ['a1 a2', 'b1 b2', '--base C --base A --prior 1 2 --delta 0.2', () => true, { prior: [1, 2], delta: 0.2 }],
  ['a1 a2', 'b1 b2', '--single-code h --max-coverages 9 70', row => row.label === 'h', { caps: [18, 100] }],
  ['a1 a2', 'b1', '--base C --max-coverages 9 12 --cap-coverages', isOnC, { caps: [9, 12] }],
  [
    'a1',
    'b1',
    '--base C --ref @ref -k',
    row => isOnC(row) && letters[row.start] === (row.strand === '+' ? 'C' : 'G'),
    {},
  ],
])('the sites of %s against %s with "%s" are those of the rules', async (a, b, flags, keep, options) => {
  await dmr(`pair ${sidesOf(a, b)} -o @out ${flags}`.trim())
  const sides = [filesOf(a, keep), filesOf(b, keep)]
  const caps = sides.map(files => Math.min(100, naiveCap(files) * files.length))
  expectTable(read('out'), naiveSites(...sides, { caps, ...options }))
})

test.each([
  ['', {}],
  ['--significance-factor 0.2 --fine-grained --max-gap-size 31', { factor: 0.2, isLog: true, maxGap: 31 }],
  [
    '--dmr-prior 0.3 --diff-stay 0.7 --decay-distance 20 --significance-factor 0.1',
    { prior: 0.3, stay: 0.7, distance: 20, factor: 0.1 },
  ],
])('the segments with "%s" are those of the whole Viterbi path', async (flags, model) => {
  await dmr(`pair ${sidesOf('a1 a2', 'b1')} -o @out --segment @segments ${flags}`.trim())
  const expected = naiveSegments(filesOf('a1 a2'), filesOf('b1'), model)
  expect(new Set(expected.map(row => row[3])).size).toBe(2)
  expectTable(read('segments'), expected)
})

test('the tables do not depend on how the inputs arrive', async () => {
  const pipesOf = names => filesOf(names).map(rows => ({ bedMethyl: inChunks(bytesOf(rows), 1500) }))
  await dmr(`pair ${sidesOf('a2 a1', 'b1')} -o @out --segment @segments`)
  const texts = await toArray(siteTables(nodeRuntime, pipesOf('a2 a1'), pipesOf('b1'), { segments: {} }))
  expect(texts.map(text => text.sites).join('')).toBe(read('out'))
  expect(texts.map(text => text.segments).join('')).toBe(read('segments'))
  const samples = pipesOf('a1 b1').map((sample, i) => ({ ...sample, group: 'ab'[i] }))
  const sums = await sumRegions(nodeRuntime, samples, { regions: REGIONS })
  const lines = regionLines(sums, ['a', 'b'], { regions: REGIONS }, { rows: 0, emptyRegions: 0 })
  expectTable([...lines].join(''), naiveRegions(filesOf('a1'), filesOf('b1'), REGIONS))
})

test('regions pool their replicates, keep their order, and are counted if they are left out', async () => {
  const said = await dmr(`pair ${sidesOf('a1 a2', 'b1 b2')} -r @regions --base C -o @new/out`)
  expectTable(read('new/out'), naiveRegions(filesOf('a1 a2', isOnC), filesOf('b1 b2', isOnC), REGIONS))
  expect(said).toMatch(/no site on "c9".*Compared 4 regions, and left out 2/s)
  expect(await dmr('pair -a @a1 -b @b1 -r @regions -o @out --missing quiet')).not.toMatch(/warning/)
  await dmr('pair -a @a1 -b @b1 -r @unnamed -o @out')
  expect(read('out')).toMatch(/^c1\t0\t100\tc1:0-100\t/)
})

test.each([
  ['-a @a1 -b @b1', /pct_modified map_pvalue effect_size cohen_h cohen_h_low cohen_h_high$/],
  [
    '-a @a1 -a @a2 -b @b1',
    / effect_size balanced_map_pvalue balanced_effect_size pct_a_samples pct_b_samples cohen_h /,
  ],
  ['-a @a1 -a @a2 -b @b1 -b @b2', / pct_b_samples replicate_map_pvalues replicate_effect_sizes cohen_h /],
  ['-a @a1 -b @b1 -r @regions', /^#chrom start end name score strand a_counts .* b_pct_modified effect_size cohen_h /],
])('the header of %s names each column', async (flags, names) => {
  await dmr(`pair ${flags} --header -o @out`)
  const [header, row] = read('out')
    .split('\n')
    .map(line => line.split('\t'))
  expect(header.join(' ')).toMatch(names)
  expect(header.length).toBe(row.length)
})

test('multi writes each pair of names, and pools the files of one name', async () => {
  const samples = '-s @b1 z -s @a1 x -s @a3 y -s @a2 x -r @regions'
  await dmr(`multi ${samples} -o @all`)
  expect(readdirSync(join(cwd, 'all')).sort()).toEqual(['x_y.bed', 'x_z.bed', 'y_z.bed'])
  expectTable(read('all/x_z.bed'), naiveRegions(filesOf('a1 a2'), filesOf('b1'), REGIONS))
  await dmr(`multi ${samples} -o @some -p run --ref-sample z --header`)
  expect(readdirSync(join(cwd, 'some')).sort()).toEqual(['run_z_x.bed', 'run_z_y.bed'])
  const [header, ...rows] = read('some/run_z_y.bed').split('\n')
  expect(header).toContain('z_counts\tz_total\ty_counts')
  expectTable(rows.join('\n'), naiveRegions(filesOf('b1'), filesOf('a3'), REGIONS))
})

test('--assign-code gives a private code its base', async () => {
  await dmr('pair -a @private -b @private --base C --assign-code x:C -o @out')
  expect(read('out')).toContain('\tx:1\t8\tx:1\t8\tx:12.50\t')
})

test('the exact p-value is the ratio that convolving the posteriors gives', () => {
  const exact = new MapTest([100, 100], { exactMap: true, prior: [2, 2] })
  for (const [higher, lower] of [
    [
      [7, 100],
      [0, 100],
    ],
    [
      [3, 3],
      [0, 2],
    ],
    [
      [100, 100],
      [0, 100],
    ],
    [
      [60, 90],
      [11, 40],
    ],
    [
      [99, 100],
      [90, 100],
    ],
  ]) {
    const [a, b] = [higher, lower].map(([modified, total]) => ({ modified, total }))
    expect(exact.compare(b, a).pValue / convolvedRatio(higher, lower)).toBeCloseTo(1, 5)
  }
})

test("modkit's 16 points miss a small effect at high depth, which --exact-map finds", () => {
  const pValueOf = exactMap =>
    new MapTest([100, 100], { exactMap }).compare({ modified: 0, total: 100 }, { modified: 7, total: 100 }).pValue
  expect(pValueOf(false)).toBe(1)
  expect(pValueOf(true)).toBeCloseTo(0.0112, 4)
})

test('doubles are printed without an exponent', () => {
  expect([0, 1, -2.5e-7, 1e-6, 1.5e21].map(shortestDouble)).toEqual([
    '0',
    '1',
    '-0.00000025',
    '0.000001',
    `15${'0'.repeat(20)}`,
  ])
})

test.each([
  ['pair -a @a1 -b @b1 -r @regions --missing fail', /no site on "c9"/],
  ['pair -a @a1 -b @b1 -r @regions --segment @s', /--segment is for single sites/],
  ['pair -a @a1 -b @b1 --fine-grained', /needs --segment/],
  ['pair -a @a1 -b @b1 --segment @s --diff-stay 0.05', /between that and 1/],
  ['pair -a @a1 -b @b1 --segment @s --decay-distance 3', /not below 1/],
  ['pair -a @a1 -b @b1 --prior 0.2 0.2', /sum is at least 1/],
  ['pair -a @a1 -b @b1 --base G', /a1: it has no row of the codes or bases.*Its codes are a, h, m/],
  ['pair -a @a1 -b @b1 --min-coverage 500', /enough valid calls/],
  ['pair -a @a1 -b @b1 --ref @otherRef', /otherRef: there is no sequence "c1"/],
  ['pair -a @a1 -b @private', /private: it has no row.*Its codes are x/],
  ['pair -a @a1 -b @regions', /regions, line 1: .* columns/],
  ['pair -a @a1', /-b/],
  ['multi -s @a1 x -s @a2 x -r @regions', /two different names/],
  ['multi -s x @a1 -s y @a2 -r @regions', /the file first/],
  ['multi -s @a1 x -s @a2 y -r @regions --ref-sample z', /There are x, y/],
  ['multi -s @a1 x -s @nothing y -r @regions', /nothing/],
  ['isoform', /not offered/],
])('%s fails, and leaves no output', async (line, message) => {
  await expect(dmr(`${line} -o @failed`)).rejects.toThrow(message)
  expect(existsSync(join(cwd, 'failed'))).toBe(false)
})

test.each([
  'dmr pair -a n.gz --index-a n.gz.tbi -b t.gz --index-b t.gz.tbi -o out -r cgi.bed --ref ref.fa --base C --threads 4 --log-filepath log',
  'dmr multi -s n1.gz norm1 -s t1.gz tumor1 -o dir -r cgi.bed --ref ref.fa --base C -t 10 -f --log-filepath log',
  'dmr pair -a n1.gz -a n2.gz -b t1.gz -b t2.gz -o out --ref ref.fa --base C --threads 4 --log-filepath log',
  'dmr pair -a hp1.gz -b hp2.gz -o out --segment segments --fine-grained --ref ref.fa --base C -N 100 -i 10 --batch 5 --careful',
  'bm merge a.bed.gz b.bed.gz -o both.bed -g sizes.tsv --force --io-threads 2',
])("a line in the form of modkit's manual is accepted: %s", async line => {
  const { name, rest } = splitSubcommand(line.split(' '))
  const { values } = readModkitLine(name, await SUBCOMMANDS[name].load(), rest)
  expect(values.outPath ?? values.outDir ?? values.outBed).toBe(rest[rest.indexOf('-o') + 1])
})
