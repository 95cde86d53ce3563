import { expect, test } from 'vitest'
import {
  extractCalls,
  extractFull,
  openBam,
  openFasta,
  pileup,
  pipe,
  regionStats,
  sampleProbs,
  summary,
} from '../../src/node.ts'
import { bamOf } from '../fixtures/bam.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { firstDifference, inChunks, toArray } from '../fixtures/run.ts'
import { bytes, cigarOps, fastaOf, reverseComplement } from '../fixtures/sam.ts'
import {
  callsOf,
  columnsOf,
  isAdmitted,
  isExcluded,
  isInMotif,
  naivePileup,
  naiveThresholds,
  stateOf,
} from '../reference/naive-pileup.ts'

const kmerAt = (bases, at) => `--${bases}--`.slice(at, at + 5)
const withIupac = bases => bases.replace(/[RM]/g, letter => ({ R: 'Y', M: 'K' })[letter])

/** Every call in scope, by the naive rules. */
function naiveCalls({ contigs, records }, options) {
  return records
    .filter(r => isAdmitted(r, options) && !(options.mappedOnly && r.flag & 4))
    .flatMap(r => {
      const { calls } = callsOf(r, options)
      const read = r.flag & 16 ? withIupac(reverseComplement(r.seq)) : r.seq
      const ops = r.flag & 4 ? [] : cigarOps(r.cigar).filter(([, op]) => op !== 'H')
      const clips = [ops[0], ops.at(-1)].map(op => (op?.[1] === 'S' ? op[0] : 0))
      const columns = [...columnsOf(r)].filter(({ op }) => 'MIS'.includes(op)).sort((a, b) => a.place - b.place)
      return columns.flatMap(({ op, place, position }) =>
        ['+', '-'].flatMap(sign => {
          const call = calls.get(sign + place)
          if (!call || (op !== 'M' && options.mappedOnly) || (op === 'S' && r.flag & (256 | 2048) && !(r.flag & 4)))
            return []
          const kmer = kmerAt(read, place)
          const other = [...kmer]
            .reverse()
            .map(letter => 'TGCAYRKM'['ACGTRYMK'.indexOf(letter)] ?? letter)
            .join('')
          const shared = [
            r.name,
            place,
            op === 'M' ? position : -1,
            sign,
            ...(r.flag & 16 ? clips.toReversed() : clips),
            sign === '+' ? kmer : other,
          ]
          shared.push(
            op === 'M' ? kmerAt(contigs.find(({ name }) => name === r.contig).bases, position) : '.',
            call.base,
          )
          return [{ shared, call, clipped: op === 'S' }]
        }),
      )
    })
}

const sharedOf = row => [
  row.read_id,
  row.forward_read_position,
  row.ref_position,
  row.mod_strand,
  row.fw_soft_clipped_start,
  row.fw_soft_clipped_end,
  row.query_kmer,
  row.ref_kmer,
  row.modified_primary_base,
]
const asText = rows => rows.map(row => row.join(' ')).join('\n')
const likeliest = ({ states }) => states.reduce((best, state) => (state.p >= best.p ? state : best))

test.each(MODELS.map((_, seed) => seed))(
  'extract and summary equal a naive walk over the calls, seed %i',
  async seed => {
    const genome = randomGenome(seed, {
      reads: 20,
      readLength: 600,
      models: [MODELS[seed], MODELS[(seed + 5) % MODELS.length]],
    })
    const options = {
      allowNonPrimary: seed % 2 === 0,
      mappedOnly: seed % 3 === 0,
      ...(seed % 4 === 1 && { ignore: 'h', edgeFilter: [30, 5] }),
    }
    const reference = await openFasta(bytes(fastaOf(genome.contigs)))
    const { bam } = bamOf(genome)
    const reads = async () => (await openBam(seed % 2 ? bam : inChunks(bam, 3000))).reads()
    const calls = naiveCalls(genome, options)
    const threshold = naiveThresholds(genome, { ...options, includeUnmapped: !options.mappedOnly })

    const full = await toArray(extractFull({ ...options, reference })(await reads()))
    const expectedFull = calls.flatMap(({ shared, call }) =>
      call.states.slice(0, -1).map(({ code, p }) => [...shared, code, p]),
    )
    expect(
      firstDifference(asText(full.map(row => [...sharedOf(row), row.mod_code, row.mod_qual])), asText(expectedFull)),
    ).toBeUndefined()

    const decided = await toArray(extractCalls({ ...options, reference })(await reads()))
    const expectedCalls = calls.map(({ shared, call, clipped }) => [
      ...shared,
      likeliest(call).code,
      likeliest(call).p,
      !stateOf(call, threshold),
      !clipped,
    ])
    expect(
      firstDifference(
        asText(decided.map(row => [...sharedOf(row), row.call_code, row.call_prob, row.fail, row.within_alignment])),
        asText(expectedCalls),
      ),
    ).toBeUndefined()
    expect(calls.length).toBeGreaterThan(100)

    const primary = { ...options, allowNonPrimary: false }
    const { rows } = await summary(await reads(), { ...primary, threshold: 0.8 })
    const ofRow = ({ base, code }) =>
      naiveCalls(genome, primary).filter(({ call }) => call.base === base && likeliest(call).code === code)
    expect(rows.map(row => [row.pass_count, row.all_count])).toEqual(
      rows.map(ofRow).map(all => [all.filter(({ call }) => stateOf(call, 0.8)).length, all.length]),
    )
    expect(rows.reduce((sum, row) => sum + row.all_count, 0)).toBe(naiveCalls(genome, primary).length)
  },
)

const genome = randomGenome(3, { reads: 120, length: 40_000, models: [MODELS[0], MODELS[4]] })
const readsIn = async (region?) => (await openBam(bamOf(genome).bam)).reads({ region })

test('a region selects whole reads, and a BED selects positions and strands', async () => {
  const all = await toArray(extractFull()(await readsIn()))
  const at = all.find(row => row.chrom === 'chr1' && row.ref_position > 9000).ref_position
  const rows = await toArray(extractFull()(await readsIn(`chr1:${at}-${at + 1}`)))
  expect(rows.filter(row => row.chrom !== null)).toEqual(
    all.filter(row => row.chrom === 'chr1' && row.alignment_start <= at && row.alignment_end > at),
  )
  expect(rows.some(row => row.ref_position > at)).toBe(true)
  const includeBed = [{ contig: 'chr1', start: 5000, end: 20_000, strand: '-' }]
  expect(await toArray(extractFull({ includeBed })(await readsIn()))).toEqual(
    all.filter(
      row =>
        row.chrom === 'chr1' && row.ref_mod_strand === '-' && row.ref_position >= 5000 && row.ref_position < 20_000,
    ),
  )
})

test.each([0, 1, 2, 3])(
  'motifs and excluded intervals select the calls of extract and summary, seed %i',
  async seed => {
    const small = randomGenome(seed, { reads: 20, readLength: 400, models: [MODELS[1], MODELS[4 + (seed % 2)]] })
    const reference = await openFasta(bytes(fastaOf(small.contigs)))
    const reads = async () => (await openBam(bamOf(small).bam)).reads()
    const excludeBed = small.records
      .filter((r, i) => i % 3 === 0 && !(r.flag & 4))
      .map((r, i) => ({ contig: r.contig, start: r.start + 20, end: r.start + 150, strand: '+-.'[i % 3] }))
    const motifs = [
      { sequence: 'CG', offset: 0 },
      { sequence: 'RA', offset: 1 },
    ]
    const options = [{ motifs }, { excludeBed }, { motifs, excludeBed }, { motifs, mask: true }][seed]
    const isWanted = ({ chrom, ref_position: position, ref_mod_strand: strand }) => {
      if (position < 0) return !options.motifs
      const { bases } = small.contigs.find(({ name }) => name === chrom)
      return (
        !isExcluded(options, chrom, position, strand) &&
        (!options.motifs || isInMotif(bases, position, strand, options))
      )
    }
    const all = await toArray(extractCalls({ reference, threshold: 0 })(await reads()))
    const wanted = all.filter(isWanted)
    expect(wanted.length).toBeGreaterThan(50)
    expect(wanted.length).toBeLessThan(all.length)
    expect(await toArray(extractCalls({ ...options, reference, threshold: 0 })(await reads()))).toEqual(wanted)
    const { rows } = await summary(await reads(), { ...options, reference, threshold: 0 })
    const countOf = ({ base, code }) =>
      wanted.filter(row => row.modified_primary_base === base && row.call_code === code).length
    expect(rows.map(row => row.all_count)).toEqual(rows.map(countOf))
    expect(rows.reduce((sum, row) => sum + row.all_count, 0)).toBe(wanted.length)
  },
)

test('sampled quantiles equal naive ones', async () => {
  const { bases } = await sampleProbs(await readsIn(), { percentiles: [0.05, 0.5], mappedOnly: true })
  expect(bases.map(({ base, quantiles }) => quantiles.map(({ threshold }) => ({ [base]: threshold })))).toEqual([
    [0.05, 0.5].map(filterPercentile => naiveThresholds(genome, { filterPercentile })),
  ])
})

test('region statistics equal sums over the naive pileup', async () => {
  const random = seeded(1)
  const regions = Array.from({ length: 40 }, () => random.below(40_000)).map(start => ({
    contig: 'chr1',
    start,
    end: start + 1 + random.below(random.pick([50, 30_000])),
    strand: random.pick('+-.'),
  }))
  const rows = naivePileup(genome, { threshold: 0.7 })
    .trimEnd()
    .split('\n')
    .map(line => line.split('\t'))
  const countsIn = ({ contig, start, end, strand = '.' }) =>
    ['h', 'm'].map(code => {
      const inside = rows.filter(
        row =>
          row[0] === contig &&
          row[1] >= start &&
          row[1] < end &&
          row[3] === code &&
          row[9] >= 2 &&
          '.'.concat(row[5]).includes(strand),
      )
      return {
        modified: inside.reduce((sum, row) => sum + Number(row[11]), 0),
        valid: inside.reduce((sum, row) => sum + Number(row[9]), 0),
      }
    })
  for (const where of [{ regions }, { window: 7000 }]) {
    const stats = await regionStats(pipe(await readsIn(), pileup({ threshold: 0.7 })), { ...where, minCoverage: 2 })
    const results = [...stats.regions]
    expect([stats.labels, results.length >= 6]).toEqual([['h', 'm'], true])
    expect(results.map(({ counts }) => counts)).toEqual((where.regions ?? results).map(countsIn))
  }
})
