import { isPrimary } from '../io/bam/flags.ts'
import type { Read } from '../io/bam/read.ts'
import { UUID_BYTES, uuidText } from '../io/pod5/uuid.ts'
import { ReadMarks } from './read-marks.ts'

// A name's mark.
/** As the id of a pod5 read: it, or a part of it, has been given out. */
const CALLED = 1
/** Likewise: it was split, and nothing says into how many parts. */
const SPLIT = 2
/** Likewise: two files hold it, so dorado calls it twice. */
const REPEATED = 4
/** As the name of a record. */
const HAS_PRIMARY = 8
/** The higher bits hold the number of the last source that gave out a record of this name. */
const SOURCE_SHIFT = 4

/** Which reads some pod5 files hold, and which have been given out, over any number of starts of dorado. */
export class Ledger {
  /** Distinct reads in the files. */
  expected = 0
  /** Those that have come, whole or in parts. */
  called = 0
  reads = 0
  bases = 0
  /** Reads that one source gave twice, and that were given out once. */
  doubled = 0
  /** Reads that came, and were left out. */
  lowQuality = 0
  /** The numbers of the reads that the present source gave, and no file holds. */
  readonly strangers = new Set<number>()
  /** Only some of the files' reads are wanted. */
  isSelection = false
  private readonly names = new ReadMarks()
  private readonly files = new Map<string, { from: number; to: number }>()
  private readonly repeatedRecords = new Set<string>()
  private readonly minQscore: number
  private source = 0

  constructor(minQscore = 0) {
    this.minQscore = minQscore
  }

  /** All files come before the first read. */
  addFile(path: string, ids: Uint8Array, wanted?: ReadonlySet<string>): void {
    const { names } = this
    for (let at = 0; at < ids.length; at += UUID_BYTES) {
      if (wanted && !wanted.has(uuidText(ids, at))) continue
      const known = names.size
      const number = names.numberOfPacked(ids, at)
      if (number < known) names.marks[number] |= REPEATED
    }
    this.isSelection ||= wanted !== undefined
    this.files.set(path, { from: this.expected, to: names.size })
    this.expected = names.size
  }

  get paths(): string[] {
    return [...this.files.keys()]
  }

  /** From here on, the names that were given out so far are held back. */
  nextSource(): void {
    this.source++
    this.strangers.clear()
  }

  /** Whether a record comes from a read of the files. */
  knows(read: Read): boolean {
    return this.originOf(read) < this.expected
  }

  /** Returns whether a record is new and wanted, and notes it. */
  admit(read: Read): boolean {
    const isDuplex = read.tag('dx') === 1
    const own = this.names.numberOf(read.name)
    const origin = isDuplex ? own : this.originOf(read)
    const { marks } = this.names
    const called = origin === own ? CALLED : CALLED | SPLIT
    if (origin >= this.expected && !isDuplex && this.files.size > 0) this.strangers.add(origin)
    if ((marks[own] >> SOURCE_SHIFT || this.source) !== this.source) return false
    // Another GPU may split a read that came whole before, or leave whole one that came in parts.
    if ((marks[origin] & (CALLED | SPLIT) || called) !== called) return false
    marks[own] |= this.source << SOURCE_SHIFT
    const isWanted = this.minQscore === 0 || !(Number(read.tag('qs')) < this.minQscore)
    if (!isPrimary(read)) return isWanted && (!(marks[origin] & REPEATED) || this.isFirstOfItsKind(read))
    if (marks[own] & HAS_PRIMARY) {
      this.doubled++
      return false
    }
    marks[own] |= HAS_PRIMARY
    if (!isDuplex && !(marks[origin] & CALLED) && origin < this.expected) this.called++
    marks[origin] |= called
    this.lowQuality += isWanted ? 0 : 1
    this.reads += isWanted ? 1 : 0
    this.bases += isWanted ? read.length : 0
    return isWanted
  }

  /** How many reads a file has, and how many of them have not been given out. */
  tally(path: string): { reads: number; missing: number } {
    const { from, to } = this.rangeOf(path)
    const marks = this.names.marks.subarray(from, to)
    return { reads: marks.length, missing: marks.reduce((sum, mark) => sum + (mark & CALLED ? 0 : 1), 0) }
  }

  /** The ids that dorado has yet to be asked for. A split read is among them, since a part of it may be missing. */
  *toCall(paths: readonly string[]): Iterable<string> {
    for (const path of paths) {
      const { from, to } = this.rangeOf(path)
      for (let number = from; number < to; number++) {
        if ((this.names.marks[number] & (CALLED | SPLIT)) !== CALLED) yield this.names.nameOf(number)
      }
    }
  }

  private originOf(read: Read): number {
    const parent = read.tag('pi')
    return this.names.numberOf(typeof parent === 'string' ? parent : read.name)
  }

  private rangeOf(path: string): { from: number; to: number } {
    return this.files.get(path) ?? { from: 0, to: 0 }
  }

  private isFirstOfItsKind({ name, flag, contigId, start }: Read): boolean {
    const { size } = this.repeatedRecords
    return this.repeatedRecords.add(`${name} ${flag} ${contigId} ${start}`).size > size
  }
}
