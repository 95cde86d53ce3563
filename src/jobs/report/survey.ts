// The pass over the reads that `report` and `methylome` share. survey-piece.ts is the work that threads share, and
// survey-results.ts joins what they find.

import { hasCode } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'
import { countWithNoun } from '../../core/numbers.ts'
import type { BamFile } from '../../io/bam/file.ts'
import type { Read } from '../../io/bam/read.ts'
import { type ReadBatches, type ReadSource, ReadStream } from '../../io/bam/stream.ts'
import type { FastaFile } from '../../io/fasta/file.ts'
import type { Header } from '../../io/genome/header.ts'
import { statOf } from '../../io/node/output-files.ts'
import { closingAfter } from '../../io/source/open.ts'
import { NO_THRESHOLDS } from '../../modbam/thresholds.ts'
import type { ScopeOptions, ThresholdOptions } from '../../ops/calling/options.ts'
import { resultOfPasses } from '../../ops/calling/passes.ts'
import { type CallingReport, reportOf } from '../../ops/calling/report.ts'
import { pileupSettings } from '../../ops/pileup/options.ts'
import { emptyCounts } from '../../ops/pileup/report.ts'
import { finishPileup } from '../../ops/pileup/run.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import { sumOf } from '../../ops/reads/counts.ts'
import { summary } from '../../ops/stats/summary.ts'
import { JoinedBams } from '../bam/joined-bams.ts'
import { sortReads } from '../bam/sort-reads.ts'
import type { Inputs, JobListener } from '../inputs.ts'
import { forEachChunk } from '../parallel/parallel-job.ts'
import { compressedBytesOf, ParallelReads } from '../parallel/parallel-reads.ts'
import { plainOptions } from '../plain-options.ts'
import { findThresholdsInParallel } from '../thresholds.ts'
import type { SiteLimits } from './site-printer.ts'
import { SURVEY_READS, surveyPiece } from './survey-piece.ts'
import { SurveyResults, type SurveyTargets } from './survey-results.ts'

/** The options that decide which calls count. */
export type Calling = ThresholdOptions & Pick<ScopeOptions, 'skippedBases' | 'dropDuplexParents'>

export interface SurveyOptions {
  calling: Calling
  reference: FastaFile | undefined
  /** If true, it is an error for the reads to be unaligned or to have no calls. */
  needsSites: boolean
  /** If this is set, the sites are printed for the pages' `writeSites`. */
  siteLimits?: SiteLimits
  /** Makes a temporary folder. It is called only if the reads need sorting. */
  makeFolder(): string
}

/** This is less than `modstream sort` uses, because the pileup and the motif search need memory too. */
const SORT_MEMORY = 300 * MB

const headerSaysSorted = ({ text }: Header): boolean => /^@HD\t.*SO:coordinate/m.test(text)

type Source = BamFile | JoinedBams

async function needsSorting(source: Source): Promise<boolean> {
  const { header } = source
  if (header.contigs.length === 0 || headerSaysSorted(header)) return false
  // Only a sorted file can have an index.
  return source instanceof JoinedBams || !(await source.indexed())
}

/** The reads of a source, as `change` passes them on. */
function changedReads(source: Source, change: (batches: ReadBatches) => ReadBatches): ReadStream {
  if (source instanceof JoinedBams) return new ReadStream(() => change(source.batches()))
  // Keeping the file's `ReadSource` lets a threshold be estimated from the same reads as in `modstream pileup`.
  const readSource = source.reads().readSource as ReadSource
  return new ReadStream({ ...readSource, fetch: hints => change(readSource.fetch(hints)) })
}

async function* visiting(batches: ReadBatches, visit: (read: Read) => void): ReadBatches {
  for await (const batch of batches) {
    for (const read of batch) visit(read)
    yield batch
  }
}

/** About how large the input is. Among several files, only the local ones count. */
async function inputBytes(source: Source, threads: number): Promise<number> {
  if (!(source instanceof JoinedBams)) return compressedBytesOf(source, threads)
  return source.members.reduce((sum, { name }) => sum + Number(statOf(name)?.size ?? 0), 0)
}

/** Surveys aligned reads on all threads. */
async function surveyWithPileup(
  source: Source,
  inputs: Inputs,
  { calling, reference, siteLimits, makeFolder }: SurveyOptions,
  listener: JobListener,
  results: SurveyResults,
): Promise<CallingReport> {
  const { header } = source
  const { threads } = inputs.names
  const settings = pileupSettings({ ...calling, reference, onNotice: listener.onNotice })
  const mustSort = await needsSorting(source)
  const file = source instanceof JoinedBams || !source.reads().readSource?.rereadable ? undefined : source
  // The head of a stream is held without its base qualities while it is sampled, so they are counted on the way in.
  let isSamplingHead = !file && settings.baseThresholds === undefined

  async function* inOrder(batches: ReadBatches): ReadBatches {
    let ordered = batches
    if (mustSort) {
      const { sorted } = await sortReads(batches, header, { threads, makeFolder, memory: SORT_MEMORY })
      ordered = sorted
    }
    yield* visiting(ordered, read => {
      if (isSamplingHead) results.addBaseQualities(read)
    })
  }

  async function count(reads: ParallelReads): Promise<CallingReport> {
    const scope = new PileupScope(reads.origin, settings)
    scope.check()
    const thresholds = await findThresholdsInParallel(reads, scope)
    isSamplingHead = false
    const { pagesByContig } = results.targets
    const options = plainOptions(settings.options)
    const setup = { options, thresholds, headerText: header.text, pagesByContig, siteLimits }
    const prepared = surveyPiece(scope, setup, results)
    const output = reads.run(SURVEY_READS, setup, { window: scope.window, prepared })
    const counts = await forEachChunk(output, chunk => results.addChunk(chunk))
    return finishPileup(reads.passes, scope, thresholds, counts)
  }

  const parallelOptions = { inputs: inputs.names, reference, needsQualities: true, listener }
  if (file && !mustSort) {
    const reads = new ParallelReads([file], parallelOptions)
    return closingAfter(reads, () => count(reads))
  }
  const compressedBytes = await inputBytes(source, threads)
  return resultOfPasses(changedReads(source, inOrder), async passes => {
    if (!passes) return reportOf(emptyCounts(), NO_THRESHOLDS)
    const reads = new ParallelReads([], { ...parallelOptions, stream: { passes, compressedBytes } })
    return closingAfter(reads, () => count(reads))
  })
}

/**
 * Reads a job's input once, and fills what `makeTargets` returns from its reads and its pileup. Unsorted reads are
 * sorted on the way. Returns the counts of the calls, or undefined if the reads have no calls.
 */
export async function survey(
  inputs: Inputs,
  options: SurveyOptions,
  listener: JobListener,
  makeTargets: (header: Header) => SurveyTargets,
): Promise<CallingReport | undefined> {
  const { bams } = inputs.names
  const { calling, needsSites } = options
  const source = bams.length === 1 ? await inputs.bam(bams[0]) : await JoinedBams.open(inputs, listener)
  const { header } = source
  const results = new SurveyResults(makeTargets(header), header.contigs)
  let report: CallingReport | undefined
  try {
    if (header.contigs.length > 0 || needsSites) {
      report = await surveyWithPileup(source, inputs, options, listener, results)
    } else {
      const reads = changedReads(source, batches => visiting(batches, read => results.add(read)))
      const totals = await summary(reads, { ...calling, onNotice: listener.onNotice })
      report = totals.report
    }
  } catch (error) {
    // These two errors are thrown only after the last read, so every read has been observed.
    if (needsSites || !hasCode(error, 'no-mod-tags', 'unaligned')) throw error
  }
  if (report) warnOfReadsWithoutCalls(report, listener)
  return report
}

/** The pileup says this in its closing summary. Whoever reads only the figures must be told too. */
function warnOfReadsWithoutCalls({ untagged, invalidTags }: CallingReport, { onNotice }: JobListener): void {
  const count = untagged + sumOf(invalidTags)
  if (count === 0) return
  onNotice({
    level: 'warning',
    message: `${countWithNoun(count, 'read')} gave no calls, for lack of valid MM and ML tags.`,
  })
}
