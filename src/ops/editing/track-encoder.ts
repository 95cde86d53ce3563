import { ensureCapacity } from '../../core/arrays.ts'
import { BASES } from '../../modbam/bases.ts'
import type { ModEncoder } from '../../modbam/encoder.ts'
import { UNKNOWN, UNLISTED } from '../../modbam/track.ts'
import type { EditableCalls } from './editable-calls.ts'

/**
 * Turns the edited calls of a track into MM groups, one for each code. SEQ is searched once for the whole track, and
 * each group's skip counts follow from that by adding.
 */
export class TrackEncoder {
  private readonly encoder: ModEncoder
  /** For each row, in the order of sequencing: how many of the track's bases lie between it and the row before. */
  private gaps: Int32Array = new Int32Array(0)
  /** The skip counts and the ML bytes of the group that is being made. In `ml`, the value `UNLISTED` wraps around to 0. */
  private skips: Int32Array = new Int32Array(0)
  private ml: Uint8Array = new Uint8Array(0)

  constructor(encoder: ModEncoder) {
    this.encoder = encoder
  }

  /** Adds a group for each code that has calls, and returns whether there was one. */
  addGroups(calls: EditableCalls): boolean {
    const { readBase: base, opposite } = calls.track
    const baseCount = calls.countBases()
    this.makeRoom(baseCount)
    const { encoder, gaps, skips, ml } = this
    if (calls.count === baseCount) gaps.fill(0, 0, baseCount)
    else encoder.findSkips(base, calls.positions, calls.count, gaps)

    let hasGroup = false
    for (const [column, { code, mode, listsBasesWithoutRow }] of calls.codes.entries()) {
      const count = listsBasesWithoutRow ? this.listAllBases(calls, column, baseCount) : this.listRows(calls, column)
      if (count === 0 && (mode === '?' || baseCount === 0)) continue
      encoder.addWithSkips({ base, opposite, code, mode }, skips, ml, count)
      hasGroup = true
    }
    return hasGroup
  }

  /** Adds an empty group that is named by the base's letter, such as `C+C?;`. It shows that the base once had calls. */
  addEmptyGroup({ track }: EditableCalls): void {
    const { readBase, opposite, base } = track
    this.encoder.addWithSkips({ base: readBase, opposite, code: BASES[base], mode: '?' }, this.skips, this.ml, 0)
  }

  private makeRoom(baseCount: number): void {
    this.gaps = ensureCapacity(this.gaps, baseCount)
    this.skips = ensureCapacity(this.skips, baseCount)
    if (this.ml.length < baseCount) this.ml = new Uint8Array(this.skips.length)
  }

  /** Fills `skips` and `ml` with the rows that a code's group must list, and returns their number. */
  private listRows({ codes, values, count, reverse }: EditableCalls, column: number): number {
    const { gaps, skips, ml } = this
    const highestListedValue = codes[column].mode === '?' ? UNLISTED : UNLISTED - 1
    const step = reverse ? -codes.length : codes.length
    let valueIndex = reverse ? (count - 1) * codes.length + column : column
    let listed = 0
    let skipped = 0
    for (let i = 0; i < count; i++) {
      const value = values[valueIndex]
      valueIndex += step
      skipped += gaps[i]
      // A row that is not listed is overwritten by the next. That avoids an unpredictable branch.
      const isListed = Number(value <= highestListedValue)
      skips[listed] = skipped
      ml[listed] = value
      listed += isListed
      skipped = (skipped + 1) * (1 - isListed)
    }
    return listed
  }

  /** The same for a group that also lists the bases without a row. They are most of it, so only the rows are visited. */
  private listAllBases({ codes, values, count, reverse }: EditableCalls, column: number, baseCount: number): number {
    const { gaps, skips, ml } = this
    skips.fill(0, 0, baseCount)
    ml.fill(0, 0, baseCount)
    const step = reverse ? -codes.length : codes.length
    let valueIndex = reverse ? (count - 1) * codes.length + column : column
    let listed = 0
    let unknownCount = 0
    for (let i = 0; i < count; i++) {
      const value = values[valueIndex]
      valueIndex += step
      listed += gaps[i]
      // An unknown row lengthens the skip before the next listed base, and leaves that base's ML byte at 0.
      const isUnknown = Number(value === UNKNOWN)
      skips[listed] += isUnknown
      ml[listed] = value * (1 - isUnknown)
      listed += 1 - isUnknown
      unknownCount += isUnknown
    }
    return baseCount - unknownCount
  }
}
