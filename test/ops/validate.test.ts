import { expect, test } from 'vitest'
import { openBam, validateCalls } from '../../src/node.ts'
import { bamOf } from '../fixtures/bam.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { bytes, record, samOf } from '../fixtures/sam.ts'
import { callsOf, columnsOf, isAdmitted, stateOf } from '../reference/naive-pileup.ts'

const f32 = Math.fround
const site = (start, name, strand = '+', end = start + 1) => ({ contig: 'chr1', start, end, name, strand })

async function validate(records, truth, options = {}) {
  const bam = await openBam(bytes(samOf({ records })))
  return validateCalls([{ reads: bam.reads(), truth }], options)
}

function cellsOf({ truths, outcomes, counts }) {
  const cells = truths.flatMap((truth, i) => outcomes.map((outcome, j) => [`${truth} ${outcome}`, counts[i][j]]))
  return Object.fromEntries(cells.filter(([, count]) => count > 0))
}

const called = (ml, fields = {}) => record({ mm: 'C+m?,0;', ml: [ml], ...fields })

test('each known position that a read spans has one outcome', async () => {
  const records = [
    called(250),
    called(3),
    record({ mm: 'C+m.;', ml: [] }),
    record({ mm: 'C+m?;', ml: [] }),
    record({ mm: 'C+h?,0;C+m?,0;', ml: [200, 200] }),
    record({ seq: 'ATGT', mm: 'C+m?;', ml: [] }),
    record({ seq: 'ANGT', mm: 'C+m?;', ml: [] }),
    record({ seq: 'AGT', cigar: '1M1D2M', mm: 'C+m?;', ml: [] }),
    record({ seq: 'AGT', cigar: '1M1N2M', mm: 'C+m?;', ml: [] }),
    called(250, { flag: 16 }),
    called(250, { flag: 2048 }),
    called(250, { tags: ['MN:i:9'] }),
    record({}),
  ]
  const { all, reports } = await validate(records, [site(1, '5mC')])
  expect(all).toEqual({
    truths: ['m'],
    outcomes: ['-', 'm', 'no_call', 'mismatch_N', 'mismatch_T', 'deletion'],
    counts: [[2, 1, 2, 1, 1, 1]],
  })
  expect(reports[0]).toMatchObject({ untagged: 1, overfullCalls: 1, invalidTags: { staleLength: 1 } })
})

test('a duplex read counts on both strands', async () => {
  const duplex = record({ mm: 'C+m?,0;G-m?,0;', ml: [250, 3] })
  const { all } = await validate([duplex, called(250)], [site(1, 'm'), site(2, '-', '-')])
  expect(cellsOf(all)).toEqual({ 'm m': 2, '- -': 1 })
})

/** The method as it is defined, on a list of every position of every read. */
function naiveValidation({ records }, truth, options) {
  const lists = new Map()
  for (const r of records.filter(r => isAdmitted(r, {}) && !(r.flag & 4))) {
    const { calls } = callsOf(r, options)
    for (const { op, place, position } of columnsOf(r)) {
      for (const sign of op === 'M' ? '+-' : '') {
        const call = calls.get(sign + place)
        if (call?.base !== 'C' || call.overfull) continue
        const strand = Boolean(r.flag & 16) === (sign === '-') ? '+' : '-'
        const known = truth.findLast(
          t => t.contig === r.contig && t.strand === strand && t.start <= position && position < t.end,
        )
        if (!known) continue
        const key = `${known.name} ${stateOf(call, 0)}`
        lists.set(key, [...(lists.get(key) ?? []), Math.max(...call.states.map(({ p }) => p))])
      }
    }
  }
  const cells = [...lists].map(([key, list]) => ({ key, list: list.sort((a, b) => a - b) }))
  const totalOf = key => cells.filter(cell => cell.key[0] === key[0]).flatMap(cell => cell.list).length
  const least = Math.min(...cells.map(({ key }) => totalOf(key)))
  const balanced = cells.map(({ key, list }) => {
    if (totalOf(key) === least) return { key, list }
    const length = list.length - Math.round(f32(f32(list.length / totalOf(key)) * (totalOf(key) - least)))
    const step = (list.length - 1) / (length + 1)
    return { key, list: Array.from({ length }, (_, i) => list[Math.round((i + 1) * step)]) }
  })
  const sorted = balanced.flatMap(({ list }) => list).sort((a, b) => a - b)
  const rank = (sorted.length - 1) * options.filterPercentile
  const [below, above] = [sorted[Math.floor(rank)], sorted[Math.ceil(rank)]]
  const threshold = below + (above - below) * (rank % 1) - 1 / 512
  const filtered = balanced.map(({ key, list }) => ({ key, list: list.filter(p => p > threshold) }))
  const sizes = some => Object.fromEntries(some.filter(({ list }) => list.length).map(c => [c.key, c.list.length]))
  const count = some => some.flatMap(({ list }) => list).length
  const accuracy = some => f32((100 * count(some.filter(({ key }) => key === `${key[0]} ${key[0]}`))) / count(some))
  return {
    threshold,
    balanced: sizes(balanced),
    filtered: sizes(filtered),
    rawAccuracy: accuracy(balanced),
    filteredAccuracy: accuracy(filtered),
  }
}

test.each([
  [1, {}],
  [2, { ignore: 'h' }],
  [3, { edgeFilter: [30, 70] }],
  [4, { edgeFilter: [90, 50], invertEdgeFilter: true }],
])('random reads and overlapping intervals agree with the naive method (seed %i, %j)', async (seed, callOptions) => {
  const genome = randomGenome(seed, { reads: 60, length: 1500, readLength: 500 })
  const random = seeded(seed)
  const truth = Array.from({ length: 60 }, (_, i) => {
    const start = random.between(0, 1400)
    return site(start, 'mm-h-'[i % 5], '+-'[i % 2], start + random.between(1, 90))
  })
  const options = { ...callOptions, filterPercentile: 0.25 }
  const bam = await openBam(bamOf(genome).bam)
  const result = await validateCalls([{ reads: bam.reads(), truth }], options)
  const { threshold, ...expected } = naiveValidation(genome, truth, options)
  expect(Object.keys(expected.balanced).length).toBeGreaterThan(3)
  expect(result.threshold).toBeCloseTo(threshold, 6)
  expect({ ...result, balanced: cellsOf(result.balanced), filtered: cellsOf(result.filtered) }).toMatchObject(expected)
})

test('only calls above the threshold count in the filtered accuracy', async () => {
  const records = [called(255), called(255), called(191), called(100)]
  const result = await validate(records, [site(1, 'm')], { threshold: 191.5 / 256 })
  expect(result).toMatchObject({ rawAccuracy: 75, filteredAccuracy: 100, percentRemoved: 50 })
})

test('minIdentity is on the Phred scale, and needs NM', async () => {
  const seq = 'ACGT'.padEnd(100, 'A')
  const records = [called(250, { seq, tags: ['NM:i:1'] }), called(3, { seq, tags: ['NM:i:2'] })]
  expect(cellsOf((await validate(records, [site(1, 'm')], { minIdentity: 19 })).all)).toEqual({ 'm m': 1 })
  await expect(validate([called(9)], [site(1, 'm')], { minIdentity: 19 })).rejects.toThrow('no NM tag')
  await expect(validate(records, [site(1, 'm')], { minIdentity: 99 })).rejects.toThrow('Phred scale')
})

test.each([
  [[site(1, '-')], {}, 'Name it with `canonicalBase`'],
  [[site(1, 'm'), site(0, 'a')], {}, 'different bases: C and A'],
  [[site(1, 'm')], { canonicalBase: 'A' }, 'different bases: A and C'],
  [[site(1, 'island')], {}, 'chr1:1-2: the name "island" is not a modification'],
  [[site(1, undefined)], {}, 'the interval has no name'],
  [[site(2, 'm')], {}, 'no read has a call on C'],
  [[{ ...site(1, 'm'), contig: '1' }], {}, 'there is no contig "1"'],
])('the truth %j with %j is refused', async (truth, options, message) => {
  await expect(validate([called(250)], truth, options)).rejects.toThrow(message)
})

test.each([
  [[site(1, 'h'), site(1, 'm'), site(2, 'h')], {}, 'another true state'],
  [[site(1, 'm'), site(500, '-')], {}, 'says nothing about that state'],
  [[site(1, 'C')], {}, 'For unmodified, write -'],
  [[site(1, 'm')], { threshold: 1 }, 'no filtered accuracy'],
])('the truth %j with %j gives a warning', async (truth, options, warning) => {
  const messages = []
  const reads = [record({ seq: 'ACCT', mm: 'C+m?,0,0;', ml: [250, 250] })]
  await validate(reads, truth, { ...options, onNotice: ({ message }) => messages.push(message) })
  expect(messages).toEqual([expect.stringContaining(warning)])
})
