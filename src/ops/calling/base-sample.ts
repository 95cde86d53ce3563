import { Confidences } from '../../modbam/confidences.ts'

/** modkit's cap on the threshold of a base that has no listed unmodified call. */
const DEFAULT_CAP = 254.5 / 256

/** Pairs of a confidence and its number of calls. */
type Histogram = [confidence: number, calls: number][]

/** A `BaseSample` as plain data, which another thread can add to its own. */
export interface BaseSampleData {
  all: Histogram
  modified: [code: string, Histogram][]
  surestListedUnmodified: number
}

function addHistogram(confidences: Confidences, histogram: Histogram): void {
  for (const [confidence, calls] of histogram) confidences.add(confidence, calls)
}

/** How sure the sampled calls on one base are. A call's confidence is the probability of its likeliest state. */
export class BaseSample {
  readonly all = new Confidences()
  /** By code: the calls whose likeliest state is that modification. */
  readonly modified = new Map<string, Confidences>()
  private surestListedUnmodified = 0

  /** The most that an estimated threshold may be. Implied calls are certain, and would otherwise push it to 1. */
  get cap(): number {
    return this.surestListedUnmodified || DEFAULT_CAP
  }

  /** Adds listed calls. `code` is their likeliest state, or undefined if that is the unmodified base. */
  addListed(confidence: number, code: string | undefined, calls: number): void {
    this.all.add(confidence, calls)
    if (code !== undefined) this.callsOf(code).add(confidence, calls)
    else this.surestListedUnmodified = Math.max(this.surestListedUnmodified, confidence)
  }

  addImplied(calls: number): void {
    this.all.add(1, calls)
  }

  addData(data: BaseSampleData): void {
    addHistogram(this.all, data.all)
    for (const [code, histogram] of data.modified) addHistogram(this.callsOf(code), histogram)
    this.surestListedUnmodified = Math.max(this.surestListedUnmodified, data.surestListedUnmodified)
  }

  toData(): BaseSampleData {
    return {
      all: this.all.entries(),
      modified: Array.from(this.modified, ([code, calls]) => [code, calls.entries()]),
      surestListedUnmodified: this.surestListedUnmodified,
    }
  }

  private callsOf(code: string): Confidences {
    const calls = this.modified.get(code) ?? new Confidences()
    this.modified.set(code, calls)
    return calls
  }
}
