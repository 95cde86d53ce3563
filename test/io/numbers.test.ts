import fc from 'fast-check'
import { expect, test } from 'vitest'
import { shortestFloat } from '../../src/core/numbers.ts'
import { putInteger, putPercent, putShare, rowBuffer } from '../../src/io/text/row-buffer.ts'
import { text } from '../fixtures/sam.ts'
import { percentText } from '../reference/naive-pileup.ts'

const upTo = end => text(rowBuffer.subarray(0, end))

test('integers print as JavaScript prints them', () => {
  const values = fc.oneof(fc.nat(1100), fc.nat(2 ** 31 - 1))
  fc.assert(
    fc.property(values, value => upTo(putInteger(0, value)) === `${value}`),
    { seed: 1, numRuns: 5000 },
  )
})

test('percentages round as an exact decimal expansion does, a tie to the even digit', () => {
  expect([1, 3].map(part => upTo(putPercent(0, part, 32)))).toEqual(['3.12', '9.38'])
  const pairs = Array.from({ length: 300 }, (_, i) => Array.from({ length: i + 2 }, (_, part) => [part, i + 1])).flat()
  expect(pairs.filter(([part, whole]) => upTo(putPercent(0, part, whole)) !== percentText(part, whole))).toEqual([])
})

test('a share prints the same when its text is remembered', () => {
  const pairs = Array.from({ length: 140 }, (_, i) => Array.from({ length: i + 2 }, (_, part) => [part, i + 1])).flat()
  const isWrong = ([part, whole]) =>
    upTo(putShare(0, part, whole)) !== `${whole}\t${percentText(part, whole)}\t${part}\t`
  expect([...pairs, ...pairs].filter(isWrong)).toEqual([])
})

test('the shortest decimal of a single-precision number', () => {
  expect([0, 1, 0.1, 1 / 3, 1e-7, 1200, -2.5].map(shortestFloat)).toEqual([
    '0',
    '1',
    '0.1',
    '0.33333334',
    '0.0000001',
    '1200',
    '-2.5',
  ])
})
