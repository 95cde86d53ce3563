// The sample that a threshold is estimated from, its cap, and the warning when it fails most modified calls.
import { describe, expect, test } from 'vitest'
import { extractCalls, openBam, pileup, sampleProbs, summary } from '../../src/node.ts'
import { bamOf } from '../fixtures/bam.ts'
import { modstream, pile, toArray } from '../fixtures/run.ts'
import { bytes, record, samOf } from '../fixtures/sam.ts'

const probabilityOf = ml => (ml + 0.5) / 256
const listing = (ml, fields = {}) =>
  record({ seq: 'C'.repeat(ml.length), mm: `C+m?${',0'.repeat(ml.length)};`, ml, ...fields })

/** Eleven calls, of which the 0.1 quantile is exactly the second lowest. */
const ELEVEN = [255, 250, 245, 240, 235, 230, 225, 220, 215, 210, 205]

const ESTIMATORS = {
  async pileup(reads, options) {
    const reports = []
    await toArray(pileup({ ...options, onReport: report => reports.push(report) })(reads))
    return reports[0].thresholds.bases.C
  },
  async extractCalls(reads, options) {
    const reports = []
    await toArray(extractCalls({ ...options, onReport: report => reports.push(report) })(reads))
    return reports[0].thresholds.bases.C
  },
  summary: async (reads, options) => (await summary(reads, options)).report.thresholds.bases.C,
  sampleProbs: async (reads, options) => (await sampleProbs(reads, options)).bases[0].quantiles[0].threshold,
}

describe.each(Object.entries(ESTIMATORS))('%s', (_, estimate) => {
  const readsOf = async (records, region?) => (await openBam(bytes(samOf({ records })))).reads({ region })

  test('samples the reads that overlap a region along their whole length', async () => {
    const records = [listing(ELEVEN), listing([130, 130, 130], { start: 500 })]
    expect(await estimate(await readsOf(records, 'chr1:0-1'), {})).toBe(probabilityOf(210))
  })

  test('samples only primary records', async () => {
    const doubtful = flag => listing([130, 130, 130], { flag, start: 100, tags: ['MN:i:3'] })
    const records = [listing(ELEVEN), doubtful(256), doubtful(2048)]
    expect(await estimate(await readsOf(records), { allowNonPrimary: true })).toBe(probabilityOf(210))
  })

  test('finds a read that overlaps the region and touches the BED far from it, through an index', async () => {
    const genome = {
      contigs: [{ name: 'chr1', length: 200_000 }],
      records: [listing([255, ...ELEVEN], { cigar: '1M100000N11M' })],
    }
    const { bam, bai } = bamOf(genome)
    const reads = (await openBam(bam, { index: bai() })).reads({ region: 'chr1:0-1' })
    const includeBed = [{ contig: 'chr1', start: 100_000, end: 101_000 }]
    expect(await estimate(reads, { includeBed })).toBe(probabilityOf(210))
  })
})

describe('where implied calls fill the quantile', () => {
  const mostlyImplied = ml => record({ seq: 'A'.repeat(300), mm: `A+a.${',1'.repeat(ml.length)};`, ml })
  const estimated = (records, options = {}) => pile(records, { threshold: undefined, ...options })
  const modifiedIn = ({ sites }) => sites.reduce((sum, site) => sum + site.modified, 0)

  test('the threshold is capped at the surest listed unmodified call, and the report says so', async () => {
    const result = await estimated([mostlyImplied([20, 60, 240, 250, 255])])
    expect(result.report.thresholds).toMatchObject({ bases: { A: 1 - probabilityOf(20) }, estimate: { capped: ['A'] } })
    expect([modifiedIn(result), result.warnings]).toEqual([3, []])
    const input = samOf({ records: [mostlyImplied([20, 250])] })
    expect(modstream('.', 'pileup -', { input }).stderr).toMatch(/for A capped .* --threshold A:0.9199219/)
  })

  test('a quantile below the cap stands', async () => {
    const { report } = await estimated([listing(ELEVEN)])
    expect(report.thresholds.estimate).not.toHaveProperty('capped')
  })

  test.each([
    [[255, 250, 245, 240], 0.75],
    [[255, 160, 150, 140], 0.5],
  ])('failing most modified calls gives a warning whose advice keeps them: %j', async (ml, advised) => {
    const result = await estimated([mostlyImplied(ml)])
    expect([result.report.thresholds.bases.A, modifiedIn(result)]).toEqual([probabilityOf(254), 1])
    expect(result.warnings).toEqual([expect.stringContaining('fails 3 of the 4 modified calls of 6mA')])
    expect(result.warnings[0]).toContain(`\`threshold: ${advised}\` would fail 0`)
    expect(modifiedIn(await pile([mostlyImplied(ml)], { threshold: advised }))).toBe(4)
  })

  test('a code with a threshold of its own gets no such warning', async () => {
    const result = await estimated([mostlyImplied([255, 250, 245, 240])], { modThresholds: { a: 0.8 } })
    expect([modifiedIn(result), result.warnings]).toEqual([4, []])
  })
})
