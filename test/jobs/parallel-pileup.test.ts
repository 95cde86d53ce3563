// The pileup gives the same bytes, report and warnings for any threads and any cut, on every kind of input.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { bamOf } from '../fixtures/bam.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { builtWorkflows, withPiecesOf } from '../fixtures/parallel.ts'
import { seeded } from '../fixtures/random.ts'
import { firstDifference, folder, modstream } from '../fixtures/run.ts'
import { fastaOf, record, samOf, unmapped } from '../fixtures/sam.ts'
import { serve } from '../fixtures/server.ts'
import { naivePileup } from '../reference/naive-pileup.ts'

const { writePileup } = await builtWorkflows()

async function pileupOf(cwd, options) {
  const output = join(cwd, 'out.bed')
  const warnings = []
  const onNotice = ({ level, message }) => level === 'warning' && warnings.push(message)
  const report = await writePileup({ ...options, output, onNotice })
  return { text: readFileSync(output, 'latin1'), report, warnings }
}

function expectSame(actual, expected) {
  expect(firstDifference(actual.text, expected.text)).toBeUndefined()
  expect([actual.report, actual.warnings]).toEqual([expected.report, expected.warnings])
}

const SELECTIONS = [
  {},
  { cpg: true, combineStrands: true },
  {
    motifs: [
      { sequence: 'CCWGG', offset: 1 },
      { sequence: 'GC', offset: 1 },
    ],
    combineStrands: true,
  },
  { modifiedBases: ['C'], combineMods: true },
]
const INPUTS = ['indexed', 'bare', 'sam', 'url', 'two indexed', 'two bare']
const seeds = Array.from({ length: 24 * Number(process.env.SEED_FACTOR ?? 1) }, (_, seed) => seed)

test.each(seeds)('random reads and options, seed %i', async seed => {
  const random = seeded(500 + seed)
  const genome = randomGenome(seed, { reads: 150, length: 90_000, readLength: random.pick([300, 3000]) })
  const halves = [0, 1].map(half => bamOf({ ...genome, records: genome.records.filter((_, i) => i % 2 === half) }, 900))
  const whole = bamOf(genome, 900)
  const cwd = folder({
    'indexed.bam': whole.bam,
    'indexed.bam.bai': whole.bai(),
    'bare.bam': whole.bam,
    'x.sam': samOf(genome),
    'a.bam': halves[0].bam,
    'a.bam.csi': halves[0].csi(),
    'b.bam': halves[1].bam,
    'b.bam.bai': halves[1].bai(),
    'c.bam': halves[1].bam,
    'ref.fa': fastaOf(genome.contigs),
    'x.bed': 'chr1\t3000\t20000\nchr1\t50001\t70000\t.\t0\t-\nchrM\t0\t9000\n',
  })
  const kind = INPUTS[seed % INPUTS.length]
  const names = {
    indexed: ['indexed.bam'],
    bare: ['bare.bam'],
    sam: ['x.sam'],
    'two indexed': ['a.bam', 'b.bam'],
    'two bare': ['a.bam', 'c.bam'],
  }
  const server = kind === 'url' && (await serve({ 'x.bam': whole.bam, 'x.bam.bai': whole.bai() }))
  const selection = random.pick(SELECTIONS)
  const options = {
    reads: server ? `${server.url}/x.bam` : names[kind].map(name => join(cwd, name)),
    reference: join(cwd, 'ref.fa'),
    ...selection,
    ...random.pick([{ threshold: 0.7 }, {}, { numReads: 30 }]),
    ...random.pick([
      {},
      {},
      { region: 'chr1:10000-75000' },
      { includeBed: join(cwd, 'x.bed') },
      { shard: { index: 2, count: 3 } },
    ]),
    ...random.pick([{}, { allowNonPrimary: true }, { filter: { minMapq: 30 } }]),
  }
  const expected = await pileupOf(cwd, { ...options, threads: 1 })
  expect(expected.report.counted).toBeGreaterThan(0)
  const cut = await withPiecesOf(random.pick([1, 3000]), () => pileupOf(cwd, { ...options, threads: 1 + (seed % 3) }))
  expectSame(cut, expected)
})

test('tiny pieces of a pipe equal the naive pileup', () => {
  const genome = randomGenome(3, { reads: 400, length: 9000, readLength: 200, models: [MODELS[1]] })
  const { stdout } = modstream('.', 'pileup -t 3 -', {
    input: bamOf(genome, 500).bam,
    env: { MODSTREAM_SPAN_BYTES: '1' },
  })
  expect(firstDifference(stdout, naivePileup(genome))).toBeUndefined()
})

test('a sample that is spread over slices, some of which run short, is the same on workers', async () => {
  const random = seeded(9)
  // The qualities do not compress, which makes the file large enough for several slices.
  const quality = length => random.bases(length, '0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ')
  const records = Array.from({ length: 2400 }, (_, i) => {
    const isPoorStretch = Math.floor(i / 400) % 2 === 1
    const flag = random.chance(isPoorStretch ? 0.9 : 0.1) ? 256 : 0
    const fields = { name: `r${i}`, flag, start: 400 * i, seq: 'C'.repeat(1000), qual: quality(1000) }
    return record({ ...fields, mm: 'C+m?,0,0;', ml: [random.below(256), random.below(256)] })
  })
  const { bam, bai } = bamOf({ contigs: [{ name: 'chr1', length: 1e6 }], records })
  const cwd = folder({ 'x.bam': bam, 'x.bam.bai': bai(), 'bare.bam': bam })
  for (const [name, numReads, sample] of [
    ['x.bam', 700, 'spread'],
    ['x.bam', 1100, 'spread'],
    ['x.bam', 2000, 'all'],
    ['bare.bam', 700, 'head'],
  ]) {
    const options = { reads: join(cwd, name), numReads }
    const expected = await pileupOf(cwd, { ...options, threads: 1 })
    expect(expected.report.thresholds.estimate.sample).toBe(sample)
    expectSame(await withPiecesOf(100_000, () => pileupOf(cwd, { ...options, threads: 2 })), expected)
  }
})

const call = fields => record({ seq: 'CCCC', mm: 'C+m?,0;', ml: [255], ...fields })
const spaced = count => Array.from({ length: count }, (_, i) => call({ name: `r${i}`, start: 10 * i }))

test('unmapped records among the mapped ones are each reported once', async () => {
  const records = spaced(30).flatMap(read => [read, unmapped({ name: `u${read.name}` })])
  const cwd = folder({ 'x.sam': samOf({ records }) })
  const { report } = await withPiecesOf(1, () => pileupOf(cwd, { reads: join(cwd, 'x.sam'), threads: 2 }))
  expect(report).toMatchObject({ records: 60, counted: 30, skipped: { unmapped: 30 } })
})

test('where more reads overlap than may be held, the stream is cut only past them', async () => {
  const long = 'C'.repeat(40_000)
  const deep = Array.from({ length: 1000 }, (_, i) => call({ name: `d${i}`, start: i, seq: long }))
  const after = spaced(20).map(read => ({ ...read, start: 40_900 + read.start }))
  const cwd = folder({ 'x.bam': bamOf({ contigs: [{ name: 'chr1', length: 1e5 }], records: [...deep, ...after] }).bam })
  const options = { reads: join(cwd, 'x.bam'), threshold: 0.5 }
  const expected = await pileupOf(cwd, { ...options, threads: 1 })
  expectSame(await withPiecesOf(19_000_000, () => pileupOf(cwd, { ...options, threads: 2 })), expected)
})

test.each([
  ['reads out of order', samOf({ records: [...spaced(20), call({ start: 15 }), ...spaced(40).slice(30)] }), {}],
  ['a strict fault', samOf({ records: [...spaced(20), call({ start: 300, ml: [1, 2] })] }), { strict: true }],
  ['a damaged line', `${samOf({ records: spaced(20) })}r\t0\tchr1\tx\n`, {}],
])('%s is the same error with workers', async (_, sam, options) => {
  const cwd = folder({ 'x.sam': sam })
  const failureOn = threads =>
    pileupOf(cwd, { reads: join(cwd, 'x.sam'), threshold: 0.5, threads, ...options }).catch(error => error)
  const expected = await failureOn(1)
  expect(expected.name).toBe('ModstreamError')
  expect(await withPiecesOf(1, () => failureOn(2))).toMatchObject({ code: expected.code, message: expected.message })
})

test('a read that reaches the BED only in a later piece is in the report', async () => {
  const read = start =>
    record({ name: `r${start}`, start, seq: 'CC', cigar: '1M99998N1M', mm: 'C+m?,0,0;', ml: [255, 255] })
  const records = Array.from({ length: 200 }, (_, i) => read(1000 * i))
  const { bam, bai } = bamOf({ contigs: [{ name: 'chr1', length: 400_000 }], records }, 200)
  const cwd = folder({ 'x.bam': bam, 'x.bam.bai': bai(), 'x.bed': 'chr1\t150000\t160000\n' })
  const options = { reads: join(cwd, 'x.bam'), includeBed: join(cwd, 'x.bed'), threshold: 0.75 }
  const alone = await pileupOf(cwd, { ...options, threads: 1 })
  expect(alone.report.records).toBe(109)
  expectSame(await withPiecesOf(200, () => pileupOf(cwd, { ...options, threads: 2 })), alone)
})
