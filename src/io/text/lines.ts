import { type Chunks, concat } from '../../core/bytes.ts'
import { tooLarge } from '../../core/limits.ts'

export const LF = 10
export const CR = 13

/** Cuts bytes into lines that end in LF or CRLF, keeping back one that is not whole yet. */
export class LineSplitter {
  /** Bytes in the lines given out so far, line ends included. */
  consumed = 0
  /** The 1-based number of the line given out last. */
  number = 0
  private pieces: Uint8Array[] = []
  private pending = 0
  private readonly limit: number

  constructor(limit: number) {
    this.limit = limit
  }

  *push(chunk: Uint8Array): Generator<Uint8Array> {
    let start = 0
    for (let end = chunk.indexOf(LF); end >= 0; end = chunk.indexOf(LF, start)) {
      this.keep(chunk.subarray(start, end))
      start = end + 1
      this.consumed++
      yield this.take()
    }
    if (start < chunk.length) this.keep(chunk.subarray(start))
  }

  /** The last line, if no line end followed it. */
  *finish(): Generator<Uint8Array> {
    if (this.pending > 0) yield this.take()
  }

  private keep(piece: Uint8Array): void {
    this.pieces.push(piece)
    this.pending += piece.length
    if (this.pending > this.limit) throw tooLarge(`line ${this.number + 1}`, this.limit)
  }

  private take(): Uint8Array {
    const line = concat(this.pieces)
    this.pieces = []
    this.pending = 0
    this.consumed += line.length
    this.number++
    return line[line.length - 1] === CR ? line.subarray(0, -1) : line
  }
}

/** Each chunk's lines. Take them all before asking for the next chunk's. */
export async function* linesOf(chunks: Chunks, splitter: LineSplitter): AsyncIterable<Iterable<Uint8Array>> {
  for await (const chunk of chunks) yield splitter.push(chunk)
  yield splitter.finish()
}
