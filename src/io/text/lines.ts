import { type Chunks, concat } from '../../core/bytes.ts'
import { tooLarge } from '../../core/limits.ts'

export const LF = 10
export const CR = 13

/** Splits chunks of bytes into lines that end in LF or CRLF. An unfinished line is kept for the next chunk. */
export class LineSplitter {
  /** The bytes in the lines yielded so far, including their line ends. */
  consumed = 0
  /** The 1-based number of the line that was yielded last. */
  number = 0
  /** The parts of the unfinished line. */
  private pieces: Uint8Array[] = []
  private pendingBytes = 0
  private readonly maxLineBytes: number

  constructor(maxLineBytes: number) {
    this.maxLineBytes = maxLineBytes
  }

  /** Yields the lines that end in this chunk, without their line ends. */
  *push(chunk: Uint8Array): Generator<Uint8Array> {
    let start = 0
    for (let end = chunk.indexOf(LF); end >= 0; end = chunk.indexOf(LF, start)) {
      this.addPiece(chunk.subarray(start, end))
      start = end + 1
      this.consumed++
      yield this.takeLine()
    }
    if (start < chunk.length) this.addPiece(chunk.subarray(start))
  }

  /** Yields the last line, if no line end followed it. */
  *finish(): Generator<Uint8Array> {
    if (this.pendingBytes > 0) yield this.takeLine()
  }

  private addPiece(piece: Uint8Array): void {
    this.pieces.push(piece)
    this.pendingBytes += piece.length
    if (this.pendingBytes > this.maxLineBytes) throw tooLarge(`line ${this.number + 1}`, this.maxLineBytes)
  }

  private takeLine(): Uint8Array {
    const line = concat(this.pieces)
    this.pieces = []
    this.pendingBytes = 0
    this.consumed += line.length
    this.number++
    return line[line.length - 1] === CR ? line.subarray(0, -1) : line
  }
}

/** Yields the lines of each chunk as one group. The caller must finish a group before it asks for the next. */
export async function* linesOf(chunks: Chunks, splitter: LineSplitter): AsyncIterable<Iterable<Uint8Array>> {
  for await (const chunk of chunks) yield splitter.push(chunk)
  yield splitter.finish()
}
