// This folder writes a table with a row for each call of each read, as modkit's `extract` does. Start at `extract`,
// below. called-bases.ts lists a read's called bases, tables.ts makes the rows of the two tables from them, and
// rows.ts fills in the columns that both tables share.

import { checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { type RowBatch, Table } from '../../io/table/table.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { finishCalling } from '../calling/finish.ts'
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
import { findCalledBases } from './called-bases.ts'
import { FLANK, type ReadContext } from './rows.ts'
import {
  CALLS_FIELDS,
  type DecisionRow,
  decisionRows,
  FULL_FIELDS,
  type ProbabilityRow,
  probabilityRows,
  type RowMaker,
} from './tables.ts'

/** The options of `extractFull`. */
export interface ExtractOptions extends ScopeOptions, PositionOptions {
  /** Leave out unmapped reads, and bases that are not aligned. */
  mappedOnly?: boolean
  /** Leave out the calls that MM implies but does not list. */
  ignoreImplicit?: boolean
  /** Called after the last row, with what was read and what was skipped. */
  onReport?: (report: CallingReport) => void
}

/** The options of `extractCalls`. */
export interface ExtractCallsOptions extends ExtractOptions, ThresholdOptions {
  /** Leave out the calls that fail. */
  passOnly?: boolean
}

const KNOWN_OPTIONS: KnownOptions<ExtractOptions> = {
  ...SCOPE_OPTIONS,
  ...POSITION_OPTIONS,
  mappedOnly: true,
  ignoreImplicit: true,
  onReport: true,
}
const KNOWN_CALLS_OPTIONS: KnownOptions<ExtractCallsOptions> = {
  ...KNOWN_OPTIONS,
  ...THRESHOLD_OPTIONS,
  passOnly: true,
}

/** Without a limit, a read of megabases would be printed in one piece. */
const MAX_BASES_PER_BATCH = 2 ** 13

/** Fetches the reference under a read, if there is one, for its k-mers. */
async function contextOf(read: Read, scope: Scope): Promise<ReadContext> {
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

/**
 * Runs either table. `rowMaker` is called once the thresholds are known, and its result makes the rows of each read.
 */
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
    const scopedCalls = new ScopedCalls(scope)
    const rowsOf = rowMaker(thresholds, scopedCalls.counts)
    const positionFilter = PositionFilter.of(scope)
    for await (const batch of passes.read(scope.wholeReadFocus)) {
      for (const read of batch) {
        if (!scopedCalls.admit(read)) continue
        const isWanted = positionFilter && (await positionFilter.testFor(read))
        if (!scopedCalls.load(read, options.strict)) continue
        let calledBases = findCalledBases(read, scopedCalls.calls, scope, !options.ignoreImplicit)
        if (isWanted) calledBases = calledBases.filter(({ track, reference }) => isWanted(track, reference))
        const context = await contextOf(read, scope)
        for (let from = 0; from < calledBases.length; from += MAX_BASES_PER_BATCH) {
          const rows = rowsOf(context, calledBases.slice(from, from + MAX_BASES_PER_BATCH))
          if (rows.length > 0) yield rows
        }
      }
    }
    const report = finishCalling(scope, scopedCalls.takeCounts(), thresholds)
    options.onReport?.(report)
  })
}

/**
 * Turns reads into a table with a row for each called base and code, with its probability, as modkit's `extract full`
 * does. A region selects whole reads.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * for await (const row of pipe(bam.reads(), extractFull())) console.log(row.read_id, row.mod_code, row.mod_qual)
 */
export function extractFull(options: ExtractOptions = {}): Op<Items<Read>, Table<ProbabilityRow>> {
  checkOptionNames(options, KNOWN_OPTIONS, 'extractFull')
  const settings = perCallSettings({ ...options, threshold: 0 }, options.mappedOnly)
  return reads => new Table(FULL_FIELDS, () => extract(reads, settings, options, probabilityRows))
}

/**
 * Turns reads into a table with a row for each called base, with its most likely state and whether the call fails, as
 * modkit's `extract calls` does.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const rows = pipe(bam.reads(), extractCalls({ threshold: 0.75 }))
 * for await (const row of rows) console.log(row.read_id, row.call_code, row.fail)
 */
export function extractCalls(options: ExtractCallsOptions = {}): Op<Items<Read>, Table<DecisionRow>> {
  checkOptionNames(options, KNOWN_CALLS_OPTIONS, 'extractCalls')
  const settings = perCallSettings(options, options.mappedOnly)
  return reads =>
    new Table(CALLS_FIELDS, () =>
      extract(reads, settings, options, (thresholds, counts) =>
        decisionRows(thresholds, counts, options.passOnly === true),
      ),
    )
}
