import { describe, expect, test } from 'vitest'
import { filterReads, formatSites, openBam, openFasta, pileup, pipe } from '../../src/node.ts'
import { bamOf, bgzip, encodeHeader, encodeRecord } from '../fixtures/bam.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { bedMethyl, firstDifference, inChunks, pile, toArray, toText } from '../fixtures/run.ts'
import { bytes, fastaOf, record, samOf } from '../fixtures/sam.ts'
import { naivePileup, naiveThresholds } from '../reference/naive-pileup.ts'

const call = (ml, fields = {}) => record({ seq: 'ACGT', mm: 'C+m?,0;', ml: [ml], ...fields })
const pair = (h, m) => record({ seq: 'ACGT', mm: 'C+m?,0;C+h?,0;', ml: [m, h] })
const modifiedOf = ({ sites }) => Object.fromEntries(sites.map(site => [site.code, site.modified]))

test('a site has every count, worked out by hand', async () => {
  const { sites } = await pile(
    [
      pair(0, 250),
      pair(250, 0),
      pair(0, 0),
      pair(0, 1),
      pair(60, 130),
      record({ seq: 'AGT', cigar: '1M1D2M', mm: '' }),
      record({ seq: 'ATGT', mm: '' }),
      record({ seq: 'ACGT', mm: 'C+m?;', ml: [] }),
      record({ seq: 'ANGT', mm: '' }),
      record({ seq: 'AGT', cigar: '1M1N2M', mm: '' }),
    ],
    { threshold: 0.75 },
  )
  expect(sites.map(site => site.name)).toEqual(['5hmC', '5mC'])
  expect(sites[1]).toEqual({
    ...{ contig: 'chr1', start: 1, end: 2, strand: '+', base: 'C', code: 'm', name: '5mC', label: 'm' },
    ...{ valid: 4, modified: 1, canonical: 2, otherModified: 1, deleted: 1, failed: 1, different: 1, noCall: 1 },
    ...{ percentModified: 25, percentModifiedTotal: 100 / 6, motif: undefined, partition: undefined },
  })
})

describe('deciding a call', () => {
  test('a probability equal to the threshold passes', async () => {
    expect((await pile([call(191), call(190)], { threshold: 191.5 / 256 })).sites[0]).toMatchObject({
      modified: 1,
      failed: 1,
    })
  })

  test('a tie between codes goes to the later one in row order', async () => {
    expect(modifiedOf(await pile([pair(120, 120)]))).toEqual({ h: 0, m: 1 })
  })

  test('a less likely state is the call when the likeliest fails its own threshold', async () => {
    expect(modifiedOf(await pile([pair(140, 110)], { threshold: 0.4, modThresholds: { '5hmC': 0.9 } }))).toEqual({
      h: 0,
      m: 1,
    })
  })

  test('calls on a base without a threshold are kept, with a warning', async () => {
    const { sites, warnings } = await pile([record({ mm: 'A+a?,0;C+m?,0;', ml: [140, 140] })], {
      threshold: { C: 0.9 },
    })
    expect(sites.map(site => site.code)).toEqual(['a'])
    expect(warnings).toEqual([expect.stringMatching(/calls on A were not filtered/)])
  })
})

describe('scale', () => {
  test('depth above 65,535 is counted, also when a new code turns up late', async () => {
    const many = (count, r) => Buffer.concat(Array(count).fill(encodeRecord(r)))
    const late = record({ seq: 'ACGT', mm: 'C+hfcZ?,0;', ml: [250, 0, 0, 0] })
    const content = [
      encodeHeader(),
      many(70_000, call(255)),
      many(66_000, record({ seq: 'ATGT', mm: 'C+m.;', ml: [] })),
      many(3, late),
      many(67_000, call(0)),
    ]
    const sites = await toArray(
      pipe((await openBam(bgzip(Buffer.concat(content)))).reads(), pileup({ threshold: 0.5 })),
    )
    expect(sites.map(site => site.code)).toEqual(['Z', 'c', 'f', 'h', 'm'])
    expect(sites[4]).toMatchObject({
      valid: 137_003,
      modified: 70_000,
      canonical: 67_000,
      otherModified: 3,
      different: 66_000,
    })
  })

  test.each([0, 16])('a read of 4.5 Mb with its CIGAR in the CG tag, flag %i', async flag => {
    const units = 90_000
    const seq = `${'A'.repeat(20)}CG${'T'.repeat(28)}`.repeat(units)
    const long = record({
      flag,
      start: 7,
      seq,
      cigar: '30M1D20M'.repeat(units),
      mm: `C+m?${',0'.repeat(units)};`,
      ml: Array(units).fill(255),
    })
    const genome = { contigs: [{ name: 'chr1', length: 5_000_000 }], records: [long] }
    for (const input of [bamOf(genome).bam, bytes(samOf(genome))]) {
      const sites = await toArray(pipe((await openBam(input)).reads(), pileup({ threshold: 0.5 })))
      expect(sites.map(site => site.start)).toEqual(
        Array.from({ length: units }, (_, i) => 7 + 51 * i + (flag ? 21 : 20)),
      )
    }
  })

  test('positions near 2^31, behind an intron of 200 Mb', async () => {
    const start = 2 ** 31 - 200_000_010
    const far = record({ start, seq: 'ACGC', cigar: '2M200000000N2M', mm: 'C+m,0,0;', ml: [255, 255] })
    const rows = await bedMethyl({ contigs: [{ name: 'chr1', length: 2 ** 31 - 1 }], records: [far] }, { threshold: 0 })
    expect(rows.match(/^chr1\t\d+\t\d+/gm)).toEqual(
      [start + 1, start + 200_000_003].map(at => `chr1\t${at}\t${at + 1}`),
    )
  })

  test('nothing is counted past the end of a contig, and the report says so', async () => {
    const { sites, report } = await pile([record({ start: 998, seq: 'CCCC', mm: 'C+m.;', ml: [] })])
    expect([sites.map(site => site.start), report.overhanging]).toEqual([[998, 999], 1])
  })
})

describe('estimating the threshold', () => {
  async function thresholdsOf(input, options, opening) {
    const reports = []
    await bedMethyl(input, { ...options, onReport: report => reports.push(report) }, opening)
    return reports[0].thresholds
  }

  // Confidence rises along the contig, so a sample shows where it was taken.
  const random = seeded(5)
  const records = Array.from({ length: 3000 }, (_, i) =>
    call(130 + Math.floor(i / 24), { name: `r${i}`, start: 100 * i, tags: [`XX:Z:${random.bases(3000)}`] }),
  )
  const { bam, bai, csi } = bamOf({ contigs: [{ name: 'chr1', length: 400_000 }], records })
  const options = { numReads: 200, filterPercentile: 0.5 }

  test('it equals a naive quantile, and repeats the run when passed back', async () => {
    const genome = randomGenome(3, { models: [MODELS[1], MODELS[0]] })
    const { bases, estimate } = await thresholdsOf(genome, { filterPercentile: 0.07 })
    expect([bases, estimate.sample]).toEqual([naiveThresholds(genome, { filterPercentile: 0.07 }), 'all'])
    expect(await bedMethyl(genome, { threshold: bases })).toBe(await bedMethyl(genome, { filterPercentile: 0.07 }))
  })

  test('with an index the sample is spread, and is the same for every shard and thread count', async () => {
    const found = await thresholdsOf(bam, options, { index: bai(), threads: 1 })
    expect(found.estimate).toMatchObject({ sample: 'spread', reads: 200 })
    expect(found.bases.C).toBeGreaterThan(0.68)
    expect(found.bases.C).toBeLessThan(0.82)
    expect(
      await thresholdsOf(bam, { ...options, shard: { index: 3, count: 3 } }, { index: bai(), threads: 3 }),
    ).toEqual(found)
  })

  test('without one it is the head, of a file or a stream alike', async () => {
    const found = await thresholdsOf(bam, options)
    expect(found).toMatchObject({ bases: { C: 134.5 / 256 }, estimate: { sample: 'head', reads: 200 } })
    expect(await thresholdsOf(inChunks(bam, 9999), options)).toEqual(found)
  })

  test('as many reads as the limit are sampled whole, however unevenly they fill the file', async () => {
    const found = await thresholdsOf(bam, { numReads: 3000 }, { index: csi() })
    expect(found.estimate).toMatchObject({ sample: 'all', reads: 3000, calls: 3000 })
  })
})

describe('as an op', () => {
  const genome = randomGenome(11, { models: [MODELS[0]], reads: 80 })
  const open = () => openBam(bytes(samOf(genome)))
  async function* passOn(items) {
    yield* items
  }

  test('it follows a filter', async () => {
    const text = await toText(
      pipe((await open()).reads(), filterReads({ minMapq: 30, minSeqLen: 300 }), pileup(), formatSites()),
    )
    const records = genome.records.filter(r => r.mapq >= 30 && r.seq.length >= 300)
    expect(firstDifference(text, naivePileup({ ...genome, records }))).toBeUndefined()
  })

  test("a user's generators fit before and after it, and the region still bounds the sites", async () => {
    const options = { region: { contig: 'chr1', start: 1000, end: 3000 }, motifs: [{ sequence: 'CG', offset: 0 }] }
    const reference = await openFasta(bytes(fastaOf(genome.contigs)))
    const sites = pipe(
      (await open()).reads({ region: options.region }),
      passOn,
      pileup({ cpg: true, reference }),
      passOn,
      formatSites(),
    )
    expect(firstDifference(await toText(sites), naivePileup(genome, options))).toBeUndefined()
  })

  test('a CpG cut by the region has both strands, or is left out with a warning where that cannot be known', async () => {
    const reference = await openFasta(bytes(`>chr1\nACGT${'A'.repeat(996)}`))
    const records = [call(255), record({ flag: 16, start: 2, seq: 'GT', mm: 'C+m?,0;', ml: [255] })]
    const reads = async () => (await openBam(bytes(samOf({ records })))).reads({ region: 'chr1:0-2' })
    const notices = []
    const op = pileup({
      threshold: 0,
      cpg: true,
      combineStrands: true,
      reference,
      onNotice: notice => notices.push(notice),
    })
    expect(await toArray(op(await reads()))).toMatchObject([{ start: 1, strand: '.', valid: 2 }])
    expect([await toArray(op(passOn(await reads()))), notices.length]).toEqual([[], 1])
  })

  test('reads of two regions, joined by an op of the user, are refused', async () => {
    const bam = await open()
    async function* both() {
      for (const region of ['chr1', 'chrM']) yield* bam.reads({ region })
    }
    await expect(toArray(pileup()(both()))).rejects.toThrow(/different regions/)
  })

  test.each([null, { contig: 'chr1', stop: 5 }, { contig: 'chr1', start: '1' }])(
    'the region %j is refused',
    async region => {
      const bam = await open()
      expect(() => bam.reads({ region })).toThrow(expect.objectContaining({ code: 'bad-option' }))
    },
  )

  test('batches stay valid, and give columns', async () => {
    const big = randomGenome(2, { models: [MODELS[1]], length: 30_000, reads: 100 })
    const sites = pipe((await openBam(bytes(samOf(big)))).reads(), pileup({ threshold: 0 }))
    const [batches, items] = [await toArray(sites.batches()), await toArray(sites)]
    expect(batches.length).toBeGreaterThan(2)
    expect(batches.flatMap(batch => [...batch.column('valid')])).toEqual(items.map(site => site.valid))
  })

  test('two pileups can run at once', async () => {
    const genomes = [4, 5].map(seed => randomGenome(seed, { length: 20_000, reads: 60 }))
    const texts = await Promise.all(
      genomes.map(each => bedMethyl(inChunks(bamOf(each, 900).bam, 900), { threshold: 0.5 })),
    )
    expect(texts.map((text, i) => firstDifference(text, naivePileup(genomes[i], { threshold: 0.5 })))).toEqual([
      undefined,
      undefined,
    ])
  })

  test.each([
    [{ treshold: 0.5 }, /no option "treshold".*threshold/],
    [{ threshold: 75 }, /from 0 to 1.*0\.75/],
    [{ threshold: { m: 0.5 } }, /not a base/],
    [{ cpg: true }, /need the reference/],
    [{ combineStrands: true }, /needs a motif/],
    [{ motifs: [{ sequence: 'CHH', offset: 0 }], combineStrands: true }, /reverse complement/],
    [{ motifs: [{ sequence: 'CG', offset: 2 }] }, /from 0 to 1/],
    [{ motifs: [{ sequence: 'C*', offset: 0 }] }, /IUPAC/],
    [{ shard: { index: 0, count: 2 } }, /no shard 0 of 2/],
    [{ ignore: '5hmx' }, /Did you mean 5hmC/],
    [{ invertEdgeFilter: true }, /no edge filter/],
    [{ partitionTags: 'HP' }, /must be an array/],
    [{ modThresholds: 0.9 }, /name the codes/],
    [{ includeBed: [{ chrom: 'a', start: 0, end: 1 }] }, /contig, start and end/],
  ])('%j is refused at once', (options, message) => {
    expect(() => pileup(options)).toThrow(
      expect.objectContaining({ code: 'bad-option', message: expect.stringMatching(message) }),
    )
  })
})
