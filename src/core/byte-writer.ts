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

  /** Makes room for `extraBytes` after `length`, without changing `length`. It may replace `bytes` and `view`. */
  reserve(extraBytes: number): void {
    if (this.length + extraBytes <= this.bytes.length) return
    const larger = new Uint8Array(Math.max(2 * this.bytes.length, this.length + extraBytes))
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
    const offset = this.advance(1)
    this.bytes[offset] = value
  }

  /** Appends a little-endian 32-bit integer. An unsigned value gives the right bits too. */
  int32(value: number): void {
    const offset = this.advance(4)
    this.view.setInt32(offset, value, true)
  }

  append(bytes: Uint8Array): void {
    const offset = this.advance(bytes.length)
    this.bytes.set(bytes, offset)
  }

  /** Appends text as UTF-8. */
  text(text: string): void {
    this.append(encodeText(text))
  }

  /** Returns a copy of what was written, and empties the writer. */
  take(): Uint8Array {
    const written = this.bytes.slice(0, this.length)
    this.length = 0
    return written
  }
}
