import { firstBases, ONES, PAD, sequence } from '../../../modbam/sequence.ts'
import type { Columns } from './columns.ts'
import type { Page } from './page.ts'
import { cellOf, move, PAGE } from './table.ts'

// A stretch of the read at hand, laid out along one page of the reference and packed as its sequence is.
// The arrays belong to the module for the same reason as `sequence`, and hold as briefly.

/** Stands for a deletion among packed bases. */
export const GAP = 3

const projected = new Int32Array(PAGE / 8 + 1)
const backbone = new Int32Array(PAGE / 8)
const differing = new Int32Array(PAGE / 8 + 1)
const columnOf = new Uint8Array(16)
const moves = new Int32Array(PAGE)

/** Puts `count` bases from `query` at `offset`. It keeps what lies before, and may overwrite what follows. */
export function projectBases(query: number, offset: number, count: number): void {
  const { words } = sequence
  const first = offset >> 3
  const last = (offset + count - 1) >> 3
  const shift = ((query - offset) & 7) << 2
  const distance = PAD + ((query - offset) >> 3)
  const before = projected[first]
  let high = words[first + distance]
  for (let at = first; at <= last; at++) {
    const low = words[(at + distance + 1) | 0]
    // In two steps, since a shift by 32 is a shift by none.
    projected[at] = (high << shift) | ((low >>> 1) >>> (31 - shift))
    high = low
  }
  const kept = firstBases(offset & 7)
  projected[first] = (before & kept) | (projected[first] & ~kept)
}

/** As `projectBases`, for a deletion. */
export function projectGap(offset: number, count: number): void {
  const first = offset >> 3
  const kept = firstBases(offset & 7)
  projected[first] = (projected[first] & kept) | ((GAP * ONES) & ~kept)
  projected[first + 1] = GAP * ONES
  for (let at = first + 2; at <= (offset + count - 1) >> 3; at++) projected[at] = GAP * ONES
}

/** A 1 for each of a word's eight positions that is not zero. */
function occupied(word: number): number {
  const pairs = word | (word >>> 2)
  return (pairs | (pairs >>> 1)) & ONES
}

/** Listing the words that differ takes no branch; asking about each in turn would be mispredicted all the time. */
function listDiffering(first: number, end: number): number {
  let count = 0
  for (let at = first; at < end; at++) {
    differing[count] = at
    count = (count + 1 - (Math.clz32(projected[at] ^ backbone[at]) >> 5)) | 0
  }
  return count
}

/** Returns how many moves it made. */
function moveDifferences(page: Page, count: number, strand: number): number {
  let length = 0
  for (let i = 0; i < count; i++) {
    const at = differing[i]
    const word = projected[at]
    const old = backbone[at]
    const covered = occupied(old)
    if (covered !== ONES) page.backbone[at] = old | (word & ~Math.imul(covered, 15))
    for (let left = occupied(word ^ old) & occupied(word) & covered; left !== 0; ) {
      const zeros = Math.clz32(left)
      const shift = 31 - zeros
      const cell = cellOf((at << 3) | (zeros >> 2), strand)
      moves[length++] = move(cell, columnOf[(old >>> shift) & 15], columnOf[(word >>> shift) & 15])
      left ^= 1 << shift
    }
  }
  return length
}

/**
 * Compares the projected offsets [from, to) with the page's backbone. Where that is still empty the read fills it;
 * where it differs, a move takes the read's count from the column of the backbone's base to that of its own.
 */
export function compareProjection(
  page: Page,
  from: number,
  to: number,
  strand: number,
  defaults: Uint8Array,
  columns: Columns,
): void {
  projected[from >> 3] &= ~firstBases(from & 7)
  projected[to >> 3] &= firstBases(to & 7)
  backbone.set(page.backbone)
  columnOf.set(defaults)
  const count = moveDifferences(page, listDiffering(from >> 3, (to + 7) >> 3), strand)
  page.touch(from, to)
  page.reserve(count, columns)
  page.moves.set(moves.subarray(0, count), page.length)
  page.length += count
}
