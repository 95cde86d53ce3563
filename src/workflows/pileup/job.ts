import type { BamFile } from '../../io/bam/file.ts'
import type { Supply } from '../../io/bam/stream.ts'
import { OutputFiles } from '../../io/node/output-files.ts'
import { closingAfter } from '../../io/source/open.ts'
import { type PileupOptions, readsReference, type Settings, settingsOf } from '../../ops/pileup/options.ts'
import { pileupBatches } from '../../ops/pileup/pileup.ts'
import { addCounts, emptyCounts, type PileupCounts, type PileupReport } from '../../ops/pileup/report.ts'
import { conclude, countWindow, type FoundThresholds, findThresholdsIn } from '../../ops/pileup/run.ts'
import { Scope } from '../../ops/pileup/scope.ts'
import { type InputNames, Inputs, type JobListener } from '../inputs.ts'
import { Destination, type DestinationOptions } from './destination.ts'
import { type Piece, piecesOf, type TextOptions } from './pieces.ts'
import { MAX_WORKERS, type PlannedSpan, planSpans } from './spans.ts'
import type { WorkerOutput, WorkerSetup, WorkerTask } from './worker.ts'

/** A pileup from files or URLs to files. */
export interface PileupJob {
  inputs: InputNames
  region?: string
  options: Omit<PileupOptions, 'reference' | 'includeBed' | 'onReport' | 'onNotice'>
  destination: DestinationOptions
}

class PileupRun {
  private readonly job: PileupJob
  private readonly listener: JobListener
  private readonly text: TextOptions
  /** The BAM's own progress means nothing while it is being sampled. */
  private sampling = false

  constructor(job: PileupJob, listener: JobListener) {
    const { output, outDir, prefix, ...text } = job.destination
    this.job = job
    this.listener = listener
    this.text = text
  }

  async run(): Promise<PileupReport> {
    const { job, listener } = this
    const { shard, threshold, phased = false } = job.options
    const { onNotice } = listener
    const inputs = new Inputs(job.inputs, {
      onNotice,
      onProgress: progress => this.sampling || listener.onProgress(progress),
    })
    const reports: PileupReport[] = []
    await closingAfter(inputs, async () => {
      const seeks = job.region ?? shard ?? job.inputs.includeBed ?? job.inputs.index
      const bam = await inputs.bam(seeks === undefined && threshold !== undefined)
      const [reference, includeBed] = [await inputs.reference(), await inputs.includeBed()]
      const settings = settingsOf({
        ...job.options,
        reference,
        includeBed,
        onNotice,
        onReport: report => reports.push(report),
      })
      const files = new OutputFiles(inputs.paths, job.inputs.threads)
      await files.transact(async () => {
        // Shards are meant to be joined, so only the first has a header.
        const header = shard && shard.index > 1 ? false : job.destination.header
        const destination = new Destination({ ...job.destination, header }, files, phased)
        for await (const piece of this.pieces(bam, settings)) await destination.write(piece)
        await destination.finish()
      })
    })
    return reports[0]
  }

  private async *pieces(bam: BamFile, settings: Settings): AsyncIterable<Piece> {
    const { inputs, region } = this.job
    const reads = bam.reads({ region })
    const supply = reads.supply as Supply
    // A local index is checked even if it will not be used, so that the outcome never depends on the threads.
    const indexed = supply.remote && inputs.index === undefined ? undefined : await bam.indexed()
    if (!supply.rereadable) return yield* piecesOf(pileupBatches(reads, settings), this.text)

    const scope = new Scope(supply.origin, settings)
    scope.check()
    // The index tells which contigs have reads, so a wrong reference shows before the first row is written.
    for (const contig of indexed?.index.contigsIn(scope.window) ?? []) {
      if (!scope.intervalsOn || scope.intervalsOn(contig)) scope.checkReference(contig)
    }
    this.sampling = true
    const thresholds = await findThresholdsIn(supply, scope)
    this.sampling = false

    const canShare = indexed && !supply.remote && (!readsReference(settings) || settings.options.reference?.rereadable)
    const spans = canShare ? planSpans(indexed, scope, inputs.threads) : []
    if (spans.length > 0) {
      const counts = yield* this.onWorkers(spans, settings, thresholds)
      return conclude(scope, counts, thresholds, supply)
    }
    const { sites, counts } = countWindow(supply, scope, thresholds, scope.window)
    yield* piecesOf(sites, this.text)
    await conclude(scope, counts, thresholds, supply)
  }

  private async *onWorkers(
    spans: readonly PlannedSpan[],
    settings: Settings,
    thresholds: FoundThresholds,
  ): AsyncGenerator<Piece, PileupCounts> {
    const { runInOrder } = await import('../../io/node/pool.ts')
    const { inputs, region } = this.job
    const { reference, onNotice, onReport, ...options } = settings.options
    const layouts = readsReference(settings) ? reference?.layouts : undefined
    const setup: WorkerSetup = { inputs, layouts, region, options, thresholds, text: this.text }
    const tasks = spans.map(({ window }, i): WorkerTask => ({ window, continues: i > 0 }))
    const script = new URL('./pileup-worker.cjs', import.meta.url)
    const counts = emptyCounts()
    const totalBytes = spans.reduce((sum, span) => sum + span.bytes, 0)
    let [finished, bytes] = [0, 0]
    for await (const output of runInOrder<WorkerSetup, WorkerTask, WorkerOutput>(
      script,
      setup,
      tasks,
      Math.min(inputs.threads, MAX_WORKERS),
    )) {
      if ('counts' in output) {
        addCounts(counts, output.counts)
        bytes += spans[finished++].bytes
        this.listener.onProgress({ bytes, totalBytes })
      } else yield output
    }
    return counts
  }
}

export async function runPileup(job: PileupJob, listener: JobListener): Promise<PileupReport> {
  // Bad options are refused before any file is touched.
  settingsOf(job.options, job.inputs.reference !== undefined)
  return new PileupRun(job, listener).run()
}
