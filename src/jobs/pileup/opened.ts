import type { BamFile } from '../../io/bam/file.ts'
import type { FoundThresholds } from '../../ops/calling/report.ts'
import { type PileupOptions, pileupSettings } from '../../ops/pileup/options.ts'
import type { PileupCounts, PileupReport } from '../../ops/pileup/report.ts'
import { finishPileup } from '../../ops/pileup/run.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import type { ReadFilter } from '../../ops/reads/filter.ts'
import type { Inputs, JobListener } from '../inputs.ts'
import { openScope } from '../job.ts'
import { ParallelReads } from '../parallel/parallel-reads.ts'
import { plainOptions } from '../plain-options.ts'
import { findThresholdsInParallel } from '../thresholds.ts'

/** Which reads to count, and how. */
export interface PileupRequest {
  region?: string
  filter: ReadFilter
  options: Omit<PileupOptions, 'reference' | 'includeBed' | 'excludeBed' | 'onReport' | 'onNotice'>
  signal?: AbortSignal
}

/** A pileup's inputs, open and ready to be counted by any job. Close it when done. */
export class OpenedPileup {
  readonly bams: readonly BamFile[]
  readonly reads: ParallelReads
  readonly scope: PileupScope
  private readonly inputs: Inputs

  private constructor(bams: readonly BamFile[], reads: ParallelReads, scope: PileupScope, inputs: Inputs) {
    this.bams = bams
    this.reads = reads
    this.scope = scope
    this.inputs = inputs
  }

  /** `willBeRead` is false if other processes do the counting. */
  static async open(
    request: PileupRequest,
    inputs: Inputs,
    listener: JobListener,
    willBeRead = true,
  ): Promise<OpenedPileup> {
    const { region, filter, options, signal } = request
    const { includeBed, index } = inputs.names
    const isWhole = (region ?? options.shard ?? includeBed ?? index) === undefined
    const isReadOnce = isWhole && options.threshold !== undefined && willBeRead
    const bams = await inputs.bams(isReadOnce)
    const settings = pileupSettings({ ...options, ...(await openScope(inputs, filter, listener)) })
    const reads = new ParallelReads(bams, {
      inputs: inputs.names,
      region,
      reference: settings.options.reference,
      margin: settings.margin,
      needsQualities: false,
      listener,
      signal,
    })
    return new OpenedPileup(bams, reads, new PileupScope(reads.origin, settings), inputs)
  }

  /** The options as another thread or machine can be given them. */
  get plainOptions(): PileupOptions {
    return plainOptions(this.scope.settings.options)
  }

  /** Checks the inputs against the options as far as can be done without counting, and then finds the thresholds. */
  async prepare(): Promise<FoundThresholds> {
    const { bams, scope } = this
    // A local index is checked even if it will not be used, so that the outcome never depends on the threads.
    const isChecked = (bam: BamFile): boolean => !bam.remote || this.inputs.names.index !== undefined
    const [firstIndex] = await Promise.all(bams.map(bam => (isChecked(bam) ? bam.indexed() : undefined)))
    scope.check()
    // An index tells which contigs have reads, so a wrong reference shows before the first row is written.
    // Only the first file is sure to number its contigs as the scope does.
    for (const contig of firstIndex?.index.contigsIn(scope.window) ?? []) {
      if (!scope.intervalsOn || scope.intervalsOn(contig)) scope.checkReference(contig)
    }
    return findThresholdsInParallel(this.reads, scope)
  }

  /** Throws if the input turned out to be unusable. Otherwise sends the warnings, and returns the report. */
  finish(thresholds: FoundThresholds, counts: PileupCounts): Promise<PileupReport> {
    return finishPileup(this.reads.passes, this.scope, thresholds, counts)
  }

  close(): Promise<void> {
    return this.reads.close()
  }
}
