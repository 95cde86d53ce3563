import {
  CIGAR_WORD_BYTES,
  cigarOperation,
  DELETION,
  isAligned,
  queryLength,
  referenceLength,
} from '../../io/bam/cigar.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { overlapsAny } from '../../io/genome/intervals.ts'
import { extentOn } from '../../io/genome/span.ts'
import { BASES, type Base, baseIndex, complement } from '../../modbam/bases.ts'
import { OVERFULL } from '../../modbam/call-classifier.ts'
import { preferredCode } from '../../modbam/codes.ts'
import { Confidences } from '../../modbam/confidences.ts'
import { baseAt } from '../../modbam/sequence.ts'
import { NO_THRESHOLDS } from '../../modbam/thresholds.ts'
import type { Track } from '../../modbam/track.ts'
import { addCallingCounts, type CallingCounts } from '../calling/report.ts'
import type { Scope } from '../calling/scope.ts'
import { ScopedCalls } from '../calling/scoped-calls.ts'
import { hasValidTags } from '../calling/valid-tags.ts'
import { DecisionsByTrack } from '../extract/decisions-by-track.ts'
import { UNMODIFIED_CODE } from '../stats/summary-counter.ts'
import { type ContigTruth, forEachTruePosition, type Truth } from './truth.ts'

// What a read can show at a position, besides a call.
/** The read has the right base, but no call on it. */
export const NO_CALL = 'no_call'
/** Followed by the letter of the base that the read has instead. */
export const MISMATCH_PREFIX = 'mismatch_'
export const DELETED = 'deletion'

/** The probability of an implied call. */
const CERTAIN = 1

/** The positions of reads that have one true state and one outcome. */
export interface TruthCell {
  truth: string
  outcome: string
  /** How many there are with each probability. An outcome that is not a call has the probability 0. */
  probabilities: Map<number, number>
}

/** What was found in some reads, as plain data. */
export interface TruthCounts {
  cells: TruthCell[]
  records: CallingCounts
}

/** Adds cells to `total`. */
export function addCells(total: TruthCell[], cells: readonly TruthCell[]): void {
  for (const cell of cells) {
    const earlier = total.find(({ truth, outcome }) => truth === cell.truth && outcome === cell.outcome)
    if (!earlier) {
      total.push(cell)
      continue
    }
    for (const [probability, count] of cell.probabilities) {
      earlier.probabilities.set(probability, (earlier.probabilities.get(probability) ?? 0) + count)
    }
  }
}

/** Adds the counts of one part of the input to `total`, and returns that. */
export function addTruthCounts(total: TruthCounts, part: TruthCounts): TruthCounts {
  addCells(total.cells, part.cells)
  addCallingCounts(total.records, part.records)
  return total
}

/** Counts what reads show at the positions whose state is known. It may be used for one part of the input after another. */
export class TruthCounter {
  private readonly scope: Scope
  private readonly truth: Truth
  private readonly base: number
  private readonly scopedCalls: ScopedCalls
  private readonly decisions = new DecisionsByTrack(NO_THRESHOLDS)
  /** By the index of the true state, and then by the outcome. */
  private cells: Map<string, Confidences>[] = []

  constructor(scope: Scope, truth: Truth, base: Base) {
    this.scope = scope
    this.truth = truth
    this.base = baseIndex(base)
    this.scopedCalls = new ScopedCalls(scope)
  }

  async count(reads: ReadBatches): Promise<TruthCounts> {
    const { states } = this.truth
    this.cells = states.map(() => new Map())
    for await (const batch of reads) {
      for (const read of batch) this.addRead(read)
    }
    const cells = this.cells.flatMap((byOutcome, state) =>
      Array.from(byOutcome, ([outcome, confidences]) => ({
        truth: states[state],
        outcome,
        probabilities: new Map(confidences.entries()),
      })),
    )
    return { cells, records: this.scopedCalls.takeCounts() }
  }

  private addRead(read: Read): void {
    const { scopedCalls } = this
    const truth = this.truth.contigs.get(read.contig ?? '')
    if (!truth || !overlapsAny(truth.covered, read.start, read.indexEnd)) return
    if (!scopedCalls.admit(read)) return
    scopedCalls.load(read, this.scope.settings.options.strict)
    if (!hasValidTags(scopedCalls.calls)) return
    const tracks = scopedCalls.calls.tracks.filter(track => track.base === this.base)
    const ownTrack = tracks.find(track => !track.opposite)
    const oppositeTrack = tracks.find(track => track.opposite)
    this.addStrand(read, truth, read.reverse, ownTrack)
    // Only a read with calls on the other strand, such as a duplex read, says anything about that strand.
    if (oppositeTrack) this.addStrand(read, truth, !read.reverse, oppositeTrack)
  }

  /** Walks the alignment, and counts each position of one reference strand that has a true state. */
  private addStrand(read: Read, truth: ContigTruth, isMinus: boolean, track: Track | undefined): void {
    const strandTruth = isMinus ? truth.minus : truth.plus
    const [regionStart, regionEnd] = extentOn(this.scope.origin.region, read.contigId)
    const addCall = this.callCounter(track)
    let queryStart = 0
    let referenceStart = read.start

    const addDeletion = (_: number, state: number): void => this.add(state, DELETED)
    const addAlignedBase = (position: number, state: number): void => {
      const queryPosition = queryStart + position - referenceStart
      const storedBase = baseAt(queryPosition)
      const base = isMinus && storedBase >= 0 ? complement(storedBase) : storedBase
      if (base === this.base) addCall(queryPosition, state)
      else this.add(state, MISMATCH_PREFIX + (BASES[base] ?? 'N'))
    }

    for (let wordAt = read.cigarAt; wordAt < read.cigarEnd; wordAt += CIGAR_WORD_BYTES) {
      const word = read.view.getInt32(wordAt, true)
      const start = Math.max(regionStart, referenceStart)
      const end = Math.min(regionEnd, referenceStart + referenceLength(word))
      if (isAligned(word)) forEachTruePosition(strandTruth, start, end, addAlignedBase)
      else if (cigarOperation(word) === DELETION) forEachTruePosition(strandTruth, start, end, addDeletion)
      queryStart += queryLength(word)
      referenceStart += referenceLength(word)
    }
  }

  /** A function that counts the track's call at a position of SEQ, or the lack of one. Positions must ascend. */
  private callCounter(track: Track | undefined): (queryPosition: number, state: number) => void {
    if (!track) return (_, state) => this.add(state, NO_CALL)
    const { calls, counts } = this.scopedCalls
    const decisions = this.decisions.of(track)
    const outcomeOfState = [UNMODIFIED_CODE, ...track.codes.map(({ code }) => preferredCode(code))]
    let index = 0
    return (queryPosition, state) => {
      while (index < track.count && track.positions[index] < queryPosition) index++
      const isListed = index < track.count && track.positions[index] === queryPosition
      if (!isListed) {
        const isKept = calls.kept.some(([start, end]) => queryPosition >= start && queryPosition < end)
        if (track.implicit && isKept) this.add(state, UNMODIFIED_CODE, CERTAIN)
        else this.add(state, NO_CALL)
        return
      }
      const slot = decisions.slotOf(index)
      if (decisions.outcomes[slot] === OVERFULL) {
        counts.overfullCalls++
        this.add(state, NO_CALL)
      } else {
        this.add(state, outcomeOfState[decisions.states[slot]], decisions.confidences[slot])
      }
    }
  }

  private add(state: number, outcome: string, probability = 0): void {
    let confidences = this.cells[state].get(outcome)
    if (!confidences) {
      confidences = new Confidences()
      this.cells[state].set(outcome, confidences)
    }
    confidences.add(probability)
  }
}
