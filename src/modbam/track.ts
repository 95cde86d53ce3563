import { roomFor } from '../core/arrays.ts'
import type { Read } from '../io/bam/read.ts'
import type { Interval } from '../io/genome/intervals.ts'
import { ANY_BASE, complement } from './bases.ts'
import type { CallRules } from './call-rules.ts'
import { compareCodes, preferredCode } from './codes.ts'
import type { Group, ModDecoder } from './decoder.ts'
import type { GroupHead } from './group-head.ts'
import { isBase, sequence } from './sequence.ts'
import { isImplicit } from './skipped-bases.ts'

// Beside the ML bytes, 0 to 255, a code's value at a call can be one of these.
/** Not listed by an implicit group: probability 0. */
export const UNLISTED = 256
/** Not listed by a `?` group: the code takes no part. */
export const UNKNOWN = 257
export const VALUE_COUNT = 258

export interface TrackCode {
  readonly code: string
  readonly implicit: boolean
  readonly ignored: boolean
  /** Which of the read's groups it is in, and which of that group's codes it is. */
  readonly group: number
  readonly column: number
}

/**
 * The calls that compete: those of all groups on one base and strand of a read. A track is made once for each
 * combination of group heads, and filled again for each read that has it.
 */
export class Track {
  /** The base in the read as sequenced. */
  readonly readBase: number
  readonly opposite: boolean
  /** The base that is modified: for calls on the other strand, the complement of `readBase`. */
  readonly base: number
  /** In row order. */
  readonly codes: readonly TrackCode[]
  /** Every `readBase` that is not listed is a call too, with certainty of being unmodified. */
  readonly implicit: boolean
  /** One of its groups has neither `.` nor `?`. */
  readonly flagless: boolean

  /** `readBase` as this read's SEQ stores it. */
  storedBase = 0
  /** Of the listed calls. */
  count = 0
  /** Rising along SEQ as stored. */
  positions: Int32Array = new Int32Array(0)
  /** A row of `codes.length` for each call. */
  values: Int32Array = new Int32Array(0)

  private readonly hasAnyBaseGroup: boolean
  private merged: Int32Array = new Int32Array(0)

  /** The tracks of a read with these groups. */
  static allOf(heads: readonly GroupHead[], rules: CallRules): Track[] {
    const tracks = [false, true].flatMap(opposite => [0, 1, 2, 3].map(base => new Track(base, opposite, heads, rules)))
    return tracks.filter(track => track.codes.length > 0)
  }

  private constructor(readBase: number, opposite: boolean, heads: readonly GroupHead[], rules: CallRules) {
    const base = opposite ? complement(readBase) : readBase
    const codesOf = (head: GroupHead, group: number): TrackCode[] => {
      if (head.opposite !== opposite || (head.base !== readBase && head.base !== ANY_BASE)) return []
      const implicit = isImplicit(head, rules.skippedBases, base)
      return head.codes.map((written, column) => {
        const code = rules.renamed.get(written) ?? written
        return { code, implicit, ignored: rules.ignored.has(preferredCode(code)), group, column }
      })
    }
    this.readBase = readBase
    this.opposite = opposite
    this.base = base
    this.codes = heads.flatMap(codesOf).sort((a, b) => compareCodes(a.code, b.code))
    this.implicit = this.codes.some(code => code.implicit)
    this.flagless = this.codes.some(code => heads[code.group].mode === '')
    this.hasAnyBaseGroup = this.codes.some(code => heads[code.group].base === ANY_BASE)
  }

  /** Takes the calls that lie in `kept` from a read that has just been decoded. */
  fill(read: Read, { groups }: ModDecoder, kept: readonly Interval[] | undefined): void {
    const first = groups[this.codes[0].group]
    this.storedBase = read.reverse ? complement(this.readBase) : this.readBase
    if (!this.hasAnyBaseGroup && this.codes.every(code => groups[code.group].positions === first.positions)) {
      this.copy(read.bytes, groups, first)
    } else this.merge(read.bytes, groups)
    if (kept) this.keep(kept)
  }

  /** Whether the code at `index` lists any call. */
  lists(index: number): boolean {
    const width = this.codes.length
    for (let at = index; at < this.count * width; at += width) if (this.values[at] < UNLISTED) return true
    return false
  }

  private copy(bytes: Uint8Array, groups: readonly Group[], { positions, count }: Group): void {
    const width = this.codes.length
    this.positions = positions
    this.count = count
    this.values = roomFor(this.values, count * width)
    const { values } = this
    for (let index = 0; index < width; index++) {
      const { group, column } = this.codes[index]
      const { mlAt, mlStep } = groups[group]
      for (let i = 0, at = mlAt + column; i < count; i++, at += mlStep) values[i * width + index] = bytes[at]
    }
  }

  private merge(bytes: Uint8Array, groups: readonly Group[]): void {
    const { codes } = this
    const width = codes.length
    const most = Math.min(
      sequence.length,
      codes.reduce((sum, code) => sum + groups[code.group].count, 0),
    )
    this.merged = roomFor(this.merged, most)
    this.values = roomFor(this.values, (most + 1) * width)
    const { merged, values } = this
    const cursors = codes.map(() => 0)
    let count = 0
    for (let position = -1; position < sequence.length; ) {
      let next = sequence.length
      for (let index = 0; index < width; index++) {
        const code = codes[index]
        const group = groups[code.group]
        const listed = cursors[index] < group.count && group.positions[cursors[index]] === position
        if (listed) values[count * width + index] = bytes[group.mlAt + cursors[index]++ * group.mlStep + code.column]
        else values[count * width + index] = code.implicit ? UNLISTED : UNKNOWN
        if (cursors[index] < group.count) next = Math.min(next, group.positions[cursors[index]])
      }
      // An N group also lists calls that belong to the other tracks.
      if (position >= 0 && isBase(this.storedBase, position)) merged[count++] = position
      position = next
    }
    this.positions = merged
    this.count = count
  }

  private keep(kept: readonly Interval[]): void {
    const { positions, values } = this
    const width = this.codes.length
    this.merged = roomFor(this.merged, this.count)
    let count = 0
    let i = 0
    for (const [start, end] of kept) {
      while (i < this.count && positions[i] < start) i++
      const first = i
      while (i < this.count && positions[i] < end) i++
      this.merged.set(positions.subarray(first, i), count)
      values.copyWithin(count * width, first * width, i * width)
      count += i - first
    }
    this.positions = this.merged
    this.count = count
  }
}
