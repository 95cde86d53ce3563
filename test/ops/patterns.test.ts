import { describe, expect, test } from 'vitest'
import { entropy, formatSites, openBam, openFasta, pileup, pileupHemi, pipe, regionEntropy } from '../../src/node.ts'
import { BLOCK_BASES } from '../../src/ops/patterns/sweep.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { firstDifference, toArray, toText } from '../fixtures/run.ts'
import { bytes, fastaOf, record, samOf } from '../fixtures/sam.ts'
import { liesIn, naiveHemi, naiveRegionEntropy, naiveWindows } from '../reference/naive-patterns.ts'

const CG = { sequence: 'CG', offset: 0 }
const GC = { sequence: 'GC', offset: 1 }
const SEEDS = Array.from({ length: Number(process.env.SEED_FACTOR ?? 1) }, (_, seed) => seed)
const withSeeds = cases => SEEDS.flatMap(round => cases.map((options, i) => [options, 100 * round + i]))

async function open(genome, { region, ...options }) {
  const bam = await openBam(bytes(samOf(genome)))
  const reference = await openFasta(bytes(fastaOf(genome.contigs)))
  return { reads: bam.reads({ region }), options: { ...options, reference } }
}

/** A small, deep genome whose chr1 is moved to the right, so that its reads cross the edge of a block. */
const SHIFT = BLOCK_BASES - 200
function deepGenome(seed, models) {
  const { contigs, records } = randomGenome(seed, { reads: 70, length: 400, readLength: 300, models })
  const [first, ...others] = contigs
  return {
    contigs: [{ ...first, length: first.length + SHIFT, bases: 'N'.repeat(SHIFT) + first.bases }, ...others],
    records: records.map(each => (each.contig === 'chr1' ? { ...each, start: each.start + SHIFT } : each)),
  }
}
const onChr1 = (start, end) => ({ contig: 'chr1', start: SHIFT + start, end: SHIFT + end })

function expectNearRows(actual, expected) {
  const near = value => (typeof value === 'number' ? expect.closeTo(value, 5) : value)
  const nearRow = row => Object.fromEntries(Object.entries(row).map(([name, value]) => [name, near(value)]))
  expect(expected.length).toBeGreaterThan(0)
  expect(actual).toEqual(expected.map(nearRow))
}

describe('entropy', () => {
  const models = [[['C+m.'], ['C+h?']], [['C+mh']], [['C+h?', 'C+m?']], [['A+a.'], ['C+m.'], ['G-m.']]]

  test.each(
    withSeeds([
      { motifs: [CG], combineStrands: true },
      { motifs: [CG], threshold: 0.6, numPositions: 3, windowSize: 20, minCoverage: 2, mask: true },
      { motifs: [CG, GC], combineStrands: true, threshold: 0.5, numPositions: 5, maxFilteredPositions: 4 },
      { motifs: [CG, { sequence: 'C', offset: 0 }], threshold: 0, combineMods: true, edgeFilter: [30, 5] },
      { motifs: [GC], combineStrands: true, ignore: 'h', minCoverage: 1, region: onChr1(90, 310) },
      { motifs: [CG], threshold: 0.5, numPositions: 1, minCoverage: 1, includeBed: [onChr1(150, 260)] },
    ]),
  )('matches the naive rules with %j, seed %i', async (settings, seed) => {
    const genome = deepGenome(seed, models)
    const windows = naiveWindows(genome, settings)
    const passing = windows.filter(window => window.entropy !== undefined)
    const { reads, options } = await open(genome, settings)
    expectNearRows(await toArray(pipe(reads, entropy(options))), passing)

    const regions = [
      { ...onChr1(180, 5000), name: 'late' },
      onChr1(-900, 230),
      { contig: 'chrM', start: 0, end: 90 },
      onChr1(0, 1),
    ]
    const inRegions = passing.filter(window => window.entropy > 0 && regions.some(region => liesIn(window, region)))
    expectNearRows(await regionEntropy(reads, { ...options, regions }), naiveRegionEntropy(windows, regions))
    expectNearRows(await toArray(pipe(reads, entropy({ ...options, regions, dropZeros: true }))), inRegions)
  })

  const contigs = [{ name: 'chr1', length: 8, bases: 'CGCGCGCG' }]
  const ML_BYTES = { 0: 0, 1: 255, '?': 128 }
  const readOf = pattern => record({ seq: 'CGCGCGCG', mm: 'C+m?,0,0,0,0;', ml: [...pattern].map(s => ML_BYTES[s]) })

  test.each([
    ['1111 1111 1111', 0],
    ['0000 0000 1111 1111', 0.25],
    ['1?01 1111 1011 1111', 0.4375],
  ])('of %s is %d', async (patterns, expected) => {
    const genome = { contigs, records: patterns.split(' ').map(readOf) }
    const { reads, options } = await open(genome, { cpg: true, threshold: 0.75 })
    const rows = await toArray(pipe(reads, entropy(options)))
    const num_reads = genome.records.length
    expect(rows).toEqual([{ chrom: 'chr1', start: 0, end: 8, entropy: expected, strand: '.', num_reads }])
  })

  test('a window may reach from an intron that fills its block into the next exon', async () => {
    const exon = 2 * BLOCK_BASES + 1
    const bases = `${'A'.repeat(exon - 3)}CGACGCGCG`
    const spliced = record({ seq: 'AACGCGCG', cigar: `2M${exon - 2}N6M`, mm: 'C+m?,0,0,0;', ml: [255, 255, 255] })
    const unspliced = { ...readOf('1111'), start: exon - 3, seq: 'CGACGCGCG', cigar: '9M' }
    const genome = { contigs: [{ name: 'chr1', length: bases.length, bases }], records: [spliced, unspliced] }
    const { reads, options } = await open(genome, { cpg: true, threshold: 0, minCoverage: 1 })
    expect(await toArray(pipe(reads, entropy(options)))).toMatchObject([{ start: exon - 3, num_reads: 2 }])
  })

  test('says why there are no rows', async () => {
    const warnings = []
    const onNotice = ({ message }) => warnings.push(message)
    const { reads, options } = await open({ contigs, records: [readOf('1111')] }, { cpg: true, onNotice })
    expect(await toArray(pipe(reads, entropy(options)))).toEqual([])
    expect(warnings).toEqual([expect.stringContaining('each with passing calls in 3 or more reads')])
  })

  test.each([
    [{}, /needs a motif/],
    [{ cpg: true, reference: undefined }, /need the reference/],
    [{ cpg: true, numPositions: 0 }, /numPositions must be a whole number/],
    [{ cpg: true, windowSize: 3 }, /too small/],
    [{ cpg: true, maxFilteredPositions: 4 }, /must be less than/],
    [{ cpg: true, phased: true }, /no option "phased"/],
    [{ motifs: [{ sequence: 'CA', offset: 0 }], combineStrands: true }, /not its own reverse complement/],
  ])('refuses %j', async (settings, message) => {
    const { options } = await open({ contigs, records: [] }, {})
    expect(() => entropy({ ...options, ...settings })).toThrow(message)
  })
})

describe('pileupHemi', () => {
  const models = [
    [
      ['C+h?', 'C+m?'],
      ['G-h.', 'G-m.'],
    ],
    [['C+m.'], ['G-m.'], ['A+a.'], ['T-a.'], ['T+e.'], ['A-e.']],
    [['C+m.'], ['G-m?']],
    [['C+m?']],
  ]

  test.each(
    withSeeds([
      { motifs: [CG] },
      { motifs: [GC], threshold: 0.6, mask: true, region: onChr1(90, 310) },
      { motifs: [{ sequence: 'AT', offset: 0 }], threshold: 0, edgeFilter: [30, 5] },
      { motifs: [{ sequence: 'CNG', offset: 0 }], threshold: 0.5, combineMods: true },
      { motifs: [{ sequence: 'SS', offset: 0 }], ignore: 'h', includeBed: [onChr1(150, 260)] },
    ]),
  )('matches the naive rules with %j, seed %i', async (settings, seed) => {
    const genome = deepGenome(seed, models)
    const expected = naiveHemi(genome, settings)
    const { reads, options } = await open(genome, settings)
    const reports = []
    const onReport = ({ sites, ...report }) => reports.push(report)
    const actual = await toText(pipe(reads, pileupHemi({ ...options, onReport }), formatSites()))
    expect(expected).not.toBe('')
    expect(firstDifference(actual, expected)).toBeUndefined()

    await toArray(pipe(reads, pileup({ ...options, onReport })))
    expect(reports[0]).toEqual(reports[1])
  })

  const contigs = [{ name: 'chr1', length: 4, bases: 'ACGT' }]

  test('names the plus strand of the reference first, whichever way a read is aligned', async () => {
    const records = [0, 16].map(flag => record({ flag, seq: 'ACGT', mm: 'C+m?,0;G-m?,0;', ml: [255, 0] }))
    const { reads, options } = await open({ contigs, records }, { cpg: true, threshold: 0 })
    const sites = await toArray(pipe(reads, pileupHemi(options)))
    expect(sites.map(site => `${site.start} ${site.label} ${site.modified}`)).toEqual(['1 -,m,C 1', '1 m,-,C 1'])
  })

  test('says that it needs duplex reads', async () => {
    const warnings = []
    const records = [record({ seq: 'ACGT', mm: 'C+m?,0;', ml: [255] })]
    const onNotice = ({ message }) => warnings.push(message)
    const { reads, options } = await open({ contigs, records }, { cpg: true, onNotice })
    expect(await toArray(pipe(reads, pileupHemi(options)))).toEqual([])
    expect(warnings).toEqual([expect.stringContaining('needs duplex reads')])
  })

  test.each([
    [{}, /exactly one motif, not 0/],
    [{ cpg: true, motifs: [GC] }, /exactly one motif, not 2/],
    [{ motifs: [{ sequence: 'CA', offset: 0 }] }, /no second strand/],
    [{ cpg: true }, /need the reference/],
  ])('refuses %j', (options, message) => {
    expect(() => pileupHemi(options)).toThrow(message)
  })
})
