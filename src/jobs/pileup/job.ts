import { badOption } from '../../core/errors.ts'
import type { BamFile } from '../../io/bam/file.ts'
import type { ReadSource } from '../../io/bam/stream.ts'
import { filePasses, findThresholds } from '../../ops/calling/passes.ts'
import type { FoundThresholds } from '../../ops/calling/report.ts'
import { type PileupOptions, pileupSettings, readsReference, type Settings } from '../../ops/pileup/options.ts'
import { pileupBatches } from '../../ops/pileup/pileup.ts'
import { addCounts, emptyCounts, type PileupCounts, type PileupReport } from '../../ops/pileup/report.ts'
import { countWindow, finishPileup } from '../../ops/pileup/run.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import type { SiteBatch } from '../../ops/pileup/sites/site.ts'
import type { ReadFilter } from '../../ops/reads/filter.ts'
import { mergeReads } from '../../ops/reads/merge.ts'
import type { InputNames, Inputs, JobListener } from '../inputs.ts'
import { openScope, runJob } from '../job.ts'
import { Destination, type DestinationOptions } from './destination.ts'
import type { Piece } from './pieces.ts'
import type { SpanSetup } from './span-counter.ts'
import { MAX_WORKERS, type PlannedSpan, planSpans } from './spans.ts'
import type { WorkerOutput, WorkerTask } from './worker.ts'

/** A pileup from files or URLs to files. */
export interface PileupJob {
  inputs: InputNames
  region?: string
  filter: ReadFilter
  options: Omit<PileupOptions, 'reference' | 'includeBed' | 'excludeBed' | 'onReport' | 'onNotice'>
  destination: DestinationOptions
}

interface OpenedPileup {
  job: PileupJob
  inputs: Inputs
  settings: Settings
  listener: JobListener
  elsewhere: RemoteCounter | undefined
}

/** Counts on other machines, or at least in other processes. */
export type RemoteCounter = (
  setup: SpanSetup,
  bams: readonly BamFile[],
) => AsyncGenerator<SiteBatch | Piece, PileupCounts>

function setupOf({ job, inputs, settings }: OpenedPileup, thresholds: FoundThresholds): SpanSetup {
  const { reference, onNotice, onReport, ...options } = settings.options
  const names = { ...inputs.names, reference: readsReference(settings) ? inputs.names.reference : undefined }
  return { inputs: names, region: job.region, options, thresholds, text: job.destination }
}

async function* onWorkers(
  run: OpenedPileup,
  spans: readonly PlannedSpan[],
  thresholds: FoundThresholds,
): AsyncGenerator<Piece, PileupCounts> {
  const { job, settings, listener } = run
  const { runInOrder } = await import('../../io/node/pool.ts')
  const layouts = readsReference(settings) ? settings.options.reference?.layouts : undefined
  const setup = { ...setupOf(run, thresholds), layouts }
  const tasks = spans.map(({ window }, i): WorkerTask => ({ window, continues: i > 0 }))
  const script = new URL('./pileup-worker.cjs', import.meta.url)
  const counts = emptyCounts()
  const totalBytes = spans.reduce((sum, span) => sum + span.bytes, 0)
  let [finished, bytes] = [0, 0]
  for await (const output of runInOrder<SpanSetup, WorkerTask, WorkerOutput>(
    script,
    setup,
    tasks,
    Math.min(job.inputs.threads, MAX_WORKERS),
  )) {
    if ('counts' in output) {
      addCounts(counts, output.counts)
      bytes += spans[finished++].bytes
      listener.onProgress({ bytes, totalBytes })
    } else yield output
  }
  return counts
}

/** Sites, or from workers their finished lines. */
async function* results(run: OpenedPileup, bams: readonly BamFile[]): AsyncIterable<SiteBatch | Piece> {
  const { job, settings, elsewhere } = run
  const reads = mergeReads(bams.map(bam => bam.reads({ region: job.region })))
  const readSource = reads.readSource as ReadSource
  // A local index is checked even if it will not be used, so that the outcome never depends on the threads.
  const indexes = await Promise.all(
    bams.map(bam => (bam.remote && job.inputs.index === undefined ? undefined : bam.indexed())),
  )
  const canReopen = !readsReference(settings) || settings.options.reference?.rereadable
  if (elsewhere && !(readSource.rereadable && canReopen))
    throw badOption('with --executor, the reads and the reference cannot come from a pipe')
  if (!readSource.rereadable) return yield* pileupBatches(reads, settings)

  const passes = filePasses(readSource)
  const scope = new PileupScope(readSource.origin, settings)
  scope.check()
  // An index tells which contigs have reads, so a wrong reference shows before the first row is written.
  // Only the first file is sure to number its contigs as the scope does.
  for (const contig of indexes[0]?.index.contigsIn(scope.window) ?? []) {
    if (!scope.intervalsOn || scope.intervalsOn(contig)) scope.checkReference(contig)
  }
  const thresholds = await findThresholds(passes, scope)

  if (elsewhere) return await finishPileup(passes, scope, thresholds, yield* elsewhere(setupOf(run, thresholds), bams))

  const [indexed] = indexes
  const canShare = bams.length === 1 && !readSource.remote && job.destination.format !== 'arrow' && canReopen
  const spans = indexed && canShare ? planSpans(indexed, scope, job.inputs.threads) : []
  const counts = yield* spans.length > 0
    ? onWorkers(run, spans, thresholds)
    : countWindow(passes, scope, thresholds, scope.window)
  await finishPileup(passes, scope, thresholds, counts)
}

export async function runPileup(
  job: PileupJob,
  listener: JobListener,
  elsewhere?: RemoteCounter,
): Promise<PileupReport> {
  const { shard, threshold, phased = false } = job.options
  const { reference, referenceOrBam, includeBed, index } = job.inputs
  // Bad options are refused before any file is touched.
  pileupSettings({ ...job.options, readFilter: job.filter }, (reference ?? referenceOrBam) !== undefined)
  return runJob(job.inputs, listener, async (inputs, files) => {
    const bams = await inputs.bams(
      (job.region ?? shard ?? includeBed ?? index) === undefined && threshold !== undefined && !elsewhere,
    )
    const reports: PileupReport[] = []
    const settings = pileupSettings({
      ...job.options,
      ...(await openScope(inputs, job.filter, listener)),
      onReport: report => reports.push(report),
    })
    // Shards are meant to be joined, so only the first has a header.
    const header = shard && shard.index > 1 ? false : job.destination.header
    const open = (): Destination => new Destination({ ...job.destination, header }, files, phased)
    // Once a file is open, a signal ends the process at once, which would leave a cluster's jobs running.
    let destination = elsewhere ? undefined : open()
    for await (const result of results({ job, inputs, settings, listener, elsewhere }, bams)) {
      destination ??= open()
      await ('bytes' in result ? destination.writePiece(result) : destination.writeSites(result))
    }
    await (destination ?? open()).finish()
    return reports[0]
  })
}
