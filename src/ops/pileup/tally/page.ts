import { growKeepingContents } from '../../../core/arrays.ts'
import type { Columns } from './columns.ts'
import { PAGE_SIZE, type Subtotal, sumMoves, takeSubtotal } from './table.ts'

/** Beyond this many moves, a subtotal takes less memory than the moves do. So memory does not grow with depth. */
const MAX_MOVES = 2 ** 17

/** The backbone and the moves of `PAGE_SIZE` consecutive reference positions. tally.ts explains these terms. */
export class Page {
  /** The page's first position, divided by `PAGE_SIZE`. */
  index = 0
  /** The packed base (see modbam/sequence.ts) of the first read to cover each position, or 0 if no read has. */
  readonly backbone = new Int32Array(PAGE_SIZE / 8)
  /** The first `moveCount` entries are the moves, as `packMove` gives them. */
  moves: Int32Array = new Int32Array(0)
  moveCount = 0
  /** The sum of the moves that are no longer in `moves`. Only a very deep page has one. */
  subtotal: Subtotal | undefined
  /** All the offsets in use lie in [low, high). */
  low = PAGE_SIZE
  high = 0

  /** Makes room for `count` more moves. It may replace `moves` and change `moveCount`. */
  reserve(count: number, columns: Columns): void {
    if (this.moveCount + count <= this.moves.length) return
    if (this.moveCount >= MAX_MOVES) {
      sumMoves(this.subtotal, this.moves, this.moveCount, columns.marks)
      this.subtotal = takeSubtotal()
      this.moveCount = 0
    }
    this.moves = growKeepingContents(this.moves, this.moveCount + count)
  }

  /** Widens the range of offsets in use to include [low, high). */
  markUsed(low: number, high: number): void {
    this.low = Math.min(this.low, low)
    this.high = Math.max(this.high, high)
  }

  /** Empties the page, so that it can be reused for other positions. */
  reset(): void {
    this.backbone.fill(0, this.low >> 3, (this.high + 7) >> 3)
    this.moveCount = 0
    this.subtotal = undefined
    this.low = PAGE_SIZE
    this.high = 0
  }
}
