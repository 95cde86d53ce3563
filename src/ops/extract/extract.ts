import { type KnownOptions, refuseUnknown } from '../../core/known-options.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { type RowBatch, Table } from '../../io/table/table.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import {
  type CallingSettings,
  POSITION_OPTIONS,
  type PositionOptions,
  perCallSettings,
  SCOPE_OPTIONS,
  type ScopeOptions,
  THRESHOLD_OPTIONS,
  type ThresholdOptions,
} from '../calling/options.ts'
import { findThresholds, withPasses } from '../calling/passes.ts'
import { PositionFilter } from '../calling/position-filter.ts'
import type { CallingCounts, CallingReport } from '../calling/report.ts'
import { Scope } from '../calling/scope.ts'
import { ScopedCalls } from '../calling/scoped-calls.ts'
import type { Op } from '../pipe.ts'
import { entriesOf } from './entries.ts'
import { type Context, FLANK } from './rows.ts'
import {
  CALLS_FIELDS,
  type DecisionRow,
  decisionRows,
  FULL_FIELDS,
  type ProbabilityRow,
  probabilityRows,
  type RowMaker,
} from './tables.ts'

export interface ExtractOptions extends ScopeOptions, PositionOptions {
  /** Leave out unmapped reads, and bases that are not aligned. */
  mappedOnly?: boolean
  /** Leave out the calls that MM implies but does not list. */
  ignoreImplicit?: boolean
  /** Hears what was read and what was skipped, once the last row has been given out. */
  onReport?: (report: CallingReport) => void
}

export interface ExtractCallsOptions extends ExtractOptions, ThresholdOptions {
  /** Leave out the calls that fail. */
  passOnly?: boolean
}

const KNOWN: KnownOptions<ExtractOptions> = {
  ...SCOPE_OPTIONS,
  ...POSITION_OPTIONS,
  mappedOnly: true,
  ignoreImplicit: true,
  onReport: true,
}
const KNOWN_FOR_CALLS: KnownOptions<ExtractCallsOptions> = { ...KNOWN, ...THRESHOLD_OPTIONS, passOnly: true }

/** A read of megabases would otherwise be printed in one piece. */
const MAX_ENTRIES = 2 ** 13

async function contextOf(read: Read, scope: Scope): Promise<Context> {
  const { reference } = scope.settings.options
  if (!reference || !read.mapped) return { read, letters: read.letters, reference: undefined }
  scope.checkReference(read.contigId)
  const start = Math.max(0, read.start - FLANK)
  return {
    read,
    letters: read.letters,
    reference: { start, letters: await reference.bases(read.contig as string, start, read.end + FLANK) },
  }
}

function extract<Row>(
  reads: Items<Read>,
  settings: CallingSettings,
  options: ExtractOptions,
  rowMaker: (thresholds: Thresholds, counts: CallingCounts) => RowMaker<Row>,
): AsyncIterable<RowBatch<Row>> {
  return withPasses(reads, { needsQualities: true }, async function* (passes) {
    if (!passes) return
    const scope = new Scope(passes.origin, settings)
    scope.check()
    const thresholds = await findThresholds(passes, scope)
    const scoped = new ScopedCalls(scope)
    const rowsOf = rowMaker(thresholds, scoped.counts)
    const positions = PositionFilter.of(scope)
    for await (const batch of passes.read(scope.wholeReadFocus)) {
      for (const read of batch) {
        if (!scoped.admit(read)) continue
        const isWanted = positions && (await positions.testFor(read))
        if (!scoped.load(read, options.strict)) continue
        let entries = entriesOf(read, scoped.calls, scope, !options.ignoreImplicit)
        if (isWanted) entries = entries.filter(({ track, reference }) => isWanted(track, reference))
        const context = await contextOf(read, scope)
        for (let from = 0; from < entries.length; from += MAX_ENTRIES) {
          const rows = rowsOf(context, entries.slice(from, from + MAX_ENTRIES))
          if (rows.length > 0) yield rows
        }
      }
    }
    const report = scoped.conclude(thresholds)
    options.onReport?.(report)
  })
}

/** modkit's `extract full`: a row for each called base and code, with its probability. A region selects whole reads. */
export function extractFull(options: ExtractOptions = {}): Op<Items<Read>, Table<ProbabilityRow>> {
  refuseUnknown(options, KNOWN, 'extractFull')
  const settings = perCallSettings({ ...options, threshold: 0 }, options.mappedOnly)
  return reads => new Table(FULL_FIELDS, () => extract(reads, settings, options, probabilityRows))
}

/** modkit's `extract calls`: a row for each called base, with its likeliest state and whether that fails. */
export function extractCalls(options: ExtractCallsOptions = {}): Op<Items<Read>, Table<DecisionRow>> {
  refuseUnknown(options, KNOWN_FOR_CALLS, 'extractCalls')
  const settings = perCallSettings(options, options.mappedOnly)
  return reads =>
    new Table(CALLS_FIELDS, () =>
      extract(reads, settings, options, (thresholds, counts) =>
        decisionRows(thresholds, counts, options.passOnly === true),
      ),
    )
}
