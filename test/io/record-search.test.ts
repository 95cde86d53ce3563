import { gunzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { firstRecordStart, guessRecordStart } from '../../src/io/bam/record-search.ts'
import { blockOf, withinBlock } from '../../src/io/bgzf/range.ts'
import { nodeRuntime } from '../../src/io/node/runtime.ts'
import { openBam } from '../../src/node.ts'
import { bamOf, encodeHeader } from '../fixtures/bam.ts'
import { randomGenome } from '../fixtures/genome.ts'
import { seeded } from '../fixtures/random.ts'
import { record } from '../fixtures/sam.ts'

/** Where a virtual offset lies in the file's content. */
function contentOffset(bam, offset) {
  const before = bam.subarray(0, blockOf(offset))
  return (before.length > 0 ? gunzipSync(before).length : 0) + withinBlock(offset)
}

function recordStarts(bam, contigs) {
  const content = gunzipSync(bam)
  const starts = []
  for (let at = encodeHeader(contigs).length; at < content.length; at += 4 + content.readInt32LE(at)) starts.push(at)
  return starts
}

/** Arrays that are mostly zeros, like those of ML and of move tables, come closest to looking like a record. */
function withSparseArrays(seed) {
  const random = seeded(seed)
  const sparse = () =>
    Array.from({ length: 3000 }, () => (random.chance(0.8) ? 0 : random.pick([1, 2, 3, 40, 65, 255])))
  const records = Array.from({ length: 60 }, (_, i) => record({ name: `r${i}`, tags: [`xx:B:C,${sparse()}`] }))
  return { contigs: [{ name: 'chr1', length: 1000 }], records }
}

test.each([
  ['random reads in small blocks', randomGenome(1, { reads: 200, length: 20_000, readLength: 500 }), 333],
  ['random reads in large blocks', randomGenome(2, { reads: 400, length: 20_000, readLength: 500 }), 9000],
  ['reads with sparse arrays', withSparseArrays(3), 1000],
])('a guess is the start of a record, in %s', async (_, genome, blockSize) => {
  const { bam } = bamOf(genome, blockSize)
  const starts = recordStarts(bam, genome.contigs)
  const { opened } = await openBam(bam)
  expect(contentOffset(bam, await firstRecordStart(opened))).toBe(starts[0])
  for (let percent = 0; percent < 80; percent += 2) {
    const fileOffset = Math.floor((bam.length * percent) / 100)
    const guess = await guessRecordStart(opened, fileOffset, nodeRuntime)
    expect(blockOf(guess)).toBeGreaterThanOrEqual(fileOffset)
    expect(starts).toContain(contentOffset(bam, guess))
  }
})

test('in a file without records nothing is found, and reading starts at its end', async () => {
  const { bam } = bamOf({ records: [] })
  const { opened } = await openBam(bam)
  expect(await guessRecordStart(opened, 0, nodeRuntime)).toBeUndefined()
  expect(contentOffset(bam, await firstRecordStart(opened))).toBe(gunzipSync(bam).length)
})
