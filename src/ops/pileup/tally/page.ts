import { grownTo } from '../../../core/arrays.ts'
import type { Columns } from './columns.ts'
import { PAGE, type Subtotal, sum, takeSubtotal } from './table.ts'

/** Past this many moves a subtotal is the smaller way to hold a page, so depth costs no memory. */
const MAX_MOVES = 2 ** 17

/** What the reads so far have left on `PAGE` positions. */
export class Page {
  /** Its first position, divided by `PAGE`. */
  index = 0
  /** At each position, what the first read to cover it has there, packed as a read's sequence is; 0 if none has. */
  readonly backbone = new Int32Array(PAGE / 8)
  moves: Int32Array = new Int32Array(0)
  length = 0
  /** Only a very deep page has one: the sum of the moves that are no longer in `moves`. */
  subtotal: Subtotal | undefined
  /** The offsets that have been touched lie in [low, high). */
  low = PAGE
  high = 0

  /** Makes room for `count` more moves. It may replace `moves` and change `length`. */
  reserve(count: number, columns: Columns): void {
    if (this.length + count <= this.moves.length) return
    if (this.length >= MAX_MOVES) {
      sum(this.subtotal, this.moves, this.length, columns.marks)
      this.subtotal = takeSubtotal()
      this.length = 0
    }
    this.moves = grownTo(this.moves, this.length + count)
  }

  touch(low: number, high: number): void {
    this.low = Math.min(this.low, low)
    this.high = Math.max(this.high, high)
  }

  reset(): void {
    this.backbone.fill(0, this.low >> 3, (this.high + 7) >> 3)
    this.length = 0
    this.subtotal = undefined
    this.low = PAGE
    this.high = 0
  }
}
