import { firstBases, ONES, PAD } from '../../../modbam/sequence.ts'
import type { Page } from './page.ts'
import { cellOf, move, PAGE } from './table.ts'

/** Stands for a deletion among packed bases. */
export const GAP = 3

/** A stretch of one read, laid out along a page of the reference and packed eight positions to a word. */
export class Projection {
  private readonly words = new Int32Array(PAGE / 8 + 1)
  private readonly differing = new Int32Array(PAGE / 8 + 1)

  /** Puts `count` bases from `query` at `offset`. It keeps what lies before, and may overwrite what follows. */
  copy(source: Int32Array, query: number, offset: number, count: number): void {
    const { words } = this
    const first = offset >> 3
    const last = (offset + count - 1) >> 3
    const shift = 4 * ((query - offset) & 7)
    const distance = PAD + ((query - offset) >> 3)
    const before = words[first]
    let high = source[first + distance]
    for (let at = first; at <= last; at++) {
      const low = source[at + distance + 1]
      // In two steps, since a shift by 32 is a shift by none.
      words[at] = (high << shift) | ((low >>> 1) >>> (31 - shift))
      high = low
    }
    const kept = firstBases(offset & 7)
    words[first] = (before & kept) | (words[first] & ~kept)
  }

  /** As `copy`, for a deletion. */
  gap(offset: number, count: number): void {
    const { words } = this
    const kept = firstBases(offset & 7)
    words[offset >> 3] = (words[offset >> 3] & kept) | ((GAP * ONES) & ~kept)
    for (let at = (offset >> 3) + 1; at <= (offset + count - 1) >> 3; at++) words[at] = GAP * ONES
  }

  /**
   * Compares the offsets [from, to) with the page's backbone. Where that is still empty the read fills it; where it
   * differs, a move takes the read's count from the column of the backbone's base to that of its own.
   */
  compare(page: Page, from: number, to: number, strand: number, columnOf: Uint8Array, columns: number): void {
    const { words, differing } = this
    const { backbone } = page
    words[from >> 3] &= ~firstBases(from & 7)
    words[to >> 3] &= firstBases(to & 7)
    // Listing the words that differ takes no branch; asking about each in turn would be mispredicted all the time.
    let count = 0
    for (let at = from >> 3, end = (to + 7) >> 3; at < end; at++) {
      differing[count] = at
      count += 1 - (Math.clz32(words[at] ^ backbone[at]) >> 5)
    }
    page.touch(from, to)
    page.reserve(8 * count, columns)
    const { moves } = page
    let { length } = page
    for (let i = 0; i < count; i++) {
      const at = differing[i]
      const word = words[at]
      const old = backbone[at]
      const covered = occupied(old)
      backbone[at] = old | (word & ~Math.imul(covered, 15))
      for (let left = occupied(word ^ old) & occupied(word) & covered; left !== 0; left &= left - 1) {
        const shift = 31 - Math.clz32(left & -left)
        moves[length++] = move(
          cellOf(8 * at + 7 - (shift >> 2), strand),
          columnOf[(old >>> shift) & 15],
          columnOf[(word >>> shift) & 15],
        )
      }
    }
    page.length = length
  }
}

/** A 1 for each of a word's eight positions that is not zero. */
function occupied(word: number): number {
  const pairs = word | (word >>> 2)
  return (pairs | (pairs >>> 1)) & ONES
}
