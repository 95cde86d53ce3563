// The pass over the reads that `report` and `methylome` share. survey-input.ts opens the reads, survey-piece.ts is the
// work that threads share, and survey-results.ts joins what they find.

import { hasCode } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import type { Read } from '../../io/bam/read.ts'
import type { FastaFile } from '../../io/fasta/file.ts'
import type { Header } from '../../io/genome/header.ts'
import type { ScopeOptions, ThresholdOptions } from '../../ops/calling/options.ts'
import { type CallingReport, emptyReport, type FoundThresholds } from '../../ops/calling/report.ts'
import { Scope } from '../../ops/calling/scope.ts'
import { pileupSettings } from '../../ops/pileup/options.ts'
import { finishPileup } from '../../ops/pileup/run.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import { sumOf } from '../../ops/reads/counts.ts'
import { finishSummary, summarySettings } from '../../ops/stats/summary.ts'
import { JoinedBams } from '../bam/joined-bams.ts'
import type { Inputs, JobListener } from '../inputs.ts'
import { forEachChunk } from '../parallel/parallel-job.ts'
import type { ParallelReads } from '../parallel/parallel-reads.ts'
import { findThresholdsInParallel } from '../thresholds.ts'
import type { SiteLimits } from './site-printer.ts'
import { withSurveyReads } from './survey-input.ts'
import {
  SURVEY_READS,
  SURVEY_UNALIGNED_READS,
  type SurveySetup,
  surveyPiece,
  surveyUnalignedPiece,
} from './survey-piece.ts'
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
  const { calling, needsSites, siteLimits, makeFolder } = options
  const { onNotice } = listener
  const source = bams.length === 1 ? await inputs.bam(bams[0]) : await JoinedBams.open(inputs, listener)
  const { header } = source
  const hasPileup = header.contigs.length > 0 || needsSites
  const reference = hasPileup ? options.reference : undefined
  const results = new SurveyResults(makeTargets(header), header.contigs)
  let isSampling = pileupSettings(calling).baseThresholds === undefined

  /** The head of a stream is held without its base qualities while it is sampled, so they are counted on the way in. */
  function onStreamedRead(read: Read): void {
    if (isSampling) results.addBaseQualities(read)
  }

  async function setUp(reads: ParallelReads, scope: Scope): Promise<SurveySetup & { thresholds: FoundThresholds }> {
    scope.check()
    const thresholds = await findThresholdsInParallel(reads, scope)
    isSampling = false
    const { pagesByContig } = results.targets
    return { options: calling, thresholds, headerText: header.text, pagesByContig, siteLimits }
  }

  async function surveyAligned(reads: ParallelReads): Promise<CallingReport> {
    const scope = new PileupScope(reads.origin, pileupSettings({ ...calling, reference, onNotice }))
    const setup = await setUp(reads, scope)
    const output = reads.run(SURVEY_READS, setup, {
      window: scope.window,
      prepared: surveyPiece(scope, setup, results),
    })
    const counts = await forEachChunk(output, chunk => results.addChunk(chunk))
    return finishPileup(reads.passes, scope, setup.thresholds, counts)
  }

  async function surveyUnaligned(reads: ParallelReads): Promise<CallingReport> {
    const scope = new Scope(reads.origin, summarySettings({ ...calling, onNotice }))
    const setup = await setUp(reads, scope)
    const output = reads.run(SURVEY_UNALIGNED_READS, setup, { prepared: surveyUnalignedPiece(scope, setup, results) })
    const counts = await forEachChunk(output, chunk => results.addChunk(chunk))
    return finishSummary(scope, counts, setup.thresholds).report
  }

  let report: CallingReport | undefined
  try {
    const inputOptions = { inputs: inputs.names, reference, listener, makeFolder, onStreamedRead }
    report = (await withSurveyReads(source, inputOptions, hasPileup ? surveyAligned : surveyUnaligned)) ?? emptyReport()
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
