import { MB } from '../../core/limits.ts'
import { MAX_UNWRITTEN_BYTES } from '../../io/node/threads/output-slabs.ts'

/** Until a piece has shown how much output the job makes, pieces stay this small. */
const FIRST_PIECE_BYTES = 4 * MB
const MIN_PIECE_BYTES = MB / 8
/** A piece's output should fit in what its worker may hold, or the worker would stand still until its turn came. */
const OUTPUT_PER_PIECE = MAX_UNWRITTEN_BYTES / 3
/** A read that crosses a cut is done twice. A piece is at least this many times as large as the reads at its end. */
const MIN_SIZE_PER_OVERLAP = 4

/** Chooses how large pieces are, from how much output the pieces so far have made. */
export class PieceSize {
  private readonly maxBytes: number
  private readonly forcedBytes: number | undefined
  private wantedBytes: number

  /** `forcedBytes` is for tests, which want tiny pieces whatever they cost. */
  constructor(maxBytes: number, forcedBytes: number | undefined) {
    this.maxBytes = Math.max(MIN_PIECE_BYTES, maxBytes)
    this.forcedBytes = forcedBytes
    this.wantedBytes = Math.min(this.maxBytes, FIRST_PIECE_BYTES)
  }

  /** No piece need be cut more finely than this. */
  get smallest(): number {
    return this.forcedBytes ?? MIN_PIECE_BYTES
  }

  /** The size at which a piece ends, if `overlapBytes` of it must be done again in the next. */
  enough(overlapBytes = 0): number {
    return this.forcedBytes ?? Math.max(this.wantedBytes, MIN_SIZE_PER_OVERLAP * overlapBytes)
  }

  /** Hears of a finished piece. */
  observe(inputBytes: number, outputBytes: number): void {
    const fitting = (OUTPUT_PER_PIECE * inputBytes) / Math.max(1, outputBytes)
    this.wantedBytes = Math.max(MIN_PIECE_BYTES, Math.min(this.maxBytes, fitting))
  }
}
