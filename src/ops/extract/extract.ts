// This folder writes a table with a row for each call of each read, as modkit's `extract` does. Start at `extract`,
// below. extractor.ts goes through the reads. called-bases.ts lists a read's called bases, tables.ts makes the rows of
// the two tables from them (with decisions.ts), and rows.ts fills in the columns that both tables share (with
// kmers.ts and motif-column.ts).

import { badOption } from '../../core/errors.ts'
import { optionName } from '../../core/option-spelling.ts'
import { checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { type Field, type RowBatch, Table } from '../../io/table/table.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { finishCalling } from '../calling/finish.ts'
import { limitedReads } from '../calling/limited-reads.ts'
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
import { findThresholds, type Passes, withPasses } from '../calling/passes.ts'
import type { CallingReport } from '../calling/report.ts'
import { Scope } from '../calling/scope.ts'
import type { Op } from '../pipe.ts'
import { Extractor, type ExtractRowOptions, hasMotifColumn } from './extractor.ts'
import { DEFAULT_KMER_SIZE, MAX_KMER_SIZE } from './kmers.ts'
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
export interface ExtractOptions extends ScopeOptions, PositionOptions, ExtractRowOptions {
  /** Leave out unmapped reads, and bases that are not aligned. */
  mappedOnly?: boolean
  /** Use only this many reads with calls. They are spread over an indexed file, and are the first of any other input. */
  maxReads?: number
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
  maxReads: true,
  ignoreImplicit: true,
  kmerSize: true,
  annotateMotifs: true,
  motifColumn: true,
  onReport: true,
}
const KNOWN_CALLS_OPTIONS: KnownOptions<ExtractCallsOptions> = {
  ...KNOWN_OPTIONS,
  ...THRESHOLD_OPTIONS,
  passOnly: true,
}

/** What sets one of the two tables apart. */
export interface ExtractTable<Row> {
  fieldsOf(options: ExtractRowOptions): readonly Field[]
  settingsOf(options: ExtractCallsOptions): CallingSettings
  rowMaker(thresholds: Thresholds, options: ExtractCallsOptions): RowMaker<Row>
}

function withMotifField(fields: readonly Field[], options: ExtractRowOptions): readonly Field[] {
  return hasMotifColumn(options) ? [...fields, { name: 'motifs', type: 'text' }] : fields
}

function extractSettings(options: ExtractCallsOptions): CallingSettings {
  const { maxReads, kmerSize = DEFAULT_KMER_SIZE, mappedOnly, annotateMotifs } = options
  checkWholeNumbers({ maxReads, kmerSize }, 1)
  if (kmerSize > MAX_KMER_SIZE) {
    throw badOption(`${optionName('kmerSize')} can be at most ${MAX_KMER_SIZE}, not ${kmerSize}`)
  }
  const settings = perCallSettings(options, mappedOnly)
  if (!annotateMotifs) return settings
  if (settings.motifs.length === 0) throw badOption(`${optionName('annotateMotifs')} needs a motif`)
  // Motifs that only label the rows leave the bases that are not aligned in the table.
  return { ...settings, unaligned: !mappedOnly }
}

export const FULL_TABLE: ExtractTable<ProbabilityRow> = {
  fieldsOf: options => withMotifField(FULL_FIELDS, options),
  settingsOf: options => extractSettings({ ...options, threshold: 0 }),
  rowMaker: (_, options) => probabilityRows(FULL_TABLE.fieldsOf(options)),
}

export const CALLS_TABLE: ExtractTable<DecisionRow> = {
  fieldsOf: options => withMotifField(CALLS_FIELDS, options),
  settingsOf: extractSettings,
  rowMaker: (thresholds, options) => decisionRows(CALLS_TABLE.fieldsOf(options), thresholds, options.passOnly === true),
}

/** The op for either table. */
function extract<Row>(table: ExtractTable<Row>, options: ExtractCallsOptions): Op<Items<Read>, Table<Row>> {
  const settings = table.settingsOf(options)
  async function* rowsOf(passes: Passes | undefined): AsyncGenerator<RowBatch<Row>, void> {
    if (!passes) return
    const scope = new Scope(passes.origin, settings)
    scope.check()
    const thresholds = await findThresholds(passes, scope)
    const extractor = new Extractor(scope, table.rowMaker(thresholds, options), options)
    const { maxReads } = options
    yield* extractor.rows(maxReads ? limitedReads(passes, scope, maxReads) : passes.read(scope.wholeReadFocus))
    const report = finishCalling(scope, extractor.takeCounts(), thresholds)
    options.onReport?.(report)
  }
  return reads => new Table(table.fieldsOf(options), () => withPasses(reads, { needsQualities: true }, rowsOf))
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
  return extract(FULL_TABLE, options)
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
  return extract(CALLS_TABLE, options)
}
