import { describe, expect, test } from 'vitest'
import { averageLinkage } from '../../../src/figures/dendrogram.ts'
import { dmr, formatTable, openBam, openFasta, pileup, pipe } from '../../../src/index.ts'
import { passesOver } from '../../../src/ops/calling/passes.ts'
import { bamSample, sharedThresholds } from '../../../src/ops/dmr/reads/bam-sample.ts'
import { SiteTable } from '../../../src/ops/dmr/site-table.ts'
import { pileupSettings } from '../../../src/ops/pileup/options.ts'
import { PileupScope } from '../../../src/ops/pileup/scope.ts'
import { bamOf } from '../../fixtures/bam.ts'
import { randomGenome } from '../../fixtures/genome.ts'
import { inChunks, toArray, toText } from '../../fixtures/run.ts'
import { bytes, fastaOf } from '../../fixtures/sam.ts'
import { bedMethylRow } from './cohort.ts'
import { ofHaplotype, phasedReads } from './phased-reads.ts'

const rowsOf = async (samples, options = {}) => toArray((await dmr(samples, options)).table)
/** A sample with the same counts at some positions. */
const flat = (modified, valid, positions = [10, 20, 30], contig = 'chr1') =>
  positions.map(start => bedMethylRow(contig, start, modified, valid)).join('')
const region = (start, end, more = {}) => ({ contig: 'chr1', start, end, ...more })

describe('from bedMethyl', () => {
  const samples = {
    a: [flat(9, 10), flat(28, 40), flat(8, 10, [10, 20, 500])].map(bytes),
    b: [flat(1, 10), flat(4, 20)].map(bytes),
  }

  test("a region's row has the mean of its samples' levels, and their counts", async () => {
    const regions = [region(15, 1000, { name: 'late' }), region(400, 600), region(0, 11)]
    const { table, report } = await dmr(samples, { regions })
    const lines = (await toText(pipe(table, formatTable()))).trim().split('\n')
    const [header, ...rows] = lines.map(line => line.split('\t'))
    expect(header.slice(0, 14).join(' ')).toBe(
      'chrom start end name sites strand a_level b_level effect p_value q_value test a1_modified a1_valid',
    )
    expect(rows.map(row => row.toSpliced(9, 2).join(' '))).toEqual([
      'chr1 15 1000 late 2 . 0.8 0.15 0.65 replicates 18 20 56 80 8 10 2 20 8 40',
      'chr1 0 11 . 1 . 0.8 0.15 0.65 replicates 9 10 28 40 8 10 1 10 4 20',
    ])
    expect(report).toMatchObject({ sites: 3, unsharedSites: 1, tested: 2, untested: 1, thresholds: undefined })
  })

  test('swapping the groups turns the effect, and keeps the p-value', async () => {
    const [forward] = await rowsOf(samples)
    const [backward] = await rowsOf({ a: samples.b, b: samples.a })
    expect([backward.effect, backward.p_value]).toEqual([-forward.effect, forward.p_value])
  })

  test("with a single region, the test is near Student's", async () => {
    const deep = levels => levels.map(level => bytes(flat(level * 1000, 100_000)))
    const [row] = await rowsOf({ a: deep([52, 55, 54]), b: deep([46, 50, 47]) })
    // t.test(c(52, 55, 54), c(46, 50, 47), var.equal = TRUE) has t = 4.025.
    expect(row.p_value).toBeCloseTo(0.0158, 3)
  })

  test('a group that lacks the highly modified sites does not seem to differ', async () => {
    const low = i => flat(100 + i, 1000, [10, 20, 30])
    const whole = i => bytes(low(i) + flat(900, 1000, [40, 50, 60]))
    const partial = i => bytes(low(i) + flat(9, 10, [40, 50, 60]))
    const [row] = await rowsOf({ a: [0, 5, 9].map(whole), b: [1, 4, 8].map(partial) }, { regions: [region(0, 99)] })
    expect(row.effect).toBeGreaterThan(0.3)
    expect(row.p_value).toBeGreaterThan(0.5)
  })

  test('one code is tested alone, or all together', async () => {
    const sample = (m, h) => bytes(bedMethylRow('chr1', 5, h, 50, 'h', m) + bedMethylRow('chr1', 5, m, 50, 'm', h))
    const pair = { a: [sample(30, 10)], b: [sample(10, 30)] }
    const effects = [undefined, 'm', '5hmC'].map(async code => (await rowsOf(pair, { sites: true, code }))[0].effect)
    expect(await Promise.all(effects)).toEqual([0, 0.4, -0.4].map(Math.fround))
  })

  test('one file a side gets a test that takes depth for reads, and a warning', async () => {
    const notices = []
    const positions = Array.from({ length: 40 }, (_, i) => 10 * i)
    const pair = { a: [bytes(flat(0, 30, positions))], b: [bytes(flat(5, 30, positions))] }
    const [row] = await rowsOf(pair, { regions: [region(0, 400)], onNotice: notice => notices.push(notice.message) })
    const [site] = await rowsOf(pair, { sites: true })
    expect([row.test, site.test, site.p_value]).toEqual(['counts', 'fisher', Math.fround(0.05219)])
    // The same five reads may be behind all 200 modified calls.
    expect(row.p_value).toBeGreaterThan(0.01)
    expect(notices[0]).toContain('cannot speak for a population')
  })

  test('a search keeps contigs and distant sites apart, and maxQValue only hides rows', async () => {
    const sample = modified =>
      bytes(flat(modified, 50, [1, 5, 9, 5000, 5005, 5009, 9000]) + flat(25, 50, [1, 2, 3], 'chr2'))
    const groups = { a: [48, 49, 47].map(sample), b: [1, 2, 4].map(sample) }
    const rows = await rowsOf(groups)
    expect(rows.map(row => `${row.chrom}:${row.start}-${row.end}`)).toEqual(['chr1:1-10', 'chr1:5000-5010', 'chr2:1-4'])
    expect(await rowsOf(groups, { maxQValue: 0.05 })).toEqual(rows.slice(0, 2))
  })

  test.each([
    [{ a: samples.a, b: [] }, {}, 'at least one sample'],
    [samples, { sites: true, regions: [region(0, 9)] }, 'cannot be used together'],
    [samples, { threshold: 0.8 }, 'no sample is a BAM'],
    [samples, { minSite: 2 }, 'Did you mean minSites'],
    [samples, { minSites: 9 }, 'no run of 9 sites'],
    [samples, { code: 'h' }, 'Its codes are m'],
    [{ a: samples.a, b: [bytes(flat(1, 9, [10], '1'))] }, {}, 'shares no contig name'],
    [{ a: samples.a, b: [bytes(flat(1, 9, [11]))] }, {}, 'shares no site'],
    [{ bam: samples.a[0], byTag: 'HP' }, {}, 'needs a BAM'],
  ])('what cannot be compared is refused (%#)', async (groups, options, message) => {
    await expect(dmr(groups, options)).rejects.toThrow(message)
  })
})

describe('from BAMs', () => {
  // In the last third, each read is methylated or not as a whole, whatever its haplotype.
  const reads = phasedReads(1, 12_000, 40, (position, haplotype, readState) => {
    if (position >= 8000) return readState < 0.5 ? 0.97 : 0.03
    return position >= 3000 && position < 3600 ? [0.9, 0.1][haplotype - 1] : 0.5
  })
  const { bam } = bamOf(reads)
  const halves = { a: [bamOf(ofHaplotype(reads, 1)).bam], b: [bamOf(ofHaplotype(reads, 2)).bam] }

  test('a search finds where haplotypes differ, though their pooled level is even', async () => {
    const rows = await rowsOf({ bam, byTag: 'HP' })
    const calls = rows.filter(row => row.q_value <= 0.05)
    expect(Math.abs(calls[0].start - 3000)).toBeLessThan(100)
    expect(Math.abs(calls.at(-1).end - 3600)).toBeLessThan(100)
    expect(calls.every(row => row.effect > 0.5 && row.test === 'reads')).toBe(true)
    expect(await rowsOf(halves)).toEqual(rows)
  })

  test('reads that are methylated as a whole count once each', async () => {
    const few = phasedReads(3, 400, 40, (_, haplotype) => 2 - haplotype)
    const counts = [1, 2].map(haplotype => ofHaplotype(few, haplotype).records.length)
    const reference = await openFasta(bytes(fastaOf(few.contigs)))
    const options = { regions: [region(0, 400)], reference, cpg: true, combineStrands: true }
    const [row] = await rowsOf({ bam: bamOf(few).bam, byTag: 'HP', tagValues: [2, 1] }, options)
    let dealings = 1
    for (let i = 1; i <= counts[0]; i++) dealings *= (counts[1] + i) / i
    expect([row.sites, row.effect]).toEqual([20, -1])
    expect((row.p_value * dealings) / 2).toBeCloseTo(1, 2)
  })

  test('BAMs share one threshold, and give what their pileups give with it', async () => {
    const genomes = [1, 2, 3].map(seed => bamOf(randomGenome(seed, { reads: 80, length: 600, readLength: 300 })).bam)
    const { table, report } = await dmr({ a: genomes.slice(0, 2), b: genomes.slice(2) }, { sites: true })
    const threshold = report.thresholds.bases
    const sites = await Promise.all(genomes.map(async one => pipe((await openBam(one)).reads(), pileup({ threshold }))))
    const rows = await toArray(table)
    expect(rows.length).toBeGreaterThan(30)
    expect(report.pileups.map(each => each.report.thresholds)).toEqual(Array(3).fill(report.thresholds))
    expect(await rowsOf({ a: sites.slice(0, 2), b: sites.slice(2) }, { sites: true })).toEqual(rows)
  })

  test.each([{}, { edgeFilter: [20, 50] }])("the reads' calls add up to the pileup, with %j", async options => {
    const file = await openBam(bamOf(randomGenome(4, { reads: 60, length: 1500, readLength: 300 })).bam)
    const passes = passesOver(file.reads().readSource, {})
    const sample = bamSample(passes, new PileupScope(passes.origin, pileupSettings(options)))
    const thresholds = await sharedThresholds([sample])
    const listed = {}
    for await (const lists of sample.readCalls({ thresholds, code: 'm', tagValues: undefined })) {
      for (let head = 0; head < lists.length; head += 4 + lists[head + 3]) {
        const { name, length } = file.header.contigs[lists[head]]
        for (const call of lists.subarray(head + 4, head + 4 + lists[head + 3])) {
          const start = lists[head + 1] + (call >> 4)
          if (start >= length) continue
          const key = `${name} ${start} ${call & 8 ? '-' : '+'} ${'ACGT'[(call >> 1) & 3]}`
          listed[key] = [(listed[key]?.[0] ?? 0) + (call & 1), (listed[key]?.[1] ?? 0) + 1]
        }
      }
    }
    const piled = {}
    for await (const { contig, start, strand, base, code, modified, valid } of pipe(file.reads(), pileup(options))) {
      const key = `${contig} ${start} ${strand} ${base}`
      piled[key] = [(piled[key]?.[0] ?? 0) + (code === 'm' ? modified : 0), valid]
    }
    expect(Object.keys(piled).length).toBeGreaterThan(500)
    expect(listed).toEqual(piled)
  })

  test('a BAM that can be read only once is tested by its counts', async () => {
    const { report } = await dmr({ a: [inChunks(halves.a[0], 999)], b: halves.b }, { regions: [region(3000, 3600)] })
    expect(report).toMatchObject({ method: 'counts', higherInA: 1 })
  })

  test.each([
    [{ byTag: 'XY' }, 'has the tag XY'],
    [{ byTag: 'HP', tagValues: [1, 3] }, 'The reads have "1", "2"'],
    [{ byTag: 'HP', tagValues: [1] }, 'two different values'],
  ])('%j is refused', async (byTag, message) => {
    await expect(dmr({ bam, ...byTag })).rejects.toThrow(message)
  })
})

test('the table of sites keeps counts of any size', () => {
  const table = new SiteTable(1, 1)
  const countAt = site => [255, 256, 65_535, 65_536, 2 ** 31 - 1][site >> 12] - (site % 3)
  for (let site = 0; site < 5 * 4096; site++) table.add('chr1', site, 0, 1, Int32Array.of(1, countAt(site), 0, 2))
  const [modified, valid] = [new Int32Array(2), new Int32Array(2)]
  for (let site = 0; site < table.length; site += 1000) {
    table.load(site, modified, valid)
    expect([...modified, ...valid]).toEqual([1, 0, countAt(site), 2])
  }
})

test('samples cluster by their mean distance', () => {
  const places = [0, 10, 1, 14]
  const root = averageLinkage(places.map(one => places.map(other => Math.abs(one - other))))
  expect([root.leaves, root.distance, root.children.map(child => child.distance)]).toEqual([[0, 2, 1, 3], 11.5, [1, 4]])
})
