import type { Read } from '../../io/bam/read.ts'
import { BASES } from '../../modbam/bases.ts'
import { CallClassifier, MODIFIED, OVERFULL, UNMODIFIED } from '../../modbam/call-classifier.ts'
import type { ReadCalls } from '../../modbam/calls.ts'
import { preferredCode } from '../../modbam/codes.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import type { Track } from '../../modbam/track.ts'

// The states of a base on one strand of a molecule.
export const NO_CALL = 0
export const FAILED_CALL = 1
/** The lowest state of a call that passes. Each modification gets a higher number when it is first met. */
export const CANONICAL = 2

/** The name of the state `CANONICAL`. */
export const CANONICAL_NAME = '-'

/** Probabilities cannot sum to more than 1 unless their ML bytes sum to more than this. */
const FULL_ML_SUM = 256

/** Decides the calls of one track, wherever they are asked for. */
class TrackStates {
  private readonly track: Track
  private readonly classifier: CallClassifier
  /** The state of each of the track's codes. */
  private readonly codeStates: readonly number[]
  /** The listed call of the last look-up. */
  current = 0

  constructor(track: Track, thresholds: Thresholds, codeStates: readonly number[]) {
    this.track = track
    this.classifier = new CallClassifier(track, thresholds)
    this.codeStates = codeStates
  }

  stateAt(queryPosition: number, { kept }: ReadCalls): number {
    const { positions, count, implicit } = this.track
    let index = this.current
    while (index < count && positions[index] < queryPosition) index++
    while (index > 0 && positions[index - 1] >= queryPosition) index--
    this.current = index
    if (index < count && positions[index] === queryPosition) {
      const outcome = this.classifier.decide(index)
      if (outcome >= MODIFIED) return this.codeStates[outcome - MODIFIED]
      return outcome === UNMODIFIED ? CANONICAL : FAILED_CALL
    }
    if (!implicit) return NO_CALL
    for (const [start, end] of kept) {
      if (queryPosition >= start && queryPosition < end) return CANONICAL
    }
    return NO_CALL
  }

  countOverfullCalls(): number {
    const { values, count, codes } = this.track
    if (codes.length === 1) return 0
    let overfullCalls = 0
    for (let call = 0; call < count; call++) {
      let sum = 0
      for (let code = 0; code < codes.length; code++) sum += values[call * codes.length + code]
      if (sum > FULL_ML_SUM && this.classifier.decide(call) === OVERFULL) overfullCalls++
    }
    return overfullCalls
  }
}

/** Gives the state of any base of the read that `calls` has just loaded, by the pileup's rules. */
export class ReadStates {
  /** The name of each state. That of a modification is its code, or its base if modifications are combined. */
  readonly names: string[] = ['', '', CANONICAL_NAME]
  private readonly calls: ReadCalls
  private readonly thresholds: Thresholds
  private readonly combineMods: boolean
  private readonly statesByTrack = new WeakMap<Track, TrackStates>()
  /** The read's tracks by their base in SEQ, for each strand of the reference. */
  private readonly plusTracks: (TrackStates | undefined)[] = BASES.map(() => undefined)
  private readonly minusTracks: (TrackStates | undefined)[] = BASES.map(() => undefined)

  constructor(calls: ReadCalls, thresholds: Thresholds, combineMods: boolean) {
    this.calls = calls
    this.thresholds = thresholds
    this.combineMods = combineMods
  }

  /** Call this after each `calls.load`. */
  startRead({ reverse }: Read): void {
    this.plusTracks.fill(undefined)
    this.minusTracks.fill(undefined)
    for (const track of this.calls.tracks) {
      const states = this.statesOf(track)
      states.current = 0
      const tracks = reverse === track.opposite ? this.plusTracks : this.minusTracks
      tracks[track.storedBase] = states
    }
  }

  /** The state on one strand of the reference, at a position of SEQ. `storedBase` is the base that SEQ has there. */
  stateAt(queryPosition: number, storedBase: number, isMinusStrand: boolean): number {
    const tracks = isMinusStrand ? this.minusTracks : this.plusTracks
    return tracks[storedBase]?.stateAt(queryPosition, this.calls) ?? NO_CALL
  }

  /** How many calls of the whole read have probabilities that sum to more than 1. */
  countOverfullCalls(): number {
    return this.calls.tracks.reduce((sum, track) => sum + this.statesOf(track).countOverfullCalls(), 0)
  }

  private statesOf(track: Track): TrackStates {
    let states = this.statesByTrack.get(track)
    if (!states) {
      const names = track.codes.map(({ code }) => (this.combineMods ? BASES[track.base] : preferredCode(code)))
      const codeStates = names.map(name => this.stateNamed(name))
      states = new TrackStates(track, this.thresholds, codeStates)
      this.statesByTrack.set(track, states)
    }
    return states
  }

  private stateNamed(name: string): number {
    if (!this.names.includes(name)) this.names.push(name)
    return this.names.indexOf(name)
  }
}
