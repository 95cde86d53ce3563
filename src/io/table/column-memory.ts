import { KB } from '../../core/limits.ts'

const BUFFER_BYTES = 256 * KB
const WORD_BYTES = 4

/**
 * Cuts the columns of batches out of larger buffers, since allocating an array costs as much as filling dozens of rows.
 * Nothing is given out twice, so a column starts as zeros, and stays valid for as long as it is held.
 */
export class ColumnMemory {
  private buffer = new ArrayBuffer(0)
  private used = 0

  integers(length: number): Int32Array {
    const offset = this.allocate(WORD_BYTES * length)
    return new Int32Array(this.buffer, offset, length)
  }

  floats(length: number): Float32Array {
    const offset = this.allocate(WORD_BYTES * length)
    return new Float32Array(this.buffer, offset, length)
  }

  bytes(length: number): Uint8Array {
    const offset = this.allocate(WORD_BYTES * Math.ceil(length / WORD_BYTES))
    return new Uint8Array(this.buffer, offset, length)
  }

  /** Returns an offset in `buffer`, which it may replace. */
  private allocate(byteCount: number): number {
    if (this.used + byteCount > this.buffer.byteLength) {
      this.buffer = new ArrayBuffer(Math.max(BUFFER_BYTES, byteCount))
      this.used = 0
    }
    this.used += byteCount
    return this.used - byteCount
  }
}
