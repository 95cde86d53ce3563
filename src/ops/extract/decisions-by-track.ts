import type { Thresholds } from '../../modbam/thresholds.ts'
import type { Track } from '../../modbam/track.ts'
import { Decisions } from './decisions.ts'

/** The `Decisions` of each track, made when the track is first met, and freed with it. */
export class DecisionsByTrack {
  private readonly thresholds: Thresholds
  private readonly known = new WeakMap<Track, Decisions>()

  constructor(thresholds: Thresholds) {
    this.thresholds = thresholds
  }

  of(track: Track): Decisions {
    let decisions = this.known.get(track)
    if (!decisions) {
      decisions = new Decisions(track, this.thresholds)
      this.known.set(track, decisions)
    }
    return decisions
  }
}
