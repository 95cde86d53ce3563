import { expect, test } from 'vitest'
import { modifications } from '../../src/modbam/modifications.ts'
import { withModifications } from '../../src/modbam/with-modifications.ts'
import { MODELS, randomGenome } from '../fixtures/genome.ts'
import { readsOf } from '../fixtures/run.ts'
import { bytes, record, samOf } from '../fixtures/sam.ts'

const readOf = async fields => (await readsOf(bytes(samOf({ records: [record(fields)] }))))[0]
const CALLS = { base: 'C', strand: '+', code: 'm', implicit: false, positions: [1, 4], ml: [10, 200] }

test.each(MODELS.map((model, seed) => [model.flat().join(' '), model, seed]))(
  'decoding and then encoding gives the same calls, for %s',
  async (_, model, seed) => {
    const genome = randomGenome(seed, { models: [model], reads: 12, readLength: 600, messy: false })
    for (const read of await readsOf(bytes(samOf(genome)))) {
      const copy = withModifications(read, modifications(read))
      expect(JSON.stringify(modifications(copy))).toBe(JSON.stringify(modifications(read)))
      // Only these models have heads that are spelled anew.
      if (/U\+|mh|fchm/.test(read.tag('MM'))) continue
      expect(JSON.stringify([copy.tag('MM'), copy.tag('ML')])).toBe(JSON.stringify([read.tag('MM'), read.tag('ML')]))
    }
  },
)

test('skips and ML follow the read as sequenced', async () => {
  const forward = withModifications(await readOf({ seq: 'ACCTC' }), [CALLS])
  const reverse = withModifications(await readOf({ seq: 'AGGTGG', flag: 16 }), [CALLS])
  expect(forward.toJSON().tags).toEqual({ MM: 'C+m?,0,1;', ML: [10, 200] })
  expect(reverse.toJSON().tags).toEqual({ MM: 'C+m?,1,1;', ML: [200, 10] })
})

test('long skips are written whole', async () => {
  const read = await readOf({ seq: 'C'.repeat(12_000), flag: 4 })
  const copy = withModifications(read, [{ ...CALLS, positions: [9, 20, 121, 10_122], ml: [1, 2, 3, 4] }])
  expect(copy.tag('MM')).toBe('C+m?,9,10,100,10000;')
})

test('the draft tags are replaced, a stale MN is corrected, and the original is unchanged', async () => {
  const read = await readOf({ seq: 'ACCTC', tags: ['Mm:Z:C+h,0;', 'XA:f:1.5', 'Ml:B:C,3', 'MN:i:99'] })
  expect(withModifications(read, [CALLS]).toJSON().tags).toEqual({ XA: 1.5, MN: 5, MM: 'C+m?,0,1;', ML: [10, 200] })
  expect(read.tag('Mm')).toBe('C+h,0;')
})

test.each([
  [{ positions: [1, 3] }, 'the base sequenced at 3 is not C'],
  [{ positions: [4, 1] }, 'must rise'],
  [{ positions: [1, 5] }, '5 is not a position in 5 bases'],
  [{ ml: [0.5, 1] }, 'from 0 to 255, not 0.5'],
  [{ ml: [1] }, '2 positions, but 1 ML values'],
  [{ implicit: undefined }, 'implicit must be'],
  [{ code: 'm;' }, 'is not a modification'],
])('calls that do not fit are refused: %o', async (change, message) => {
  const read = await readOf({ seq: 'ACCTC' })
  expect(() => withModifications(read, [{ ...CALLS, ...change }])).toThrow(message)
})
