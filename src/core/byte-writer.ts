import { encodeText, viewOf } from './bytes.ts'

/** A growing buffer. Hot loops `reserve` once, write through `bytes` or `view`, and then set `length`. */
export class ByteWriter {
  bytes: Uint8Array
  view: DataView
  length = 0

  constructor(capacity = 1024) {
    this.bytes = new Uint8Array(capacity)
    this.view = viewOf(this.bytes)
  }

  reserve(more: number): void {
    if (this.length + more <= this.bytes.length) return
    const larger = new Uint8Array(Math.max(2 * this.bytes.length, this.length + more))
    larger.set(this.bytes.subarray(0, this.length))
    this.bytes = larger
    this.view = viewOf(larger)
  }

  /** Makes room for `count` bytes at the end, and returns where they start. It may replace `bytes` and `view`. */
  advance(count: number): number {
    this.reserve(count)
    this.length += count
    return this.length - count
  }

  byte(value: number): void {
    const at = this.advance(1)
    this.bytes[at] = value
  }

  /** Little-endian; an unsigned value wraps to the same bits. */
  int32(value: number): void {
    const at = this.advance(4)
    this.view.setInt32(at, value, true)
  }

  append(bytes: Uint8Array): void {
    const at = this.advance(bytes.length)
    this.bytes.set(bytes, at)
  }

  text(text: string): void {
    this.append(encodeText(text))
  }

  /** A copy of what was written; the writer starts again. */
  take(): Uint8Array {
    const written = this.bytes.slice(0, this.length)
    this.length = 0
    return written
  }
}
