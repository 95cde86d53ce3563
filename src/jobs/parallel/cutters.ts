// Where a stream of reads may be cut into pieces.

import { MB } from '../../core/limits.ts'
import type { Read } from '../../io/bam/read.ts'
import { isBefore, type Locus, type Span } from '../../io/genome/span.ts'
import { packedSize } from './packed-reads.ts'
import type { PieceSize } from './piece-size.ts'

export interface Cut {
  /** Where the windows of the two pieces meet. Undefined if the stream is not cut by position. */
  locus: Locus | undefined
  /** The reads before the cut that the next piece needs too. */
  repeated: Read[]
}

export interface Cutter {
  /** Sees each read in turn. Returns a cut if the piece, now of `pieceBytes`, should end before this read. */
  cutBefore(read: Read, pieceBytes: number): Cut | undefined
}

/** Cuts between any two reads, or only after those that pass a test. */
export function cutterByRead(size: PieceSize, canCutAfter: (read: Read) => boolean = () => true): Cutter {
  let canCutHere = true
  return {
    cutBefore(read, pieceBytes) {
      const cuts = canCutHere && pieceBytes >= size.enough()
      canCutHere = canCutAfter(read)
      return cuts ? { locus: undefined, repeated: [] } : undefined
    },
  }
}

/** The most that is held of the reads that may cross the next cut. Where they are more, the stream is not cut. */
const MAX_HELD_BYTES = 16 * MB
/** The held reads are looked through after this many bytes of new ones. */
const REVIEW_BYTES = MB
/** A read keeps its whole inflated chunk alive. One that is still held after this many reviews is copied out of it. */
const REVIEWS_BEFORE_COPY = 8

interface HeldRead {
  read: Read
  reviews: number
}

/** Cuts a sorted stream between two positions, and repeats the reads that cross the cut. */
export class CutterByPosition implements Cutter {
  private readonly window: Span
  private readonly margin: number
  private readonly withQualities: boolean
  private readonly size: PieceSize
  /** The reads that may reach the next cut, in order. */
  private held: HeldRead[] = []
  private heldBytes = 0
  private bytesSinceReview = 0
  /** On the current contig, reads that are no longer held reach up to here. */
  private unheldReach = -Infinity
  private last: Read | undefined

  /** Cuts lie inside `window`. A piece also gets the reads within `margin` of its own window. */
  constructor(window: Span, margin: number, withQualities: boolean, size: PieceSize) {
    this.window = window
    this.margin = margin
    this.withQualities = withQualities
    this.size = size
  }

  cutBefore(read: Read, pieceBytes: number): Cut | undefined {
    if (!read.mapped) return undefined
    if (read.contigId !== this.last?.contigId) this.forgetContig()
    const cut = pieceBytes >= this.size.enough(this.heldBytes) ? this.tryCut(read) : undefined
    this.hold(read)
    return cut
  }

  private forgetContig(): void {
    this.held = []
    this.heldBytes = 0
    this.unheldReach = -Infinity
  }

  private tryCut(next: Read): Cut | undefined {
    const { last, margin, window } = this
    // Reads that are out of order stay in one piece, where the job will notice them.
    if (!last || next.contigId < last.contigId) return undefined
    const isNewContig = next.contigId > last.contigId
    const locus = { contig: next.contigId, position: isNewContig ? 0 : next.start - margin }
    // Results up to a margin past the last read's start may have been given out already.
    if (!isNewContig && locus.position <= last.start + margin) return undefined
    if (locus.position - margin < this.unheldReach) return undefined
    if (!isBefore(window.from, locus) || !isBefore(locus, window.to)) return undefined
    const repeated = this.held.map(({ read }) => read).filter(read => read.indexEnd > locus.position - margin)
    return { locus, repeated }
  }

  private hold(read: Read): void {
    const bytes = packedSize(read, this.withQualities)
    this.last = read
    this.held.push({ read, reviews: 0 })
    this.bytesSinceReview += bytes
    if (this.bytesSinceReview >= REVIEW_BYTES) this.review(read.start)
  }

  /** Lets go of the reads that end before `position`, since no later cut can lie under them. */
  private review(position: number): void {
    this.bytesSinceReview = 0
    this.held = this.held.filter(({ read }) => read.indexEnd > position)
    this.heldBytes = this.held.reduce((sum, { read }) => sum + packedSize(read, this.withQualities), 0)
    if (this.heldBytes > MAX_HELD_BYTES) {
      this.unheldReach = this.held.reduce((reach, { read }) => Math.max(reach, read.indexEnd), this.unheldReach)
      this.held = []
      this.heldBytes = 0
    }
    for (const entry of this.held) {
      entry.reviews++
      if (entry.reviews === REVIEWS_BEFORE_COPY) entry.read = entry.read.copy(this.withQualities)
    }
  }
}
