import { fixedMemory, smallIndex } from '../../../core/arrays.ts'
import { firstBasesMask, ONES, PADDING_WORDS, sequence } from '../../../modbam/sequence.ts'
import type { Columns } from './columns.ts'
import type { Page } from './page.ts'
import { cellOf, PAGE_SIZE, packMove } from './table.ts'

// Finds where a read differs from a page's backbone. The read is first "projected": its bases are copied to the offsets
// that they align to, without its insertions and with `DELETED_BASE` at its deletions. Both are packed eight bases to a
// word (see modbam/sequence.ts), so one comparison checks eight positions.

/** The packed base that stands for a deletion. A, C, G and T are 1, 2, 4 and 8, so 3 is free. */
export const DELETED_BASE = 3

const DELETED_WORD = DELETED_BASE * ONES

// These scratch arrays are module constants because V8 drops most checks on such arrays. That is also why the page's
// backbone and the read's default columns are copied into them. Nothing may await or yield while they are in use.
const projected = new Int32Array(PAGE_SIZE / 8 + 1)
const backbone = new Int32Array(PAGE_SIZE / 8)
const differingWords = new Int32Array(PAGE_SIZE / 8 + 1)
const defaultColumns = new Uint8Array(fixedMemory(16))
const moves = new Int32Array(PAGE_SIZE)

/**
 * Copies `count` bases of SEQ, from `queryPosition` on, to `offset` in the projection. Earlier offsets are kept, but
 * later ones may be overwritten.
 */
export function projectBases(queryPosition: number, offset: number, count: number): void {
  const { words } = sequence
  const first = offset >> 3
  const last = (offset + count - 1) >> 3
  // Unless the two positions differ by a multiple of 8, each projected word is made of the end of one word of SEQ and
  // the start of the next.
  const shift = ((queryPosition - offset) & 7) << 2
  const wordDistance = PADDING_WORDS + ((queryPosition - offset) >> 3)
  const firstWordBefore = projected[first]
  let current = words[first + wordDistance]
  for (let wordIndex = first; wordIndex <= last; wordIndex++) {
    const next = words[(wordIndex + wordDistance + 1) | 0]
    // The right shift takes two steps, because JavaScript treats a shift by 32 as a shift by 0.
    projected[wordIndex] = (current << shift) | ((next >>> 1) >>> (31 - shift))
    current = next
  }
  const keptMask = firstBasesMask(offset & 7)
  projected[first] = (firstWordBefore & keptMask) | (projected[first] & ~keptMask)
}

/**
 * Writes `count` deleted bases at `offset` in the projection. Earlier offsets are kept, but later ones may be
 * overwritten.
 */
export function projectDeletion(offset: number, count: number): void {
  const first = offset >> 3
  const keptMask = firstBasesMask(offset & 7)
  projected[first] = (projected[first] & keptMask) | (DELETED_WORD & ~keptMask)
  projected[first + 1] = DELETED_WORD
  for (let wordIndex = first + 2; wordIndex <= (offset + count - 1) >> 3; wordIndex++) {
    projected[wordIndex] = DELETED_WORD
  }
}

/** Flags the digits of a word that are not 0, by folding the four bits of each digit into its lowest. */
function flagNonZero(word: number): number {
  const pairs = word | (word >>> 2)
  return (pairs | (pairs >>> 1)) & ONES
}

/** 1 if two words differ, and otherwise 0, without a branch. Only 0 has 32 leading zeros. */
const differs = (a: number, b: number): number => 1 - (Math.clz32(a ^ b) >> 5)

function listIfDiffering(wordIndex: number, count: number): number {
  differingWords[count] = wordIndex
  return (count + differs(projected[wordIndex], backbone[wordIndex])) | 0
}

/**
 * Lists the words in [first, end) that differ from the backbone, and returns how many there are. Every word is written
 * to the list, but the list grows only if it differs, because a branch here would often be mispredicted.
 */
function listDifferingWords(first: number, end: number): number {
  let count = 0
  // Two words are taken at a time, which halves the loop's own cost.
  const last = end - 1
  let wordIndex = smallIndex(first)
  for (; wordIndex < last; wordIndex = smallIndex(wordIndex + 2)) {
    count = listIfDiffering(wordIndex + 1, listIfDiffering(wordIndex, count))
  }
  if (wordIndex === last) count = listIfDiffering(wordIndex, count)
  return count
}

/** Writes a move for each mismatch in the first `count` differing words, and returns the number of moves. */
function makeMoves(page: Page, count: number, strand: number): number {
  const listed = differingWords
  const readWords = projected
  const backboneWords = backbone
  const columnOfBase = defaultColumns
  const out = moves
  const strandBit = strand & 1
  let moveCount = 0
  for (let i = 0; i < count; i++) {
    const wordIndex = listed[i]
    const readWord = readWords[wordIndex]
    const backboneWord = backboneWords[wordIndex]
    const covered = flagNonZero(backboneWord)
    // The read becomes the backbone wherever that is still empty. Multiplying flags by 15 makes them a mask.
    if (covered !== ONES) page.backbone[wordIndex] = backboneWord | (readWord & ~Math.imul(covered, 15))
    let mismatches = flagNonZero(readWord ^ backboneWord) & flagNonZero(readWord) & covered
    while (mismatches !== 0) {
      // Take the leftmost flag that is left, and then clear it.
      const leadingZeros = Math.clz32(mismatches)
      const shift = 31 - leadingZeros
      const cell = cellOf((wordIndex << 3) | (leadingZeros >> 2), strandBit)
      const from = columnOfBase[(backboneWord >>> shift) & 15]
      const to = columnOfBase[(readWord >>> shift) & 15]
      out[moveCount] = packMove(cell, from, to)
      moveCount = (moveCount + 1) | 0
      mismatches ^= 1 << shift
    }
  }
  return moveCount
}

/**
 * Compares the projected offsets [from, to) with the page's backbone. Where the backbone is still empty, the read fills
 * it. Where they differ, a move takes the read's count from the column of the backbone's base to the column of the
 * read's base.
 */
export function compareWithBackbone(
  page: Page,
  from: number,
  to: number,
  strand: number,
  readDefaultColumns: Uint8Array,
  columns: Columns,
): void {
  // Clear the leftovers of other reads from the first and the last word.
  projected[from >> 3] &= ~firstBasesMask(from & 7)
  projected[to >> 3] &= firstBasesMask(to & 7)
  backbone.set(page.backbone)
  defaultColumns.set(readDefaultColumns)
  const differingCount = listDifferingWords(from >> 3, (to + 7) >> 3)
  const count = makeMoves(page, differingCount, strand)
  page.markUsed(from, to)
  page.reserve(count, columns)
  page.moves.set(moves.subarray(0, count), page.moveCount)
  page.moveCount += count
}
