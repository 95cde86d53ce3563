import { expect, test } from 'vitest'
import { NAME_ORDERS } from '../../src/io/bam/name-order.ts'
import { repairTags } from '../../src/node.ts'
import { seeded } from '../fixtures/random.ts'
import { readsOf, toArray } from '../fixtures/run.ts'
import { bytes, record, reverseComplement, samOf, unmapped } from '../fixtures/sam.ts'

const readsFrom = records => readsOf(bytes(samOf({ records })))

async function repaired(donors, records) {
  const reports = []
  const repair = repairTags({ donor: await readsFrom(donors), onReport: given => reports.push(given) })
  return { reads: await toArray(repair(await readsFrom(records))), report: reports[0] }
}

/** A record of these bases as sequenced, with a call at each position that `calls` has, written the naive way. */
function tagged(name, bases, calls, reverse) {
  const skips = []
  const ml = []
  let skipped = 0
  for (const [position, base] of [...bases].entries()) {
    if (calls[position] !== undefined) {
      skips.push(skipped)
      ml.push(calls[position])
      skipped = 0
    } else if (base === 'C') skipped++
  }
  const mm = `${['C+m.', ...skips].join(',')};`
  return { name, flag: reverse ? 16 : 0, seq: reverse ? reverseComplement(bases) : bases, mm, ml }
}

test('a trimmed read gets the planted calls, whichever way it and its donor are stored', async () => {
  const { between } = seeded(5)
  const donors = []
  const expected = []
  for (let i = 0; i < 100; i++) {
    const bases = Array.from({ length: 150 }, () => 'ACGT'[between(0, 3)]).join('')
    const calls = [...bases].map(base => (base === 'C' && between(0, 2) > 0 ? between(0, 255) : undefined))
    const start = between(0, 40)
    const end = between(110, 150)
    donors.push(tagged(`r${i}`, bases, calls, i % 2 === 0))
    expected.push(tagged(`r${i}`, bases.slice(start, end), calls.slice(start, end), i % 4 < 2))
  }
  const stale = expected.map(read => record({ ...read, mm: 'A+a?,0;', ml: [1], tags: ['MN:i:150', 'xx:Z:kept'] }))
  const { reads, report } = await repaired(donors.map(record), stale)
  expect(reads.map(read => read.tags)).toEqual(
    expected.map(({ seq, mm, ml }) => ({ MN: seq.length, xx: 'kept', MM: mm, ML: ml })),
  )
  expect(report).toEqual({ records: 100, repaired: 100, failed: {} })
})

test.each([
  ['C+mh?,0,0;', [1, 2, 3, 4], 'C+h?,0;C+m?,0;', [4, 3]],
  ['G-m?,0;T+g;', [9], 'T+g;G-m?,0;', [9]],
  ['C+m?,0;', [9], 'C+C?;', []],
  ['N+n?,0,1,0;', [1, 2, 3], 'C+n?,0;G+n?,0;', [2, 3]],
  ['A+a.;C+m.;', [], 'C+m.;', []],
])('%s with %j becomes %s', async (mm, ml, MM, ML) => {
  const { reads } = await repaired([unmapped({ seq: 'ACCGT', mm, ml })], [unmapped({ seq: 'CGT' })])
  expect(reads[0].tags).toEqual({ MN: 3, MM, ML })
})

test("the donor's draft tag names are kept", async () => {
  const donor = unmapped({ seq: 'ACG', tags: ['Mm:Z:C+m,0;', 'Ml:B:C,7'] })
  const { reads } = await repaired([donor], [unmapped({ seq: 'CG', mm: 'C+m?;', ml: [] })])
  expect(reads[0].tags).toEqual({ MN: 2, Mm: 'C+m,0;', Ml: [7] })
})

test('a record that cannot be repaired stays in its place, without its tags, and is counted', async () => {
  const calls = { mm: 'C+m?,0;', ml: [7] }
  const donors = [
    record({ name: 'a', flag: 256, seq: 'ACGT', ...calls }),
    unmapped({ name: 'b' }),
    unmapped({ name: 'c', mm: 'C+m?,5;', ml: [7] }),
    unmapped({ name: 'd', seq: 'CAAA', ...calls }),
    unmapped({ name: 'e', ...calls }),
    unmapped({ name: 'e', ...calls }),
    unmapped({ name: 'f', flag: 77, mm: 'C+m?,0;', ml: [1] }),
    unmapped({ name: 'f', flag: 141, mm: 'C+m?,0;', ml: [2] }),
  ]
  const records = [
    ...['a', 'b', 'c', 'd'].map(name => unmapped({ name, seq: 'CG', ...calls, tags: ['MN:i:4'] })),
    unmapped({ name: 'd', seq: 'AA' }),
    unmapped({ name: 'd', seq: '*' }),
    unmapped({ name: 'e', seq: 'CG' }),
    unmapped({ name: 'f', flag: 141, seq: 'CG' }),
  ]
  const { reads, report } = await repaired(donors, records)
  expect(reads.map(read => read.name).join('')).toBe('abcdddef')
  expect(reads.map(read => read.tags)).toEqual([...Array(7).fill({}), { MN: 2, MM: 'C+m?,0;', ML: [2] }])
  expect(report.failed).toEqual({
    noDonor: 1,
    untaggedDonor: 1,
    invalidDonor: 1,
    noMatch: 1,
    severalMatches: 1,
    noSequence: 1,
    severalDonors: 1,
  })
})

test('a mate gets the calls of the same mate, or of an unpaired donor, but never of the other mate', async () => {
  const [unpaired, first, second] = [4, 77, 141]
  const donor = (name, flag, ml) => unmapped({ name, flag, seq: 'ACGT', mm: 'C+m?,0;', ml: [ml] })
  const donors = [donor('a', first, 1), donor('a', second, 2), donor('b', first, 3), donor('c', unpaired, 4)]
  const secondMates = ['a', 'b', 'c'].map(name => donor(name, second, 0))
  const { reads, report } = await repaired(donors, secondMates)
  expect(reads.map(read => read.flags.read2)).toEqual([true, true, true])
  expect(reads.map(read => read.tags.ML)).toEqual([[2], undefined, [4]])
  expect(report.failed).toEqual({ noDonor: 1 })
})

const named = names => names.map(name => unmapped({ name, mm: 'C+m?,0;', ml: [7] }))

test('the three orders of names', () => {
  const sorted = NAME_ORDERS.map(order => ['r10', 'r9', 'r1a', 'r01b', 'r'].sort(order).join(' '))
  expect(sorted).toEqual(['r r1a r01b r9 r10', 'r r01b r1a r9 r10', 'r r01b r10 r1a r9'])
})

test.each([0, 1, 2])('every donor is found in order %i, whichever reads either file lacks', async order => {
  const { between } = seeded(order + 1)
  for (let round = 0; round < 40; round++) {
    const randomName = () => Array.from({ length: between(1, 4) }, () => '0019a-'[between(0, 5)]).join('')
    const names = [...new Set(Array.from({ length: between(2, 30) }, randomName))].sort(NAME_ORDERS[order])
    const donors = names.filter(() => between(0, 2) > 0)
    const wanted = names.filter(() => between(0, 2) > 0)
    const { reads } = await repaired(named(donors), named(wanted))
    expect(reads.map(read => read.tag('MM') !== undefined)).toEqual(wanted.map(name => donors.includes(name)))
  }
})

test.each([
  ['the reads', ['a', 'b'], ['b', 'a']],
  ['the donors, after the last one that is needed', ['b', 'c', 'a'], ['a']],
  ['one of two different orders', ['r9', 'r10'], ['r10', 'r9']],
])('it is an error if these are out of order: %s', async (_, donors, wanted) => {
  await expect(repaired(named(donors), named(wanted))).rejects.toMatchObject({ code: 'unsorted' })
})
