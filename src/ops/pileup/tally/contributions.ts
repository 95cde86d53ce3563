import type { Read } from '../../../io/bam/read.ts'
import { complement } from '../../../modbam/bases.ts'
import type { ReadCalls } from '../../../modbam/calls.ts'
import { isBase } from '../../../modbam/sequence.ts'
import type { Thresholds } from '../../../modbam/thresholds.ts'
import type { Track } from '../../../modbam/track.ts'
import { MINUS, PLUS } from '../sites/rows.ts'
import { CallColumns } from './call-columns.ts'
import { CANONICAL, type Columns, DELETE, NO_CALL, NO_COLUMN } from './columns.ts'
import { alignMoves, appendMove, type MoveList, newMoveList } from './move-lists.ts'
import { DELETED_BASE } from './projection.ts'

/** What one read adds to one strand of the reference. tally.ts explains the terms. */
export interface StrandContribution {
  strand: number
  /** For each packed base, and for `DELETED_BASE`: the column in which it counts unless a move says otherwise. */
  readonly defaultColumns: Uint8Array
  /** The columns that the read's boundaries change: its default columns, and those of the codes that it has calls of. */
  readonly coverageColumns: number[]
  readonly moves: MoveList[]
}

/** The highest packed base that can have a default column, which is T. */
const MAX_PACKED_BASE = 8

const emptyContribution = (): StrandContribution => ({
  strand: PLUS,
  defaultColumns: new Uint8Array(16),
  coverageColumns: [],
  moves: [],
})

/**
 * Works out what a read's calls add to a tally. A read contributes to the strand that it is aligned to, and also to the
 * opposite strand if it has `-` groups.
 */
export class ContributionBuilder {
  /** The number of calls in the last read whose probabilities sum to more than 1. */
  overfullCalls = 0
  /** A bit for each base that has had calls. */
  calledBases = 0
  private readonly calls: ReadCalls
  private readonly thresholds: Thresholds
  private readonly columns: Columns
  private readonly callColumnsByTrack = new WeakMap<Track, CallColumns>()
  private readonly readStrand = emptyContribution()
  private readonly oppositeStrand = emptyContribution()
  private lastList: MoveList | undefined

  constructor(calls: ReadCalls, thresholds: Thresholds, columns: Columns) {
    this.calls = calls
    this.thresholds = thresholds
    this.columns = columns
  }

  /** The contributions of the read that `calls` has just loaded. They are valid until the next read. */
  build(read: Read): StrandContribution[] {
    const { readStrand, oppositeStrand } = this
    const { tracks } = this.calls
    // The tracks of the opposite strand come last.
    const hasOppositeCalls = tracks.length > 0 && tracks[tracks.length - 1].opposite
    const contributions = hasOppositeCalls ? [readStrand, oppositeStrand] : [readStrand]
    this.overfullCalls = 0
    this.lastList = undefined
    this.setDefaultColumns(read, tracks)
    for (const contribution of contributions) resetToDefaults(contribution)
    for (const track of tracks) {
      this.addListedCalls(read, track)
      if (track.opposite && readStrand.defaultColumns[1 << track.storedBase] === NO_CALL + track.readBase) {
        this.removeNoCalls(read, track)
      }
      if (track.implicit && this.calls.dropped.length > 0) this.removeEdgeCalls(read, track)
    }
    return contributions
  }

  /** By default a base is a no-call, or an unmodified call if its track is implicit. `1 << base` is its packed form. */
  private setDefaultColumns({ reverse }: Read, tracks: readonly Track[]): void {
    const { readStrand, oppositeStrand } = this
    readStrand.strand = reverse ? MINUS : PLUS
    oppositeStrand.strand = reverse ? PLUS : MINUS
    readStrand.defaultColumns[DELETED_BASE] = DELETE
    for (let stored = 0; stored < 4; stored++) {
      readStrand.defaultColumns[1 << stored] = NO_CALL + (reverse ? complement(stored) : stored)
      oppositeStrand.defaultColumns[1 << stored] = NO_COLUMN
    }
    for (const { implicit, opposite, base, readBase, storedBase } of tracks) {
      if (!implicit) continue
      const contribution = opposite ? oppositeStrand : readStrand
      contribution.defaultColumns[1 << storedBase] = CANONICAL + base
      // A base with a call on either strand is not a no-call.
      if (readStrand.defaultColumns[1 << storedBase] === NO_CALL + readBase) {
        readStrand.defaultColumns[1 << storedBase] = NO_COLUMN
      }
    }
  }

  /** Adds the moves for the listed calls of a track, from the base's default column to the column of each outcome. */
  private addListedCalls(read: Read, track: Track): void {
    const contribution = track.opposite ? this.oppositeStrand : this.readStrand
    let callColumns = this.callColumnsByTrack.get(track)
    if (!callColumns) {
      callColumns = new CallColumns(track, this.thresholds, this.columns)
      this.callColumnsByTrack.set(track, callColumns)
    }
    for (let index = 0; index < track.codes.length; index++) {
      if (!this.calls.hasCalls(track, index)) continue
      this.calledBases |= 1 << track.base
      if (callColumns.codeColumns[index] !== NO_COLUMN) {
        contribution.coverageColumns.push(callColumns.codeColumns[index])
      }
    }
    const list = this.addList(contribution, track, track.count)
    this.overfullCalls += callColumns.listMoves(list)
    alignMoves(read, list)
  }

  /** A base with a listed call on the opposite strand only is not a no-call, so it is taken out of that column. */
  private removeNoCalls(read: Read, track: Track): void {
    const readStrandTrack = this.calls.tracks.find(({ readBase, opposite }) => readBase === track.readBase && !opposite)
    const list = this.addList(this.readStrand, track, track.count)
    let next = 0
    for (let i = 0; i < track.count; i++) {
      const position = track.positions[i]
      if (readStrandTrack) {
        while (next < readStrandTrack.count && readStrandTrack.positions[next] < position) next++
        if (next < readStrandTrack.count && readStrandTrack.positions[next] === position) continue
      }
      appendMove(list, position, NO_COLUMN)
    }
    alignMoves(read, list)
  }

  /** The default columns imply calls along the whole read. This removes those that the edge filter drops. */
  private removeEdgeCalls(read: Read, track: Track): void {
    const { dropped } = this.calls
    const { storedBase } = track
    const maxCount = dropped.reduce((sum, [start, end]) => sum + end - start, 0)
    const drop = (contribution: StrandContribution, to: number): void => {
      const list = this.addList(contribution, track, maxCount)
      for (const [start, end] of dropped) {
        for (let position = start; position < end; position++) {
          if (isBase(storedBase, position)) appendMove(list, position, to)
        }
      }
      alignMoves(read, list)
    }
    if (track.opposite) drop(this.oppositeStrand, NO_COLUMN)
    // If both strands have implied calls, the track of the read's strand has already made these bases no-calls.
    if (!track.opposite || this.readStrand.defaultColumns[1 << storedBase] === NO_COLUMN) {
      drop(this.readStrand, NO_CALL + track.readBase)
    }
  }

  /** Adds a list with room for `count` moves out of the default column of the track's base. */
  private addList(contribution: StrandContribution, { storedBase }: Track, count: number): MoveList {
    const list = newMoveList(contribution.defaultColumns[1 << storedBase], this.lastList?.end ?? 0, count)
    this.lastList = list
    contribution.moves.push(list)
    return list
  }
}

/** Removes the moves of the previous read, and lists the default columns as the coverage columns. */
function resetToDefaults({ moves, coverageColumns, defaultColumns }: StrandContribution): void {
  moves.length = 0
  coverageColumns.length = 0
  for (let packedBase = 1; packedBase <= MAX_PACKED_BASE; packedBase++) {
    if (defaultColumns[packedBase] !== NO_COLUMN) coverageColumns.push(defaultColumns[packedBase])
  }
}
