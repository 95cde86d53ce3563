import { roomFor } from '../../../core/arrays.ts'
import type { Read } from '../../../io/bam/read.ts'
import { toReference } from '../../../modbam/alignment.ts'
import { complement } from '../../../modbam/bases.ts'
import type { ReadCalls } from '../../../modbam/calls.ts'
import { isBase } from '../../../modbam/sequence.ts'
import type { Thresholds } from '../../../modbam/thresholds.ts'
import type { Track } from '../../../modbam/track.ts'
import { MINUS, PLUS } from '../sites/rows.ts'
import { Caller } from './caller.ts'
import { CANONICAL, type Columns, DELETE, NO_CALL, NOWHERE } from './columns.ts'
import { GAP } from './projection.ts'
import type { Layer, MoveList } from './tally.ts'

const newLayer = (): Layer => ({ strand: PLUS, columnOf: new Uint8Array(16), running: [], moves: [] })

/** Says what a read's calls add to a tally: a layer for its own strand, and one for the other if it has `-` groups. */
export class Layering {
  /** Of the last read. */
  overfullCalls = 0
  /** A bit for each base that has had calls. */
  calledBases = 0
  private readonly calls: ReadCalls
  private readonly thresholds: Thresholds
  private readonly columns: Columns
  private readonly callers = new WeakMap<Track, Caller>()
  private readonly own = newLayer()
  private readonly other = newLayer()
  private readonly lists: MoveList[] = []
  private listsUsed = 0

  constructor(calls: ReadCalls, thresholds: Thresholds, columns: Columns) {
    this.calls = calls
    this.thresholds = thresholds
    this.columns = columns
  }

  /** The layers of the read that `calls` has just loaded. They hold until the next read. */
  of(read: Read): Layer[] {
    const { own, other } = this
    const { tracks } = this.calls
    const twoSided = tracks.length > 0 && tracks[tracks.length - 1].opposite
    const layers = twoSided ? [own, other] : [own]
    this.overfullCalls = this.listsUsed = 0
    this.setDefaults(read, tracks)
    for (const layer of layers) {
      layer.moves.length = layer.running.length = 0
      for (let packed = 1; packed <= 8; packed++)
        if (layer.columnOf[packed] !== NOWHERE) layer.running.push(layer.columnOf[packed])
    }
    for (const track of tracks) {
      this.addCalls(read, track)
      if (track.opposite && own.columnOf[1 << track.storedBase] === NO_CALL + track.readBase)
        this.removeNoCalls(read, track)
      if (track.implicit && this.calls.dropped.length > 0) this.dropEdges(read, track)
    }
    return layers
  }

  private setDefaults({ reverse }: Read, tracks: readonly Track[]): void {
    const { own, other } = this
    own.strand = reverse ? MINUS : PLUS
    other.strand = reverse ? PLUS : MINUS
    own.columnOf[GAP] = DELETE
    for (let stored = 0; stored < 4; stored++) {
      own.columnOf[1 << stored] = NO_CALL + (reverse ? complement(stored) : stored)
      other.columnOf[1 << stored] = NOWHERE
    }
    for (const { implicit, opposite, base, readBase, storedBase } of tracks) {
      if (!implicit) continue
      ;(opposite ? other : own).columnOf[1 << storedBase] = CANONICAL + base
      // A base with a call on either strand is not a no-call.
      if (own.columnOf[1 << storedBase] === NO_CALL + readBase) own.columnOf[1 << storedBase] = NOWHERE
    }
  }

  private addCalls(read: Read, track: Track): void {
    const layer = track.opposite ? this.other : this.own
    let caller = this.callers.get(track)
    if (!caller) {
      caller = new Caller(track, this.thresholds, this.columns)
      this.callers.set(track, caller)
    }
    for (let index = 0; index < track.codes.length; index++) {
      if (!this.calls.hasCalls(track, index)) continue
      this.calledBases |= 1 << track.base
      if (caller.codeColumns[index] !== NOWHERE) layer.running.push(caller.codeColumns[index])
    }
    const list = this.addList(layer, track, track.count)
    toReference(read, track.positions, track.count, list.positions)
    this.overfullCalls += caller.call(list.to)
  }

  /** The bases that only the other strand has a listed call for. */
  private removeNoCalls(read: Read, track: Track): void {
    const same = this.calls.tracks.find(({ readBase, opposite }) => readBase === track.readBase && !opposite)
    const list = this.addList(this.own, track, track.count)
    list.count = 0
    for (let i = 0, next = 0; i < track.count; i++) {
      const position = track.positions[i]
      while (same && next < same.count && same.positions[next] < position) next++
      if (!(same && next < same.count && same.positions[next] === position)) list.positions[list.count++] = position
    }
    finishList(read, list, NOWHERE)
  }

  /** Takes back the calls that are implied where the edge filter allows none. */
  private dropEdges(read: Read, track: Track): void {
    const { dropped } = this.calls
    const { storedBase } = track
    const most = dropped.reduce((sum, [start, end]) => sum + end - start, 0)
    const drop = (layer: Layer, to: number): void => {
      const list = this.addList(layer, track, most)
      list.count = 0
      for (const [start, end] of dropped) {
        for (let at = start; at < end; at++) if (isBase(storedBase, at)) list.positions[list.count++] = at
      }
      finishList(read, list, to)
    }
    if (track.opposite) drop(this.other, NOWHERE)
    // If both strands have implied calls, the track of the read's own strand has done this.
    if (!track.opposite || this.own.columnOf[1 << storedBase] === NOWHERE) drop(this.own, NO_CALL + track.readBase)
  }

  private addList(layer: Layer, { storedBase }: Track, count: number): MoveList {
    this.lists[this.listsUsed] ??= { from: NOWHERE, count: 0, positions: new Int32Array(0), to: new Int32Array(0) }
    const list = this.lists[this.listsUsed++]
    list.from = layer.columnOf[1 << storedBase]
    list.count = count
    list.positions = roomFor(list.positions, count)
    list.to = roomFor(list.to, count)
    layer.moves.push(list)
    return list
  }
}

/** For a list of positions in SEQ that all move to one column. */
function finishList(read: Read, list: MoveList, to: number): void {
  toReference(read, list.positions, list.count, list.positions)
  list.to.fill(to, 0, list.count)
}
