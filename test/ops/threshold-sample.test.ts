import { expect, test } from 'vitest'
import { mergeReads, openBam, pileup, pipe } from '../../src/node.ts'
import { bamOf } from '../fixtures/bam.ts'
import { folder, inChunks, pile, toArray } from '../fixtures/run.ts'
import { record } from '../fixtures/sam.ts'

const CONTIGS = [
  { name: 'chr1', length: 1000 },
  { name: 'chr2', length: 1000 },
]
const probabilityOf = ml => (ml + 0.5) / 256

/** Reads with one call each, whose ML byte tells where they lie. */
const readsAt = (contig, start, ml, count = 20) =>
  Array.from({ length: count }, (_, i) =>
    record({ name: `${contig}-${start}-${i}`, contig, start, mm: 'C+m?,0;', ml: [ml] }),
  )

const ON_CHR1 = [...readsAt('chr1', 0, 160), ...readsAt('chr1', 500, 180)]
const ON_CHR2 = [...readsAt('chr2', 0, 200), ...readsAt('chr2', 500, 220)]
const RECORDS = [...ON_CHR1, ...ON_CHR2]

async function run(reads, options) {
  const reports = []
  const onReport = report => reports.push(report)
  const sites = await toArray(pipe(reads, pileup({ ...options, onReport })))
  return { sites, thresholds: reports[0].thresholds }
}

function fileOf(contigs, records, isIndexed) {
  const { bam, bai } = bamOf({ contigs, records })
  return `${folder({ 'x.bam': bam, ...(isIndexed && { 'x.bam.bai': bai() }) })}/x.bam`
}

test.each([true, false])('sampleRegion may lie outside the region that is counted (indexed: %s)', async isIndexed => {
  await using bam = await openBam(fileOf(CONTIGS, RECORDS, isIndexed))
  const { sites, thresholds } = await run(bam.reads({ region: 'chr2' }), { sampleRegion: 'chr1:400-600' })
  expect([thresholds.bases, thresholds.estimate.reads]).toEqual([{ C: probabilityOf(180) }, 20])
  expect(sites.map(site => [site.contig, site.start, site.valid])).toEqual([
    ['chr2', 1, 20],
    ['chr2', 501, 20],
  ])
})

test.each([true, false])(
  'sampleRegion follows files that order their contigs differently (indexed: %s)',
  async isIndexed => {
    await using first = await openBam(fileOf(CONTIGS, RECORDS, isIndexed))
    await using second = await openBam(fileOf(CONTIGS.toReversed(), [...ON_CHR2, ...ON_CHR1], isIndexed))
    const reads = mergeReads([first.reads({ region: 'chr1' }), second.reads({ region: 'chr1' })])
    const { thresholds } = await run(reads, { sampleRegion: 'chr2:400-600' })
    expect([thresholds.bases, thresholds.estimate.reads]).toEqual([{ C: probabilityOf(220) }, 40])
  },
)

test('sampleRegion is refused for a pipe, and for a contig that the file lacks', async () => {
  const piped = await openBam(inChunks(bamOf({ contigs: CONTIGS, records: RECORDS }).bam, 100))
  await expect(run(piped.reads(), { sampleRegion: 'chr2' })).rejects.toThrow(/sampleRegion.*read twice/)
  await expect(pile(RECORDS, { threshold: undefined, sampleRegion: 'chr9' }, CONTIGS)).rejects.toThrow(/chr9/)
})

test('samplingFrac takes that share of the reads, the same each time, with no limit on their number', async () => {
  await using bam = await openBam(fileOf(CONTIGS, readsAt('chr1', 0, 200, 12_000), true))
  const sampledReads = async samplingFrac => (await run(bam.reads(), { samplingFrac })).thresholds.estimate.reads
  expect(await sampledReads(1)).toBe(12_000)
  const quarter = await sampledReads(0.25)
  // The standard deviation is 47.
  expect(Math.abs(quarter - 3000)).toBeLessThan(200)
  expect(await sampledReads(0.25)).toBe(quarter)
})

test.each([
  [{ samplingFrac: 0 }, /above 0/],
  [{ samplingFrac: 10 }, /from 0 to 1/],
  [{ samplingFrac: 0.5, numReads: 5 }, /cannot be used together/],
  [{ maxFilterThreshold: { m: 0.5 } }, /not a base/],
])('%j is refused', (options, message) => {
  expect(() => pileup(options)).toThrow(message)
})

test.each([
  [0.5, 0.5, ['C']],
  [{ C: 0.5, default: 0.25 }, 0.5, ['C']],
  [{ A: 0.5 }, probabilityOf(160), undefined],
  [0.9, probabilityOf(160), undefined],
])('maxFilterThreshold %j gives %d', async (maxFilterThreshold, expected, lowered) => {
  const { report } = await pile(RECORDS, { threshold: undefined, maxFilterThreshold }, CONTIGS)
  expect([report.thresholds.bases, report.thresholds.estimate.lowered]).toEqual([{ C: expected }, lowered])
})

test("the threshold of a base's letter covers its codes, but neither the unmodified base nor a code with its own", async () => {
  // The three Cs are 5mC, 5hmC and unmodified, and the A is 6mA, each with a probability of 0.8.
  const read = record({ seq: 'CCCA', mm: 'C+mh?,0,0,0;A+a?,0;', ml: [204, 0, 0, 204, 25, 25, 204] })
  async function passing(modThresholds) {
    const { sites, warnings } = await pile([read], { threshold: 0.7, modThresholds })
    expect(warnings).toEqual([])
    return [...new Set(sites.map(site => site.start))]
  }
  expect(await passing({ 'any-C': 0.9 })).toEqual([2, 3])
  expect(await passing({ 'any-C': 0.9, h: 0.75 })).toEqual([1, 2, 3])
})
