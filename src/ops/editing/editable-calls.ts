import { ensureCapacity } from '../../core/arrays.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ModDecoder } from '../../modbam/decoder.ts'
import type { GroupHead } from '../../modbam/group-head.ts'
import { countBase, listBases, sequence } from '../../modbam/sequence.ts'
import { type Track, UNKNOWN, UNLISTED } from '../../modbam/track.ts'

/** A modification code, with the flag that its MM group will have. */
export interface EditableCode {
  readonly code: string
  readonly mode: GroupHead['mode']
  /** Whether the option `ignore` names the code. */
  readonly ignored: boolean
  /** Whether the group, which is then `?`, lists each base that has no row, with the byte 0. See `makeExplicit`. */
  readonly listsBasesWithoutRow: boolean
}

/**
 * A copy of one track's calls, which the steps of an edit change in place. Like a track, it is a table with a row for
 * each call and a column for each code. It is reused for every track of every read.
 *
 * A value is an ML byte, `UNKNOWN`, or `UNLISTED` for an implied call. An implied call keeps that value even after its
 * group has become `?`, so that later steps still see a probability of exactly 0. It is then written as the byte 0.
 */
export class EditableCalls {
  /** The track that the calls came from, which has their base and strand. */
  track!: Track
  /** Whether the read was sequenced from the last row to the first. */
  reverse = false
  codes: readonly EditableCode[] = []
  count = 0
  /** Ascending, along SEQ as stored. */
  positions: Int32Array = new Int32Array(0)
  /** The value of code `j` at call `i` is `values[i * codes.length + j]`. */
  values: Int32Array = new Int32Array(0)
  private sparePositions: Int32Array = new Int32Array(0)
  private spareValues: Int32Array = new Int32Array(0)
  private keepFlags: Int32Array = new Int32Array(0)

  /** Copies the calls of a track of the read that was decoded last. */
  load(read: Read, track: Track, { groups }: ModDecoder): void {
    const { count } = track
    const valueCount = count * track.codes.length
    this.track = track
    this.reverse = read.reverse
    this.codes = track.codes.map(({ code, implicit, ignored, group }) => ({
      code,
      mode: implicit ? groups[group].head.mode : '?',
      ignored,
      listsBasesWithoutRow: false,
    }))
    this.count = count
    this.positions = ensureCapacity(this.positions, count)
    this.positions.set(track.positions.subarray(0, count))
    this.values = ensureCapacity(this.values, valueCount)
    this.values.set(track.values.subarray(0, valueCount))
  }

  /** Whether there is any call, listed or implied. */
  hasCalls(): boolean {
    return this.count > 0 || (this.isImplicit() && this.countBases() > 0)
  }

  /** Gives every group the same flag. */
  setMode(mode: GroupHead['mode']): void {
    this.codes = this.codes.map(({ code, ignored }) => ({ code, mode, ignored, listsBasesWithoutRow: false }))
  }

  /**
   * Gives every group the flag `?`, and has the implied calls listed when they are encoded. They get no rows, which
   * saves most of the work on a typical all-context read. So no step that removes rows, or converts codes, may follow.
   * A call can still be removed by making its values `UNKNOWN`.
   */
  makeExplicit(): void {
    this.codes = this.codes.map(({ code, mode, ignored }) => ({
      code,
      mode: '?',
      ignored,
      listsBasesWithoutRow: mode !== '?',
    }))
  }

  /** Changes every value `from` to `to`. */
  replaceValues(from: number, to: number): void {
    const { values } = this
    const end = this.count * this.codes.length
    for (let i = 0; i < end; i++) if (values[i] === from) values[i] = to
  }

  /** Gives each implied call a row, and every group the flag `?`. Only then can rows be removed. */
  listImpliedCalls(): void {
    if (!this.isImplicit()) return
    const baseCount = this.countBases()
    if (baseCount > this.count) this.addRowsForAllBases(baseCount)
    this.setMode('?')
  }

  /** An array in which to mark each call with 1 to keep it, or 0 to remove it, for `keepOnly`. */
  flagsToFill(): Int32Array {
    this.keepFlags = ensureCapacity(this.keepFlags, this.count)
    return this.keepFlags
  }

  /** Removes the calls whose flag is 0. */
  keepOnly(keeps: Int32Array): void {
    const { positions, values, count } = this
    const width = this.codes.length
    let kept = 0
    // Every row is copied, and one that is not kept is overwritten by the next. That avoids an unpredictable branch.
    for (let row = 0; row < count; row++) {
      positions[kept] = positions[row]
      for (let column = 0; column < width; column++) values[kept * width + column] = values[row * width + column]
      kept += keeps[row]
    }
    this.count = kept
  }

  /** Replaces the columns. `fill` is given the old values, and an array to write the new ones to. */
  replaceCodes(codes: readonly EditableCode[], fill: (oldValues: Int32Array, newValues: Int32Array) => void): void {
    const newValues = ensureCapacity(this.spareValues, this.count * codes.length)
    fill(this.values, newValues)
    this.spareValues = this.values
    this.values = newValues
    this.codes = codes
  }

  /** How often the read has the base. */
  countBases(): number {
    return countBase(this.track.storedBase, 0, sequence.length)
  }

  private isImplicit(): boolean {
    return this.codes.some(({ mode }) => mode !== '?')
  }

  private addRowsForAllBases(baseCount: number): void {
    const { positions, count, codes } = this
    const width = codes.length
    const allPositions = ensureCapacity(this.sparePositions, baseCount)
    listBases(this.track.storedBase, allPositions, baseCount)
    this.count = baseCount
    this.replaceCodes(codes, (oldValues, newValues) => {
      for (let column = 0; column < width; column++) {
        const skippedValue = codes[column].mode === '?' ? UNKNOWN : UNLISTED
        for (let row = 0; row < baseCount; row++) newValues[row * width + column] = skippedValue
      }
      let row = 0
      for (let oldRow = 0; oldRow < count; oldRow++) {
        while (allPositions[row] < positions[oldRow]) row++
        for (let column = 0; column < width; column++) {
          newValues[row * width + column] = oldValues[oldRow * width + column]
        }
      }
    })
    this.sparePositions = positions
    this.positions = allPositions
  }
}
