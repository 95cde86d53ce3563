import { ensureCapacity } from '../core/arrays.ts'
import { byteScratch, integerScratch, loadBytes, reserveIntegers, storeIntegers } from '../core/scratch.ts'
import type { Read } from '../io/bam/read.ts'
import type { Interval } from '../io/genome/intervals.ts'
import { ANY_BASE, complement } from './bases.ts'
import type { CallRules } from './call-rules.ts'
import { compareCodes, preferredCode } from './codes.ts'
import type { Group, ModDecoder } from './decoder.ts'
import type { GroupHead } from './group-head.ts'
import { isBase, sequence } from './sequence.ts'
import { isImplicit } from './skipped-bases.ts'

// A code's value at a call is its ML byte, from 0 to 255, or one of these two.
/** The code's group is implicit and skips this base, so its probability is 0. */
export const UNLISTED = 256
/** The code's group is a `?` group and skips this base, so the code takes no part in the call. */
export const UNKNOWN = 257
/** The number of different values. */
export const VALUE_COUNT = 258
/** With more codes than this, a table of all combinations of their values is too large to be worth keeping. */
export const MAX_TABLE_CODES = 2

/** One of the modification codes of a track. */
export interface TrackCode {
  readonly code: string
  /** Whether the bases that the code's group skips are unmodified. */
  readonly implicit: boolean
  /** Whether the option `ignore` names the code. */
  readonly ignored: boolean
  /** The index of the code's group in the MM tag. */
  readonly group: number
  /** The index of the code in its group: 1 for the h of `C+mh`. */
  readonly column: number
}

const mlBytes = byteScratch()
const interleaved = integerScratch()

/** Copies `count` bytes of `mlBytes` to `interleaved`. Each side starts at an index of its own, and has its own step. */
function copyStrided(
  sourceStart: number,
  sourceStep: number,
  targetStart: number,
  targetStep: number,
  count: number,
): void {
  const source = mlBytes.bytes
  const target = interleaved.integers
  const end = (targetStart + Math.imul(count, targetStep)) | 0
  let sourceIndex = sourceStart | 0
  for (let targetIndex = targetStart | 0; targetIndex < end; targetIndex = (targetIndex + targetStep) | 0) {
    target[targetIndex] = source[sourceIndex]
    sourceIndex = (sourceIndex + sourceStep) | 0
  }
}

/** Copies the ML bytes of a group with one code. They are adjacent, so the runtime's own copy can do it. */
function copyAdjacent(bytes: Uint8Array, { mlAt, mlStep, count }: Group, values: Int32Array): void {
  const first = mlStep > 0 ? mlAt : mlAt - count + 1
  values.set(bytes.subarray(first, first + count))
  if (mlStep < 0) values.subarray(0, count).reverse()
}

/**
 * All the calls of a read on one base and strand, whichever MM groups they come from. `C+m` and `C+h` form one track,
 * because a C can be only one of 5mC, 5hmC and unmodified. A track is made once for each combination of group heads,
 * and filled again for each read that has that combination.
 */
export class Track {
  /** The base in the read as sequenced. */
  readonly readBase: number
  /** Whether the calls are on the other strand, as those of a `-` group are. */
  readonly opposite: boolean
  /** The base that is modified: for calls on the other strand, the complement of `readBase`. */
  readonly base: number
  /** The codes, in the order of output rows. */
  readonly codes: readonly TrackCode[]
  /** Every `readBase` that is not listed is a call too, with certainty of being unmodified. */
  readonly implicit: boolean
  /** Whether one of the track's groups has neither `.` nor `?`. */
  readonly flagless: boolean

  /** `readBase` as this read's SEQ stores it. */
  storedBase = 0
  /** The number of listed calls. */
  count = 0
  /** The ascending positions of the listed calls, along SEQ as stored. */
  positions: Int32Array = new Int32Array(0)
  /** The value of code `j` at call `i` is `values[i * codes.length + j]`. */
  values: Int32Array = new Int32Array(0)

  private readonly hasAnyBaseGroup: boolean
  private positionBuffer: Int32Array = new Int32Array(0)

  /** The tracks of a read with these groups. Those on the opposite strand come last. */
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

  /** Takes the calls from a read that has just been decoded. If `kept` is given, only the calls inside it are taken. */
  fill(read: Read, decoder: ModDecoder, kept: readonly Interval[] | undefined): void {
    const { groups } = decoder
    const first = groups[this.codes[0].group]
    this.storedBase = read.reverse ? complement(this.readBase) : this.readBase
    if (!this.hasAnyBaseGroup && this.codes.every(code => groups[code.group].positions === first.positions)) {
      this.copyGroups(read.bytes, decoder, first)
    } else {
      this.mergeGroups(read.bytes, groups)
    }
    if (kept) this.keepOnly(kept)
  }

  /** Whether the code at `index` lists any call. */
  lists(index: number): boolean {
    const codeCount = this.codes.length
    for (let valueIndex = index; valueIndex < this.count * codeCount; valueIndex += codeCount) {
      if (this.values[valueIndex] < UNLISTED) return true
    }
    return false
  }

  /** The usual case: all the groups list the same bases, so only their ML bytes need to be interleaved. */
  private copyGroups(bytes: Uint8Array, { groups, tags }: ModDecoder, first: Group): void {
    const { positions, count } = first
    const codeCount = this.codes.length
    this.positions = positions
    this.count = count
    this.values = ensureCapacity(this.values, count * codeCount)
    if (codeCount === 1 && first.head.codes.length === 1) {
      copyAdjacent(bytes, first, this.values)
      return
    }
    loadBytes(mlBytes, bytes, tags.mlAt, tags.mlAt + tags.mlCount)
    reserveIntegers(interleaved, count * codeCount)
    for (let index = 0; index < codeCount; index++) {
      const { group, column } = this.codes[index]
      const { mlAt, mlStep } = groups[group]
      copyStrided(mlAt - tags.mlAt + column, mlStep, index, codeCount, count)
    }
    storeIntegers(interleaved, count * codeCount, this.values)
  }

  /** The general case: there is a call at each position that any of the groups lists. */
  private mergeGroups(bytes: Uint8Array, groups: readonly Group[]): void {
    const { codes } = this
    const codeCount = codes.length
    const listedCount = codes.reduce((sum, code) => sum + groups[code.group].count, 0)
    const maxCalls = Math.min(sequence.length, listedCount)
    this.positionBuffer = ensureCapacity(this.positionBuffer, maxCalls)
    this.values = ensureCapacity(this.values, (maxCalls + 1) * codeCount)
    const { positionBuffer, values } = this
    // For each code, the index of the next call of its group.
    const cursors = codes.map(() => 0)
    let count = 0
    // The first round, at position -1, only finds the first listed position.
    let position = -1
    while (position < sequence.length) {
      let next = sequence.length
      for (let index = 0; index < codeCount; index++) {
        const code = codes[index]
        const group = groups[code.group]
        const isListed = cursors[index] < group.count && group.positions[cursors[index]] === position
        if (isListed) {
          values[count * codeCount + index] = bytes[group.mlAt + cursors[index] * group.mlStep + code.column]
          cursors[index]++
        } else {
          values[count * codeCount + index] = code.implicit ? UNLISTED : UNKNOWN
        }
        if (cursors[index] < group.count) next = Math.min(next, group.positions[cursors[index]])
      }
      // An N group also lists calls that belong to the other tracks.
      if (position >= 0 && isBase(this.storedBase, position)) positionBuffer[count++] = position
      position = next
    }
    this.positions = positionBuffer
    this.count = count
  }

  /** Removes the calls that lie outside the intervals. */
  private keepOnly(kept: readonly Interval[]): void {
    const { positions, values } = this
    const codeCount = this.codes.length
    this.positionBuffer = ensureCapacity(this.positionBuffer, this.count)
    let count = 0
    let i = 0
    for (const [start, end] of kept) {
      while (i < this.count && positions[i] < start) i++
      const first = i
      while (i < this.count && positions[i] < end) i++
      this.positionBuffer.set(positions.subarray(first, i), count)
      values.copyWithin(count * codeCount, first * codeCount, i * codeCount)
      count += i - first
    }
    this.positions = this.positionBuffer
    this.count = count
  }
}
