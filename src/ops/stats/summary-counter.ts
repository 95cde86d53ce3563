import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { CallClassifier, MODIFIED, OVERFULL, UNMODIFIED } from '../../modbam/call-classifier.ts'
import { CallHistogram, CallHistograms } from '../../modbam/call-histogram.ts'
import { NO_THRESHOLDS, type Thresholds } from '../../modbam/thresholds.ts'
import type { Track } from '../../modbam/track.ts'
import { PositionFilter, type PositionTest } from '../calling/position-filter.ts'
import { addCallingCounts, type CallingCounts } from '../calling/report.ts'
import type { Scope } from '../calling/scope.ts'
import { ScopedCalls } from '../calling/scoped-calls.ts'
import { withoutRegion } from './whole-reads.ts'

/** Stands for the unmodified base among the codes. */
export const UNMODIFIED_CODE = '-'

/** The calls of one state of one base. A failed call counts under its most likely state. */
interface StateCounts {
  passed: number
  failed: number
}

export type CountsByCode = Map<string, StateCounts>

/** What `summary` has counted in some reads, as plain data. */
export interface SummaryCounts {
  /** By base index. */
  byBase: CountsByCode[]
  /** The numbers of reads with calls: in total, and on each base. */
  reads: { total: number } & Partial<Record<Base, number>>
  records: CallingCounts
}

/** How a listed call was decided, and the code of the state that it counts under. */
interface Decision {
  outcome: number
  code: string
}

const noCountsByBase = (): CountsByCode[] => BASES.map(() => new Map())

/** The counts of a code, which are added to the map if they are not there. */
function countsOf(countsByCode: CountsByCode, code: string): StateCounts {
  let counts = countsByCode.get(code)
  if (!counts) {
    counts = { passed: 0, failed: 0 }
    countsByCode.set(code, counts)
  }
  return counts
}

/** Adds the counts of one part of the input to `total`, and returns that. */
export function addSummaryCounts(total: SummaryCounts, part: SummaryCounts): SummaryCounts {
  for (const [base, countsByCode] of part.byBase.entries()) {
    for (const [code, { passed, failed }] of countsByCode) {
      const counts = countsOf(total.byBase[base], code)
      counts.passed += passed
      counts.failed += failed
    }
  }
  for (const [key, reads] of Object.entries(part.reads) as [Base | 'total', number][]) {
    total.reads[key] = (total.reads[key] ?? 0) + reads
  }
  addCallingCounts(total.records, part.records)
  return total
}

/** The options that decide which calls are counted, and under which code. */
export interface SummaryCountOptions {
  /** Count only the calls on a base that the `reference` has too, at the aligned position. */
  matchedOnly?: boolean
  /** Count all the calls of the reads that overlap the region, and not only the calls inside it. */
  wholeReads?: boolean
  /** Add up the modifications of each base, under the base's letter. Each call is still decided among all the codes. */
  combineMods?: boolean
}

/** Counts the calls of each code. It may be used for one part of the input after another. */
export class SummaryCounter {
  private readonly scope: Scope
  private readonly thresholds: Thresholds
  private readonly combineMods: boolean
  private readonly scopedCalls: ScopedCalls
  private readonly positionFilter: PositionFilter | undefined
  private readonly histograms = new CallHistograms(track => this.histogramOf(track))
  private byBase = noCountsByBase()
  private reads: SummaryCounts['reads'] = { total: 0 }

  constructor(
    scope: Scope,
    thresholds: Thresholds,
    { matchedOnly, wholeReads, combineMods = false }: SummaryCountOptions = {},
  ) {
    this.scope = scope
    this.thresholds = thresholds
    this.combineMods = combineMods
    this.scopedCalls = new ScopedCalls(wholeReads ? withoutRegion(scope) : scope)
    this.positionFilter = PositionFilter.of(scope, { matchedOnly })
  }

  async add(reads: ReadBatches): Promise<void> {
    const { scopedCalls, positionFilter } = this
    for await (const batch of reads) {
      for (const read of batch) {
        if (!this.scope.holds(read) || !scopedCalls.admit(read)) continue
        const isWanted = positionFilter && (await positionFilter.testFor(read))
        if (scopedCalls.load(read, this.scope.settings.options.strict)) this.addLoadedRead(read, isWanted)
      }
    }
  }

  /** Gives away all that has been counted, and starts again. */
  takeCounts(): SummaryCounts {
    this.histograms.flush()
    const counts = { byBase: this.byBase, reads: this.reads, records: this.scopedCalls.takeCounts() }
    this.byBase = noCountsByBase()
    this.reads = { total: 0 }
    return counts
  }

  private addLoadedRead(read: Read, isWanted: PositionTest | undefined): void {
    const calledBases = new Set<Base>()
    for (const track of this.scopedCalls.calls.tracks) {
      if (this.addTrack(read, track, isWanted) > 0) calledBases.add(BASES[track.base])
    }
    for (const base of calledBases) this.reads[base] = (this.reads[base] ?? 0) + 1
    if (calledBases.size > 0) this.reads.total++
  }

  /** Counts a track's calls that are in scope, and returns their number. */
  private addTrack(read: Read, track: Track, isWanted: PositionTest | undefined): number {
    const histogram = this.histograms.of(track)
    let listed = 0
    function add(first: number, end: number): void {
      listed += end - first
      histogram.add(first, end)
    }
    const implied = this.scopedCalls.visit(read, track, { add }, isWanted)
    if (listed + implied === 0) return 0
    const countsByCode = this.byBase[track.base]
    countsOf(countsByCode, UNMODIFIED_CODE).passed += implied
    // A code gets its row even if no call has it as its most likely state.
    for (const { code, ignored } of track.codes) if (!ignored) countsOf(countsByCode, this.labelOf(track, code))
    return listed + implied
  }

  private labelOf(track: Track, code: string): string {
    return this.combineMods ? BASES[track.base] : code
  }

  private histogramOf(track: Track): CallHistogram<Decision> {
    const classifier = new CallClassifier(track, this.thresholds)
    // The most likely state of a failed call is found without thresholds.
    const unfiltered = new CallClassifier(track, NO_THRESHOLDS)
    const codeOf = (state: number): string =>
      state >= MODIFIED ? this.labelOf(track, track.codes[state - MODIFIED].code) : UNMODIFIED_CODE
    function classify(index: number): Decision {
      const outcome = classifier.decide(index)
      if (outcome >= UNMODIFIED) return { outcome, code: codeOf(outcome) }
      unfiltered.decide(index)
      return { outcome, code: codeOf(unfiltered.state) }
    }
    return new CallHistogram(track, classify, ({ outcome, code }, calls) => {
      const counts = countsOf(this.byBase[track.base], code)
      if (outcome >= UNMODIFIED) counts.passed += calls
      else counts.failed += calls
      if (outcome === OVERFULL) this.scopedCalls.counts.overfullCalls += calls
    })
  }
}
