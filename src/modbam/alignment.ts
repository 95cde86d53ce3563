import { CIGAR_WORD_BYTES, isAligned, queryLength, referenceLength } from '../io/bam/cigar.ts'
import type { Read } from '../io/bam/read.ts'

/** The reference position of a base that is inserted, clipped, or on an unmapped read. */
export const UNALIGNED = -1

/** Converts the first `count` of some ascending positions in SEQ to reference positions, and writes them to `out`. */
export function toReference(read: Read, positions: Int32Array, count: number, out: Int32Array): void {
  const { view } = read
  const cigarEnd = read.mapped ? read.cigarEnd : read.cigarAt
  let queryPosition = 0
  let reference = read.start
  let i = 0
  for (let wordAt = read.cigarAt; wordAt < cigarEnd && i < count; wordAt += CIGAR_WORD_BYTES) {
    const word = view.getInt32(wordAt, true)
    const offset = reference - queryPosition
    // This is 0 if the operation aligns bases, and otherwise -1. ORing with -1 gives `UNALIGNED` without a branch.
    const unalignedMask = Number(isAligned(word)) - 1
    queryPosition += queryLength(word)
    reference += referenceLength(word)
    for (; i < count && positions[i] < queryPosition; i++) out[i] = (positions[i] + offset) | unalignedMask
  }
  out.fill(UNALIGNED, i, count)
}

/**
 * Calls `visit` with the [start, end) in SEQ of each CIGAR operation that has bases, and with the reference position of
 * its first base, or `UNALIGNED`. An unmapped read is one unaligned stretch.
 */
export function forEachStretch(read: Read, visit: (start: number, end: number, reference: number) => void): void {
  const cigarEnd = read.mapped ? read.cigarEnd : read.cigarAt
  let queryPosition = 0
  let reference = read.start
  for (let wordAt = read.cigarAt; wordAt < cigarEnd; wordAt += CIGAR_WORD_BYTES) {
    const word = read.view.getInt32(wordAt, true)
    const length = queryLength(word)
    if (length > 0) visit(queryPosition, queryPosition + length, isAligned(word) ? reference : UNALIGNED)
    queryPosition += length
    reference += referenceLength(word)
  }
  if (queryPosition < read.length) visit(queryPosition, read.length, UNALIGNED)
}

/** Calls `visit` with the [start, end) in SEQ of each run of aligned bases. A deletion or an intron does not end a run. */
export function forEachAlignedRun(read: Read, visit: (start: number, end: number) => void): void {
  const { view, cigarAt } = read
  const cigarEnd = read.mapped ? read.cigarEnd : cigarAt
  let runStart = 0
  let queryPosition = 0
  for (let wordAt = cigarAt; wordAt < cigarEnd; wordAt += CIGAR_WORD_BYTES) {
    const word = view.getInt32(wordAt, true)
    const length = queryLength(word)
    if (length > 0 && !isAligned(word)) {
      if (runStart < queryPosition) visit(runStart, queryPosition)
      runStart = queryPosition + length
    }
    queryPosition += length
  }
  if (runStart < queryPosition) visit(runStart, queryPosition)
}
