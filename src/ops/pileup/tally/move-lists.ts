// The moves that one read's calls make, before they are added to pages. tally.ts explains the terms.

import { integerScratch, reserveIntegers } from '../../../core/scratch.ts'
import { CIGAR_WORD_BYTES, isAligned, queryLength, referenceLength } from '../../../io/bam/cigar.ts'
import type { Read } from '../../../io/bam/read.ts'

/** Where each move of the current read is: at first a position in SEQ, and after `alignMoves` one in the reference. */
export const movePositions = integerScratch()
/** The column that each of those moves goes to. */
export const moveColumns = integerScratch()

/** Moves out of the column `from`, in ascending order. They are the items [start, end) of the two arrays above. */
export interface MoveList {
  from: number
  start: number
  end: number
}

/** An empty list that starts at the item `start`, with room for `maxCount` moves. */
export function newMoveList(from: number, start: number, maxCount: number): MoveList {
  reserveIntegers(movePositions, start + maxCount)
  reserveIntegers(moveColumns, start + maxCount)
  return { from, start, end: start }
}

export function appendMove(list: MoveList, position: number, to: number): void {
  movePositions.integers[list.end] = position
  moveColumns.integers[list.end] = to
  list.end++
}

/** Converts a list's positions from SEQ to the reference, and removes the moves on bases that are not aligned. */
export function alignMoves({ view, cigarAt, cigarEnd, start }: Read, list: MoveList): void {
  const positions = movePositions.integers
  const columns = moveColumns.integers
  const { end } = list
  let next = list.start
  let kept = list.start
  let queryPosition = 0
  let reference = start
  for (let wordAt = cigarAt; wordAt < cigarEnd && next < end; wordAt += CIGAR_WORD_BYTES) {
    const word = view.getInt32(wordAt, true)
    const distance = (reference - queryPosition) | 0
    const step = Number(isAligned(word))
    queryPosition += queryLength(word)
    reference += referenceLength(word)
    for (; next < end && positions[next] < queryPosition; next++) {
      positions[kept] = (positions[next] + distance) | 0
      columns[kept] = columns[next]
      kept = (kept + step) | 0
    }
  }
  list.end = kept
}
