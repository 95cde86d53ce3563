import { expect, test } from 'vitest'
import { extractReadStats, openBam, pipe } from '../../src/node.ts'
import { bamOf } from '../fixtures/bam.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { toArray } from '../fixtures/run.ts'
import { bytes, record, samOf, unmapped } from '../fixtures/sam.ts'
import { callsOf, isAdmitted, stateOf } from '../reference/naive-pileup.ts'

const rowsOf = async (input, options) => toArray(pipe((await openBam(input)).reads(), extractReadStats(options)))

function naiveCounts(r, options) {
  const counts = {}
  for (const call of callsOf(r, options).calls.values()) {
    if (!'AC'.includes(call.base)) continue
    const code = stateOf({ ...call, overfull: false }, 0)
    const modified = ['C:m', 'A:a'].includes(`${call.base}:${code}`)
      ? `modified_${code}`
      : `other_modified_${call.base}`
    const { p } = call.states.find(state => state.code === code)
    const passes = !call.overfull && p >= Math.fround(options.modThresholds?.[code] ?? options.threshold)
    const name = (passes ? '' : 'fail_') + (code === '-' ? `unmodified_${call.base}` : modified)
    counts[name] = (counts[name] ?? 0) + 1
  }
  return counts
}

test.each([
  [1, { threshold: 0 }],
  [2, { threshold: 0.8, edgeFilter: [20, 40] }],
  [3, { threshold: 0.3, modThresholds: { m: 0.9 } }],
])('the counts of random reads agree with the naive rules (seed %i, %j)', async (seed, options) => {
  const genome = randomGenome(seed, { reads: 50, length: 1500, readLength: 400 })
  const rows = await rowsOf(bamOf(genome).bam, { modCodes: ['C:m', '6mA'], ...options })
  const nonZero = row => Object.entries(row).filter(([name, count]) => name.includes('modified_') && count > 0)
  const actual = rows.map(row => [row.read_id, Object.fromEntries(nonZero(row))])
  const expected = genome.records.filter(r => isAdmitted(r, {})).map(r => [r.name, naiveCounts(r, options)])
  const hasCalls = ([, counts]) => Object.keys(counts).length > 0
  expect(expected.filter(hasCalls).length).toBeGreaterThan(10)
  expect(actual.filter(hasCalls)).toEqual(expected.filter(hasCalls))
})

test('each primary record with valid tags has a row, even without calls', async () => {
  const records = [
    record({ name: 'empty', start: 7, mm: '', ml: [] }),
    record({ name: 'untagged', start: 8 }),
    record({ name: 'invalid', start: 9, mm: 'C+m?,5;', ml: [1] }),
    unmapped({ name: 'loose', seq: 'CCC', mm: 'C+27551.,0;C+h.,1;', ml: [250, 250] }),
  ]
  const warnings = []
  const onNotice = ({ message }) => warnings.push(message)
  const rows = await rowsOf(bytes(samOf({ records })), { modCodes: ['C:m', 'C:f'], onNotice })
  expect(rows.map(row => Object.values(row).join(' '))).toEqual([
    'empty chr1 7 0 0 0 0 4',
    'loose unmapped -1 1 0 1 1 3',
  ])
  expect(warnings).toEqual([expect.stringContaining('no read has calls of C:f')])
})

test.each([
  [[], 'must list the modifications'],
  [['X:m'], 'is not a base and a code'],
  [['z'], 'is not a base and a code'],
  [['A:m', '5mC'], 'is given on two bases'],
])('the codes %j are refused', (modCodes, message) => {
  expect(() => extractReadStats({ modCodes })).toThrow(message)
})

test("the columns are in modkit's order, and an unmapped mate keeps its place", async () => {
  const records = [record({ name: 'mate', flag: 69, start: 7, cigar: '*', mm: 'C+m?,0;', ml: [250] })]
  const [row] = await rowsOf(bytes(samOf({ records })), {
    modCodes: ['C:m', 'C:21839', 'A:a', 'C:h', '5mC', 'C:19228'],
  })
  expect(Object.keys(row).filter(name => name.startsWith('modified_'))).toEqual(
    ['a', '19228', '21839', 'h', 'm'].map(code => `modified_${code}`),
  )
  expect(row).toMatchObject({ chrom: 'chr1', aln_start: 7, modified_m: 1 })
})
