import fc from 'fast-check'
import { expect, test } from 'vitest'
import { modifications, modName } from '../../src/node.ts'
import { readsOf } from '../fixtures/run.ts'
import { bytes, record, reverseComplement, samOf } from '../fixtures/sam.ts'

async function modsOf(fields) {
  const [read] = await readsOf(bytes(samOf({ records: [record(fields)] })))
  return modifications(read).map(mod => ({
    ...mod,
    positions: [...mod.positions],
    referencePositions: [...mod.referencePositions],
    ml: [...mod.ml],
  }))
}

test('a group of two codes interleaves its ML values, and clips and insertions have no reference position', async () => {
  const mods = await modsOf({
    start: 100,
    seq: 'CACCTC',
    cigar: '1S2M1I5D2M',
    mm: 'C+mh?,0,0,0,0;',
    ml: [1, 2, 3, 4, 5, 6, 7, 8],
  })
  const shared = {
    base: 'C',
    strand: '+',
    implicit: false,
    positions: [0, 2, 3, 5],
    referencePositions: [-1, 101, -1, 108],
  }
  expect(mods).toEqual([
    { ...shared, code: 'm', name: '5mC', ml: [1, 3, 5, 7] },
    { ...shared, code: 'h', name: '5hmC', ml: [2, 4, 6, 8] },
  ])
})

test('skips count the stated base along the read as sequenced', async () => {
  const base = fc.constantFrom(...'AACCGGTTN')
  const bases = fc.oneof(
    fc.array(base, { minLength: 1, maxLength: 40 }),
    fc.array(base, { minLength: 2040, maxLength: 4200 }),
  )
  const property = fc.asyncProperty(
    bases,
    fc.constantFrom(...'ACGTUN'),
    fc.boolean(),
    fc.integer({ min: 1, max: 700 }),
    async (read, letter, reverse, step) => {
      const places = read.flatMap((each, i) => (letter === 'N' || each === letter.replace('U', 'T') ? [i] : []))
      const ranks = places.flatMap((_, rank) => (rank % step === step >> 1 || rank === places.length - 1 ? [rank] : []))
      const skips = ranks.map((rank, i) => rank - (ranks[i - 1] ?? -1) - 1)
      const fields = { flag: reverse ? 16 : 0, seq: reverse ? reverseComplement(read.join('')) : read.join('') }
      const [mod] = await modsOf({ ...fields, mm: `${[`${letter}+b`, ...skips]};`, ml: ranks.map(rank => rank % 256) })
      const expected = ranks.map(rank => [reverse ? read.length - 1 - places[rank] : places[rank], rank % 256])
      expect(mod.positions.map((position, i) => [position, mod.ml[i]])).toEqual(reverse ? expected.reverse() : expected)
      await expect(modsOf({ ...fields, mm: `${letter}+b,${places.length};`, ml: [0] })).rejects.toThrow(/past the end/)
    },
  )
  await fc.assert(property, { seed: 1, numRuns: 150 })
})

test.each([
  ['C+m,0', [1], /does not parse/],
  ['C+m,,0;', [1], /does not parse/],
  ['C+m,-1;', [1], /does not parse/],
  ['X+m,0;', [1], /does not parse/],
  ['C+m1,0;', [1], /does not parse/],
  ['C+m,0;;', [1], /does not parse/],
  ['C+m,0;C+h,0', [1, 1], /does not parse/],
  ['C+m,99999999999999999999;', [1], /past the end/],
  ['N+n,0,0,0,0,0,0,0,0,0;', [], /past the end/],
  ['C+m,0;', [], /one value for each call/],
  ['C+mh,0;', [1], /one value for each call/],
  ['', [1], /one value for each call/],
])('MM %j with ML %j is invalid', async (mm, ml, message) => {
  await expect(modsOf({ mm, ml })).rejects.toMatchObject({
    code: 'invalid-mod-tags',
    place: 'read "r" at chr1:0',
    message: expect.stringMatching(message),
  })
})

test('no tag, an empty tag and an empty list are all valid', async () => {
  expect([await modsOf({}), await modsOf({ mm: '' })]).toEqual([[], []])
  expect(await modsOf({ mm: 'C+m;' })).toMatchObject([{ implicit: true, positions: [] }])
})

test('codes have their common names', () => {
  const names = ['m', '27551', 'h', '21839', 'a', '17802', '17596', 'q', '123'].map(modName)
  expect(names).toEqual(['5mC', '5mC', '5hmC', '4mC', '6mA', 'pseU', 'inosine', 'q', '123'])
})
