import { encodeText } from '../../core/bytes.ts'
import { rowBuffer } from '../text/row-buffer.ts'

// Texts are copied eight bytes at a time, as doubles. That could change a NaN's bits, but no NaN occurs: its last two
// bytes would be 0xF0 or more, and then 0x7F or 0xFF. UTF-8 has no such pair, and texts are padded with zeros.

const WORD_BYTES = 8
const MAX_ASCII = 127
/** The most bytes of UTF-8 that one UTF-16 code unit takes. */
const MAX_BYTES_PER_UNIT = 3
const INITIAL_WORDS = 512

const rowView = new DataView(rowBuffer.buffer)

/**
 * Holds the texts that the rows of one batch repeat, such as a read's name. Unlike `packText`, adding a text allocates
 * nothing, which matters because every read brings new ones.
 */
export class TextPool {
  private bytes = new Uint8Array(WORD_BYTES * INITIAL_WORDS)
  private view = new DataView(this.bytes.buffer)
  private used = 0

  get byteCount(): number {
    return this.used
  }

  clear(): void {
    this.used = 0
  }

  /** Returns the text's place in the pool. A word there holds its length in bytes, and the text follows. */
  add(text: string): number {
    this.reserve(2 * WORD_BYTES + MAX_BYTES_PER_UNIT * text.length)
    const place = this.used
    const length = this.copyIn(text, place + WORD_BYTES)
    this.view.setInt32(place, length, true)
    let end = place + WORD_BYTES + length
    do {
      this.bytes[end++] = 0
    } while (end % WORD_BYTES !== 0)
    this.used = end
    return place
  }

  /** Writes a text into `rowBuffer`, and returns the offset at which it ends. It may overwrite eight more bytes. */
  put(offset: number, place: number): number {
    const { view } = this
    const length = view.getInt32(place, true)
    let copied = 0
    do {
      rowView.setFloat64(offset + copied, view.getFloat64(place + WORD_BYTES + copied, true), true)
      copied = (copied + WORD_BYTES) | 0
    } while (copied < length)
    return (offset + length) | 0
  }

  /** Returns the number of bytes written. */
  private copyIn(text: string, start: number): number {
    const { bytes } = this
    for (let i = 0; i < text.length; i++) {
      const unit = text.charCodeAt(i)
      if (unit > MAX_ASCII) {
        const encoded = encodeText(text)
        bytes.set(encoded, start)
        return encoded.length
      }
      bytes[start + i] = unit
    }
    return text.length
  }

  private reserve(byteCount: number): void {
    if (this.used + byteCount <= this.bytes.length) return
    const larger = new Uint8Array(2 * (this.used + byteCount))
    larger.set(this.bytes)
    this.bytes = larger
    this.view = new DataView(larger.buffer)
  }
}
