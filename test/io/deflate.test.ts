import { gunzipSync, inflateRawSync } from 'node:zlib'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { blocksIn } from '../../src/io/bgzf/block.ts'
import { deflateTable } from '../../src/io/deflate/deflate.ts'
import { codeLengths } from '../../src/io/deflate/huffman.ts'
import { compressesAsWell, deflateTableBlocks } from '../../src/io/node/deflate-table-blocks.ts'

const BLOCK = 0xff00

function randomBytes(length, alphabet, seed) {
  let state = seed | 1
  return Uint8Array.from({ length }, () => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0
    return (state >>> 8) % alphabet
  })
}

/** Random bytes in which stretches are copies of earlier ones, at any distance and of any length. */
const repetitive = fc
  .record({
    length: fc.oneof(fc.nat(40), fc.nat(BLOCK), fc.constant(BLOCK)),
    alphabet: fc.constantFrom(1, 2, 12, 256),
    seed: fc.integer(),
    copies: fc.array(fc.tuple(fc.nat(BLOCK), fc.nat(BLOCK), fc.nat(700)), { maxLength: 200, size: 'max' }),
  })
  .map(({ length, alphabet, seed, copies }) => {
    const bytes = randomBytes(length, alphabet, seed)
    for (const [to, from, count] of copies) bytes.copyWithin(to, from, from + count)
    return bytes
  })

test('zlib inflates what the table compressor deflates', () => {
  const roundTrips = bytes => inflateRawSync(deflateTable(bytes)).equals(bytes)
  fc.assert(fc.property(repetitive, roundTrips), { seed: 1, numRuns: 150 })
})

test.each([32_767, 32_768, 32_769])('a repeat at the distance %i survives', distance => {
  const bytes = new Uint8Array(distance + 300).fill(7)
  const text = randomBytes(300, 256, 5)
  bytes.set(text)
  bytes.set(text, distance)
  expect(inflateRawSync(deflateTable(bytes)).equals(bytes)).toBe(true)
})

test('counts that would need long codes get a complete code within the limit', () => {
  const counts = Int32Array.from({ length: 22 }, (_, i) => Math.round(1.62 ** i))
  const lengths = codeLengths(counts, 15)
  expect(Math.max(...lengths)).toBeLessThanOrEqual(15)
  expect(lengths.reduce((sum, length) => sum + 2 ** -length, 0)).toBe(1)
})

test('content that does not compress still fits its blocks', () => {
  const content = randomBytes(2 * BLOCK + 5, 256, 3)
  const blocks = deflateTableBlocks(content)
  expect([...blocksIn(blocks)]).toHaveLength(3)
  expect(gunzipSync(blocks).equals(content)).toBe(true)
})

test('it is chosen for rows of a bedMethyl, and not for text with only short repeats', () => {
  const row = start =>
    `chr1\t${start}\t${start + 1}\ta\t9\t+\t${start}\t${start + 1}\t255,0,0\t9\t0.00\t0\t9\t0\t0\t0\t0\t0\n`
  const rows = Array.from({ length: 1000 }, (_, i) => row(1e6 + 3 * i)).join('')
  const letters = Buffer.from(randomBytes(1500, 26, 9).map(letter => 97 + letter)).toString()
  const words = Array.from(randomBytes(12_000, 250, 4), word => letters.slice(5 * word, 5 * word + 5)).join('')
  expect(compressesAsWell(Buffer.from(rows), 4)).toBe(true)
  expect(compressesAsWell(Buffer.from(words), 4)).toBe(false)
})
