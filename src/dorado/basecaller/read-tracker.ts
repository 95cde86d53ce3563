import { isPrimary } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { UUID_BYTES, uuidText } from '../../io/pod5/uuid.ts'
import { ReadNameTable } from './read-name-table.ts'

// Each read name has one integer of state. Its low bits are these flags, and the bits above them hold the number of
// the source that emitted a record with this name, or 0 if none has.

/** On the id of a pod5 read: the read, or a part of it, has been emitted. */
const CALLED = 1
/** On the id of a pod5 read: dorado split the read, and nothing says into how many parts. */
const SPLIT = 2
/** On the id of a pod5 read: two files hold the read, so dorado calls it twice. */
const IN_TWO_FILES = 4
/** On the name of a BAM record: its primary record has been emitted. */
const HAS_PRIMARY = 8
const SOURCE_SHIFT = 4

/** `CALLED` if a pod5 read came whole, `CALLED | SPLIT` if it came in parts, and 0 if it has not come. */
const callFlagsOf = (state: number): number => state & (CALLED | SPLIT)

/** The indexes in the name table of one file's reads. `end` is exclusive. */
interface IndexRange {
  start: number
  end: number
}

/**
 * Tracks which reads some pod5 files hold, and which of them have been emitted, so that none is lost or emitted twice.
 * The reads may come from several sources in turn. A source is one dorado process, or one BAM from an earlier run.
 */
export class ReadTracker {
  /** The number of distinct reads in the pod5 files. */
  pod5Reads = 0
  /** How many of the pod5 reads have come, whole or in parts. */
  calledPod5Reads = 0
  /** The primary records that have been emitted. */
  reads = 0
  bases = 0
  /** Reads that one source gave twice, and that were emitted once. */
  duplicates = 0
  /** Reads that were left out for their Q score. */
  lowQuality = 0
  /** The indexes of the reads that the current source gave, and that no pod5 file holds. */
  readonly unknownReads = new Set<number>()
  /** True if only some of the files' reads are wanted. */
  isSelection = false
  private readonly names = new ReadNameTable()
  private readonly files = new Map<string, IndexRange>()
  /** The secondary and supplementary records seen so far, for reads that are in two files. */
  private readonly seenAlignments = new Set<string>()
  private readonly minQscore: number
  private source = 0

  constructor(minQscore = 0) {
    this.minQscore = minQscore
  }

  /**
   * Adds a pod5 file's read ids, which are packed UUIDs. All files must be added before the first read is admitted,
   * so that the pod5 reads are exactly those with an index below `pod5Reads`.
   */
  addFile(path: string, ids: Uint8Array, wantedIds?: ReadonlySet<string>): void {
    const { names } = this
    for (let offset = 0; offset < ids.length; offset += UUID_BYTES) {
      if (wantedIds && !wantedIds.has(uuidText(ids, offset))) continue
      const sizeBefore = names.size
      const index = names.indexOfPacked(ids, offset)
      if (index < sizeBefore) names.states[index] |= IN_TWO_FILES
    }
    if (wantedIds) this.isSelection = true
    this.files.set(path, { start: this.pod5Reads, end: names.size })
    this.pod5Reads = names.size
  }

  /** The pod5 files that have been added. */
  get paths(): string[] {
    return [...this.files.keys()]
  }

  /** Starts a new source. From now on, records are refused if an earlier source has emitted their name. */
  nextSource(): void {
    this.source++
    this.unknownReads.clear()
  }

  /** Whether a record comes from a read in the pod5 files. */
  isFromFiles(read: Read): boolean {
    return this.parentIndexOf(read) < this.pod5Reads
  }

  /** Returns whether a record is new and passes the Q score filter, and counts it. */
  admit(read: Read): boolean {
    const isDuplex = read.tag('dx') === 1
    const index = this.names.indexOf(read.name)
    const parent = isDuplex ? index : this.parentIndexOf(read)
    // This comes after the look-ups, which may replace the array.
    const { states } = this.names
    const isPod5Read = parent < this.pod5Reads
    if (!isPod5Read && !isDuplex && this.files.size > 0) this.unknownReads.add(parent)
    if (this.wasEmittedByEarlierSource(index)) return false

    // Another GPU may split a read that came whole before, or leave whole one that came in parts.
    const callFlags = parent === index ? CALLED : CALLED | SPLIT
    const earlierCallFlags = callFlagsOf(states[parent])
    if (earlierCallFlags !== 0 && earlierCallFlags !== callFlags) return false

    states[index] |= this.source << SOURCE_SHIFT
    const isLowQuality = this.minQscore !== 0 && Number(read.tag('qs')) < this.minQscore
    if (!isPrimary(read)) {
      if (isLowQuality) return false
      return states[parent] & IN_TWO_FILES ? this.isNewAlignment(read) : true
    }
    if (states[index] & HAS_PRIMARY) {
      this.duplicates++
      return false
    }
    states[index] |= HAS_PRIMARY
    if (!isDuplex && isPod5Read && !(states[parent] & CALLED)) this.calledPod5Reads++
    states[parent] |= callFlags
    if (isLowQuality) {
      this.lowQuality++
      return false
    }
    this.reads++
    this.bases += read.length
    return true
  }

  /** How many reads a pod5 file has, and how many of them have not come. */
  countsOf(path: string): { reads: number; missing: number } {
    const { start, end } = this.rangeOf(path)
    let missing = 0
    for (let index = start; index < end; index++) {
      if (!(this.names.states[index] & CALLED)) missing++
    }
    return { reads: end - start, missing }
  }

  /** The ids that dorado must still be asked for. Split reads are included, since a part of one may be missing. */
  *idsToCall(paths: readonly string[]): Iterable<string> {
    for (const path of paths) {
      const { start, end } = this.rangeOf(path)
      for (let index = start; index < end; index++) {
        if (callFlagsOf(this.names.states[index]) !== CALLED) yield this.names.nameOf(index)
      }
    }
  }

  private wasEmittedByEarlierSource(index: number): boolean {
    const source = this.names.states[index] >> SOURCE_SHIFT
    return source !== 0 && source !== this.source
  }

  /** The index of the pod5 read behind a record. A part of a split read names its parent in the tag pi. */
  private parentIndexOf(read: Read): number {
    const parent = read.tag('pi')
    return this.names.indexOf(typeof parent === 'string' ? parent : read.name)
  }

  private rangeOf(path: string): IndexRange {
    return this.files.get(path) ?? { start: 0, end: 0 }
  }

  private isNewAlignment({ name, flag, contigId, start }: Read): boolean {
    const key = `${name} ${flag} ${contigId} ${start}`
    if (this.seenAlignments.has(key)) return false
    this.seenAlignments.add(key)
    return true
  }
}
