import { MAX_TABLE_CODES, type Track, VALUE_COUNT } from './track.ts'

/**
 * Counts the listed calls of one track by their ML values, over many reads. Millions of calls have only a few thousand
 * different values, so each is classified once, and not once for each call.
 */
export class CallHistogram<Outcome> {
  private readonly track: Track
  private readonly classify: (index: number) => Outcome
  private readonly record: (outcome: Outcome, calls: number) => void
  /** By the key of a call's values. Undefined if the track has too many codes. */
  private readonly counts: Float64Array | undefined
  private readonly outcomes = new Map<number, Outcome>()

  /** `classify` is given the index of a call in the track. `record` hears of the calls, at the latest in `flush`. */
  constructor(track: Track, classify: (index: number) => Outcome, record: (outcome: Outcome, calls: number) => void) {
    const width = track.codes.length
    this.track = track
    this.classify = classify
    this.record = record
    this.counts = width <= MAX_TABLE_CODES ? new Float64Array(VALUE_COUNT ** width) : undefined
  }

  /** Counts the calls [first, end) of the read that the track holds now. */
  add(first: number, end: number): void {
    const { counts } = this
    if (!counts) {
      for (let index = first; index < end; index++) this.record(this.classify(index), 1)
      return
    }
    const { values } = this.track
    const hasTwoCodes = this.track.codes.length === 2
    for (let index = first; index < end; index++) {
      const key = hasTwoCodes ? values[2 * index] * VALUE_COUNT + values[2 * index + 1] : values[index]
      if (counts[key] === 0) this.outcomes.set(key, this.classify(index))
      counts[key]++
    }
  }

  /** Records the calls that have been counted, and starts again. */
  flush(): void {
    const { counts } = this
    if (!counts) return
    for (const [key, outcome] of this.outcomes) {
      this.record(outcome, counts[key])
      counts[key] = 0
    }
    this.outcomes.clear()
  }
}

/** A file has the tracks of one or two basecalling models. Damaged tags could make any number. */
const MAX_TRACKS = 64

/** A `CallHistogram` for each track, made when the track is first met. */
export class CallHistograms<Outcome> {
  private readonly histograms = new Map<Track, CallHistogram<Outcome>>()
  private readonly make: (track: Track) => CallHistogram<Outcome>

  constructor(make: (track: Track) => CallHistogram<Outcome>) {
    this.make = make
  }

  of(track: Track): CallHistogram<Outcome> {
    let histogram = this.histograms.get(track)
    if (histogram) return histogram
    if (this.histograms.size === MAX_TRACKS) {
      this.flush()
      this.histograms.clear()
    }
    histogram = this.make(track)
    this.histograms.set(track, histogram)
    return histogram
  }

  flush(): void {
    for (const histogram of this.histograms.values()) histogram.flush()
  }
}
