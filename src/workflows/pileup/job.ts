import { BamFile, type BamOptions, type Progress } from '../../io/bam/file.ts'
import { INDEX_NAMES } from '../../io/bam/indexed.ts'
import type { Supply } from '../../io/bam/stream.ts'
import { readBedWith } from '../../io/bed.ts'
import { FastaFile } from '../../io/fasta/file.ts'
import { OutputFiles } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { closingAfter, type Notice } from '../../io/source/open.ts'
import { type PileupOptions, readsReference, type Settings, settingsOf } from '../../ops/pileup/options.ts'
import { pileupBatches } from '../../ops/pileup/pileup.ts'
import { addCounts, emptyCounts, type PileupReport } from '../../ops/pileup/report.ts'
import { conclude, countWindow, findThresholdsIn } from '../../ops/pileup/run.ts'
import { Scope } from '../../ops/pileup/scope.ts'
import { Destination, type DestinationOptions } from './destination.ts'
import { type Piece, piecesOf, type TextOptions } from './pieces.ts'
import { MAX_WORKERS, planSpans } from './spans.ts'
import type { WorkerOutput, WorkerSetup, WorkerTask } from './worker.ts'

/** A pileup from files to files. */
export interface PileupJob {
  bam: string
  index?: string
  reference?: string
  includeBed?: string
  region?: string
  threads: number
  reading: Pick<BamOptions, 'allowTruncated'>
  options: Omit<PileupOptions, 'reference' | 'includeBed' | 'onReport' | 'onNotice'>
  destination: DestinationOptions
}

export interface JobListener {
  onProgress(progress: Progress): void
  onNotice(notice: Notice): void
}

interface Run {
  job: PileupJob
  bam: BamFile
  settings: Settings
  text: TextOptions
  /** Lets the BAM's own progress through, or holds it back. */
  follow(on: boolean): void
  listener: JobListener
}

async function* pieces({ job, bam, settings, text, follow, listener }: Run): AsyncIterable<Piece> {
  const reads = bam.reads({ region: job.region })
  const supply = reads.supply as Supply
  // A local index is checked even if it will not be used, so that the outcome never depends on the threads.
  const indexed = bam.remote && job.index === undefined ? undefined : await bam.indexed()
  if (!supply.rereadable) return yield* piecesOf(pileupBatches(reads, settings), text)

  const scope = new Scope(supply.origin, settings)
  scope.check()
  follow(false)
  const thresholds = await findThresholdsIn(supply, scope)
  const { reference, onNotice, onReport, ...options } = settings.options
  const canShare = indexed && !bam.remote && (!readsReference(settings) || reference?.rereadable)
  const spans = canShare ? planSpans(indexed, scope, job.threads) : []
  // The index tells which contigs have reads, so a wrong reference shows before the first row is written.
  const contigs = indexed?.index.contigsIn(scope.window) ?? []
  for (const contig of contigs) if (!scope.intervalsOn || scope.intervalsOn(contig)) scope.checkReference(contig)

  if (spans.length === 0) {
    follow(true)
    const { sites, counts } = countWindow(supply, scope, thresholds, scope.window)
    yield* piecesOf(sites, text)
    return conclude(scope, counts, thresholds, supply)
  }

  const { runInOrder } = await import('../../io/node/pool.ts')
  const setup: WorkerSetup = {
    bam: job.bam,
    index: job.index,
    region: job.region,
    reference:
      reference && readsReference(settings) ? { path: job.reference as string, layouts: reference.layouts } : undefined,
    options,
    thresholds,
    text,
  }
  const tasks = spans.map(({ window }, i): WorkerTask => ({ window, continues: i > 0 }))
  const counts = emptyCounts()
  const progress = { bytes: 0, totalBytes: spans.reduce((sum, span) => sum + span.bytes, 0) }
  const script = new URL('./pileup-worker.cjs', import.meta.url)
  for await (const output of runInOrder<WorkerSetup, WorkerTask, WorkerOutput>(
    script,
    setup,
    tasks,
    Math.min(job.threads, MAX_WORKERS),
  )) {
    if ('counts' in output) {
      addCounts(counts, output.counts)
      progress.bytes += spans.shift()?.bytes ?? 0
      listener.onProgress(progress)
    } else yield output
  }
  await conclude(scope, counts, thresholds, supply)
}

function inputsOf({ bam, index, reference, includeBed }: PileupJob): string[] {
  const indexes = [
    ...INDEX_NAMES.map(rename => rename(bam)),
    ...(reference ? [`${reference}.fai`, `${reference}.gzi`] : []),
  ]
  return [bam, index, reference, includeBed, ...indexes].filter(path => path !== undefined)
}

export async function runPileup(job: PileupJob, listener: JobListener): Promise<PileupReport> {
  const { threads, destination: destinationOptions } = job
  const { onNotice } = listener
  // Bad options are refused before any file is touched.
  settingsOf(job.options, job.reference !== undefined)
  let following = true
  let report: PileupReport | undefined
  const bam = await BamFile.open(nodeRuntime, job.bam, {
    ...job.reading,
    index: job.index,
    threads,
    onNotice,
    onProgress: progress => following && listener.onProgress(progress),
  })
  let reference: FastaFile | undefined
  const close = async (): Promise<void> => void (await Promise.all([bam.close(), reference?.close()]))
  await closingAfter({ close }, async () => {
    reference = job.reference === undefined ? undefined : await FastaFile.open(nodeRuntime, job.reference, { onNotice })
    const includeBed = job.includeBed === undefined ? undefined : await readBedWith(nodeRuntime, job.includeBed)
    const onReport = (closing: PileupReport): void => {
      report = closing
    }
    const follow = (on: boolean): void => {
      following = on
    }
    const settings = settingsOf({ ...job.options, reference, includeBed, onNotice, onReport })
    const { output, outDir, prefix, ...text } = destinationOptions
    const files = new OutputFiles(inputsOf(job), threads)
    await files.transact(async () => {
      // Shards are meant to be joined, so only the first has a header.
      const header = (job.options.shard?.index ?? 1) > 1 ? false : text.header
      const destination = new Destination({ ...destinationOptions, header }, files, job.options.phased === true)
      for await (const piece of pieces({ job, bam, settings, text, follow, listener })) await destination.write(piece)
      await destination.finish()
    })
  })
  return report as PileupReport
}
