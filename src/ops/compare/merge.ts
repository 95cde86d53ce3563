// Sums several pileups into one. It reads them as join.ts does, but keeps every row whole.

import { compareText } from '../../core/compare-text.ts'
import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import type { OnNotice } from '../../core/notices.ts'
import { checkArrays, checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import { contigHint } from '../../io/genome/header.ts'
import type { Runtime } from '../../io/runtime.ts'
import type { Input } from '../../io/source/open.ts'
import { INPUT_OPTIONS } from '../../io/source/options.ts'
import { compareCodes } from '../../modbam/codes.ts'
import { Labels } from '../pileup/sites/labels.ts'
import { type BedMethylOptions, unknownBaseError } from '../pileup/sites/read-bedmethyl.ts'
import { CONTIG, LABEL, ROW_LENGTH, RowBuffer, START, STRAND, VALID } from '../pileup/sites/rows.ts'
import { SiteBatch, SiteStream } from '../pileup/sites/site.ts'
import { alignSamples } from './samples/align.ts'
import { describeDifferentCodes, describeDifferentSpellings, describeDifferentStrands } from './samples/comparable.ts'
import type { SampleInput } from './samples/input.ts'
import type { SampleLabel } from './samples/labels.ts'
import { SampleSet } from './samples/reader.ts'
import type { SampleReport } from './samples/selection.ts'

/** The options of `mergeBedMethyl`. */
export interface MergeOptions extends Omit<BedMethylOptions, 'region' | 'regions' | 'index'> {
  /** The order of the contigs. One that is not listed is an error. By default the inputs' own order is kept. */
  contigs?: readonly string[]
  /** Leave out an input's rows that have fewer valid calls. */
  minSampleCoverage?: number
  /** Give only the rows that this many inputs have, after `minSampleCoverage`. Default 1. */
  minSamples?: number | 'all'
}

const KNOWN_OPTIONS: KnownOptions<MergeOptions> = {
  ...INPUT_OPTIONS,
  bases: true,
  contigs: true,
  minSampleCoverage: true,
  minSamples: true,
}

/** What a merge read, left out and wrote. */
export interface MergeReport {
  inputRows: number
  lowCoverageRows: number
  /** The summed rows that too few inputs had. */
  rowsOfTooFewSamples: number
  rows: number
}

/** Sums the rows that have the same position, strand and label. */
class RowMerger {
  /** The labels of the merged rows. They have the same indexes as those of the samples. */
  readonly labels = new Labels()
  rowsOfTooFewSamples = 0
  private readonly sampleLabels: readonly SampleLabel[]
  private readonly minSamples: number
  /** The place of each label in the order of output. */
  private ranks: number[] = []
  private readonly merged = new RowBuffer()
  /** The sums at the current position, in the order in which they were met. */
  private readonly sums = new RowBuffer()
  /** For each of those sums, how many samples have added to it, and which did so last. */
  private readonly sampleCounts: number[] = []
  private readonly lastSamples: number[] = []

  constructor(sampleLabels: readonly SampleLabel[], minSamples: number) {
    this.sampleLabels = sampleLabels
    this.minSamples = minSamples
  }

  merge(rowsOfSamples: readonly Int32Array[]): Int32Array {
    if (this.ranks.length < this.sampleLabels.length) this.addNewLabels()
    const nextRows = new Int32Array(rowsOfSamples.length)
    let position = Math.min(...rowsOfSamples.map(rows => (rows.length > 0 ? rows[START] : Infinity)))
    while (position !== Infinity) {
      let nextPosition = Infinity
      for (let sample = 0; sample < rowsOfSamples.length; sample++) {
        const rows = rowsOfSamples[sample]
        let row = nextRows[sample]
        for (; row < rows.length && rows[row + START] === position; row += ROW_LENGTH) this.addRow(sample, rows, row)
        nextRows[sample] = row
        if (row < rows.length && rows[row + START] < nextPosition) nextPosition = rows[row + START]
      }
      this.finishPosition()
      position = nextPosition
    }
    return this.merged.take()
  }

  private addNewLabels(): void {
    const { sampleLabels } = this
    for (const { base, code, motif, text } of sampleLabels.slice(this.ranks.length)) {
      this.labels.idOf(base, code, motif || undefined, text)
    }
    const sorted = [...sampleLabels].sort(
      (a, b) => compareCodes(a.code, b.code) || compareText(a.motif, b.motif) || a.base - b.base,
    )
    this.ranks = sampleLabels.map(label => sorted.indexOf(label))
  }

  private addRow(sample: number, rows: Int32Array, row: number): void {
    const { sums, sampleCounts, lastSamples } = this
    const { values } = sums
    for (let sum = 0, index = 0; sum < sums.length; sum += ROW_LENGTH, index++) {
      if (values[sum + LABEL] !== rows[row + LABEL] || values[sum + STRAND] !== rows[row + STRAND]) continue
      for (let field = VALID; field < ROW_LENGTH; field++) {
        values[sum + field] += rows[row + field]
        if (values[sum + field] < 0) throw new ModstreamError('too-large', 'a summed count is too large for bedMethyl')
      }
      if (lastSamples[index] !== sample) sampleCounts[index]++
      lastSamples[index] = sample
      return
    }
    const index = sums.addCopy(rows, row) / ROW_LENGTH
    sampleCounts[index] = 1
    lastSamples[index] = sample
  }

  /** Moves the sums to `merged`, by strand and then by label. There are so few that each is inserted at its place. */
  private finishPosition(): void {
    const { sums, merged, ranks } = this
    const orderOf = (rows: Int32Array, row: number): number =>
      rows[row + STRAND] * ranks.length + ranks[rows[row + LABEL]]
    const firstOfPosition = merged.length
    for (let sum = 0; sum < sums.length; sum += ROW_LENGTH) {
      if (this.sampleCounts[sum / ROW_LENGTH] < this.minSamples) {
        this.rowsOfTooFewSamples++
        continue
      }
      const order = orderOf(sums.values, sum)
      const end = merged.add()
      const { values } = merged
      let row = end
      while (row > firstOfPosition && orderOf(values, row - ROW_LENGTH) > order) row -= ROW_LENGTH
      if (row < end) values.copyWithin(row + ROW_LENGTH, row, end)
      values[row + CONTIG] = 0
      for (let field = START; field < ROW_LENGTH; field++) values[row + field] = sums.values[sum + field]
    }
    sums.length = 0
  }
}

/** Says which two inputs name different motifs in their rows, or returns undefined if none do. */
function describeDifferentMotifs(reports: readonly SampleReport[]): string | undefined {
  const listMotifs = ({ motifs }: SampleReport): string => [...motifs].sort().join(' and ') || 'none'
  const [first, ...others] = reports.filter(report => report.rows > 0)
  const other = others.find(report => listMotifs(report) !== listMotifs(first))
  if (!other) return undefined
  const motifsOf = (report: SampleReport): string => `${report.name} has ${listMotifs(report)}`
  return `the samples name different motifs in column 4: ${motifsOf(first)}, and ${motifsOf(other)}`
}

function warnOfDifferences(reports: readonly SampleReport[], onNotice: OnNotice | undefined): void {
  const warn = (message: string): void => onNotice?.({ level: 'warning', message })
  for (const { name, rows } of reports) {
    if (rows === 0) warn(`${name} has no sites. Check that the pileup that made it finished.`)
  }
  const codes = describeDifferentCodes(reports)
  if (codes) warn(`${codes}. So the merged rows of one site can disagree on its valid calls.`)
  for (const describe of [describeDifferentSpellings, describeDifferentStrands, describeDifferentMotifs]) {
    const difference = describe(reports)
    if (difference) warn(`${difference}. Rows that differ in this are not summed.`)
  }
}

/** Throws if an option is invalid for this many inputs. Returns the number of inputs that must have a row. */
export function checkMergeOptions(inputCount: number, options: MergeOptions): number {
  checkOptionNames(options, KNOWN_OPTIONS, 'mergeBedMethyl')
  const { contigs, minSampleCoverage } = options
  const minSamples = options.minSamples === 'all' ? inputCount : (options.minSamples ?? 1)
  if (inputCount === 0) throw badOption('there is nothing to merge')
  checkArrays({ contigs })
  checkWholeNumbers({ minSampleCoverage })
  checkWholeNumbers({ minSamples }, 1)
  if (minSamples > inputCount) throw badOption(`no row can be in ${minSamples} samples, as there are ${inputCount}`)
  return minSamples
}

function unlistedContigError(contig: string, file: string, listed: readonly string[]): ModstreamError {
  return new ModstreamError('unknown-contig', `it has sites on ${quote(contig)}, which the list of contigs lacks`, {
    file,
    remedy: `${contigHint(contig, listed)} Give the list that fits the reference, or none.`,
  })
}

/** Merges samples of either kind, and returns a report. A site's `base` is missing if that of its code is not known. */
export async function* mergeSamples(
  runtime: Runtime,
  inputs: readonly SampleInput[],
  options: MergeOptions,
): AsyncGenerator<SiteBatch, MergeReport> {
  const minSamples = checkMergeOptions(inputs.length, options)
  const { contigs, minSampleCoverage: minCoverage } = options
  const listed = contigs && new Set(contigs)
  const samples = await SampleSet.open(runtime, inputs, { ...options, minCoverage, rowLength: ROW_LENGTH })
  const merger = new RowMerger(samples.labels.all, minSamples)
  const report: MergeReport = { inputRows: 0, lowCoverageRows: 0, rowsOfTooFewSamples: 0, rows: 0 }
  try {
    for await (const { contig, rows } of alignSamples(samples.readers, listed)) {
      options.signal?.throwIfAborted()
      if (listed && !listed.has(contig)) {
        const { name } = samples.reports[rows.findIndex(own => own.length > 0)]
        throw unlistedContigError(contig, name, [...listed])
      }
      const legend = { contigs: [{ name: contig }], labels: merger.labels, partition: undefined }
      const batch = new SiteBatch(merger.merge(rows), legend)
      report.rows += batch.length
      if (batch.length > 0) yield batch
    }
  } finally {
    await samples.close()
  }
  for (const { rows, dropped } of samples.reports) {
    report.inputRows += rows
    report.lowCoverageRows += dropped.lowCoverage
  }
  report.rowsOfTooFewSamples = merger.rowsOfTooFewSamples
  warnOfDifferences(samples.reports, options.onNotice)
  if (report.rows === 0 && report.inputRows > 0) {
    options.onNotice?.({ level: 'warning', message: 'no row is in enough of the samples, with enough valid calls.' })
  }
  return report
}

/** This is `mergeBedMethyl`, for any runtime. */
export function mergeBedMethylWith(
  runtime: Runtime,
  inputs: readonly (Input | SiteStream)[],
  options: MergeOptions = {},
): SiteStream {
  if (!Array.isArray(inputs)) throw badOption('mergeBedMethyl takes an array of inputs')
  checkMergeOptions(inputs.length, options)
  return new SiteStream(async function* () {
    const samples = inputs.map(input =>
      input instanceof SiteStream ? { sites: input.batches() } : { bedMethyl: input },
    )
    for await (const batch of mergeSamples(runtime, samples, options)) {
      const unknown = batch.legend.labels.all.find(label => label.base === undefined)
      if (unknown) throw unknownBaseError(unknown.code)
      yield batch
    }
  })
}
