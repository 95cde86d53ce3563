import { NON_PRIMARY } from '../io/bam/flags.ts'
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
  /** Those that have been given out, whole or in parts. */
  called = 0
  reads = 0
  bases = 0
  /** Reads that one source gave twice, and that were given out once. */
  doubled = 0
  /** Only some of the files' reads are wanted. */
  isSelection = false
  private readonly names = new ReadMarks()
  private readonly files = new Map<string, { from: number; to: number }>()
  private readonly repeatedRecords = new Set<string>()
  private source = 0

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
  }

  /** Returns whether a record is new, and notes it if so. */
  admit(read: Read): boolean {
    const { names } = this
    const { name, flag } = read
    const isDuplex = read.tag('dx') === 1
    const parent = read.tag('pi')
    const own = names.numberOf(name)
    const origin = typeof parent === 'string' && !isDuplex ? names.numberOf(parent) : own
    const { marks } = names
    if ((marks[own] >> SOURCE_SHIFT || this.source) !== this.source) return false
    marks[own] |= this.source << SOURCE_SHIFT
    if (flag & NON_PRIMARY) return !(marks[origin] & REPEATED) || this.isFirstOfItsKind(read)
    if (marks[own] & HAS_PRIMARY) {
      this.doubled++
      return false
    }
    marks[own] |= HAS_PRIMARY
    this.reads++
    this.bases += read.length
    if (isDuplex) return true
    if (!(marks[origin] & CALLED)) this.called++
    marks[origin] |= origin === own ? CALLED : CALLED | SPLIT
    return true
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
      for (let number = from; number < to; number++)
        if ((this.names.marks[number] & (CALLED | SPLIT)) !== CALLED) yield this.names.nameOf(number)
    }
  }

  private rangeOf(path: string): { from: number; to: number } {
    return this.files.get(path) ?? { from: 0, to: 0 }
  }

  private isFirstOfItsKind({ name, flag, contigId, start }: Read): boolean {
    const { size } = this.repeatedRecords
    return this.repeatedRecords.add(`${name} ${flag} ${contigId} ${start}`).size > size
  }
}
