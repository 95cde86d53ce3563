import { basename, join, resolve } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { WORK_FOLDER, WorkFolder } from '../../executors/work-folder.ts'
import { entriesUnder, isFolder, makeFolder, removeTree } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import { namesIn } from '../../io/node/stored.ts'
import { JoinedBams } from '../../jobs/bam/joined-bams.ts'
import { writeSamples } from '../../jobs/demux/sample-bams.ts'
import { runJob } from '../../jobs/job.ts'
import { shortNames } from '../../jobs/report/warnings.ts'
import { bamsOf, sampleSplitterOf } from '../basecall/assemble.ts'
import { basecall, SET_ASIDE_LIST } from '../basecall/job.ts'
import { type BasecallOptions, DEFAULT_IDLE_TIMEOUT, DEFAULT_POLL_INTERVAL } from '../basecall/options.ts'
import { type FolderScan, laterScans, localSource } from '../basecall/source.ts'
import { isWorkflowOutput } from '../per-sample/output-bams.ts'
import { stampOf } from '../per-sample/run.ts'
import { holdsReads, isBarcodeFolder } from './mates.ts'
import type { AmpliconRunOptions } from './options.ts'
import { type SampleFiles, samplesIn } from './sample-files.ts'

/** The samples that have arrived so far. A source yields this once at its end, and also on the way if it is watched. */
export interface Arrival {
  samples: SampleFiles[]
  isLast: boolean
  /** Says which input is missing from the results, if any is. */
  shortfall?: string
}

export const BASECALLS = 'basecalls'

/** A file named DONE ends the watching of a folder. */
const isDoneFile = (path: string): boolean => /^DONE(\.|$)/.test(basename(path))

const noReadsError = (path: string): ModstreamError =>
  new ModstreamError('empty', 'there is no BAM or FASTQ file here', {
    file: path,
    remedy: 'They end in .bam, .cram, .fastq, .fq, .fastq.gz or .fq.gz.',
  })

/** Compressed formats that hold reads, but that this workflow cannot open. */
const UNSUPPORTED_READS = /\.(fastq|fq)\.(zst|bz2|xz|zip)$/i

/** Leaves out each CRAM that has a BAM of the same name beside it, since its reads would be counted twice. */
function withoutCramCopies(files: readonly string[], onSkip: (why: string) => void): string[] {
  const all = new Set(files)
  const isCopy = (path: string): boolean => /\.cram$/.test(path) && all.has(path.replace(/cram$/, 'bam'))
  const copies = files.filter(isCopy)
  if (copies.length > 0) onSkip(`Left out, since a BAM has the same name: ${shortNames(copies)}.`)
  return files.filter(path => !isCopy(path))
}

/** Yields the samples in a folder of reads, or of one file. `onSkip` is told why any file is left out. */
export async function* fromFolder(
  input: string,
  options: AmpliconRunOptions,
  onSkip: (why: string) => void,
): AsyncIterable<Arrival> {
  const { watch = false, idleTimeout = DEFAULT_IDLE_TIMEOUT, pollInterval = DEFAULT_POLL_INTERVAL } = options
  const { signal = new AbortController().signal, onNotice = () => {} } = options
  const source = localSource(
    input,
    options.outDir,
    path => (holdsReads(path) && !isWorkflowOutput(path)) || isDoneFile(path),
  )
  const filesOf = ({ files }: FolderScan): string[] =>
    files.filter(path => holdsReads(path) && !(isDoneFile(path) && statOf(path)?.size === 0))
  const samplesOf = (files: readonly string[]): Promise<SampleFiles[]> =>
    samplesIn(resolve(input), withoutCramCopies(files, onSkip), onSkip)
  let scan = await source(signal)
  const stamps = new Map(scan.files.map(path => [path, stampOf(path)]))
  const watching = { watch, idleTimeout, pollInterval, signal, onNotice, hasUnfinishedFiles: () => false }
  for await (const nextScan of laterScans(source, scan, watching)) {
    scan = nextScan
    if (scan.files.some(isDoneFile)) break
    // A file that has changed since the previous scan of the folder may be half written.
    const unchanged = filesOf(scan).filter(path => stamps.get(path) === stampOf(path))
    for (const path of scan.files) stamps.set(path, stampOf(path))
    if (unchanged.length > 0) yield { samples: await samplesOf(unchanged), isLast: false }
  }
  const samples = await samplesOf(filesOf(scan))
  const entries = isFolder(input)
    ? entriesUnder(resolve(input)).filter(({ path }) => !path.startsWith(join(resolve(options.outDir), '/')))
    : []
  const unread = entries.filter(({ path }) => UNSUPPORTED_READS.test(path))
  if (unread.length > 0) {
    onSkip(
      `Left out, since only BAM, CRAM and plain or gzipped FASTQ are read: ${shortNames(unread.map(({ path }) => path))}.`,
    )
  }
  if (samples.length === 0) throw noReadsError(input)
  // A negative control may have a folder and nothing in it.
  const barcodes = new Set(
    entries.filter(entry => entry.isFolder && isBarcodeFolder(entry.path)).map(({ path }) => basename(path)),
  )
  const empty = [...barcodes]
    .filter(name => !samples.some(sample => sample.name === name))
    .map(name => ({ name, files: [] }))
  yield {
    samples: [...samples, ...empty].sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true })),
    isLast: true,
  }
}

/** Splits each newly basecalled batch by sample into a folder under `scratch`, and adds the files to `parts`. */
async function splitNewBatches(
  options: BasecallOptions,
  scratch: string,
  parts: Map<string, SampleFiles>,
  onNotice: (notice: Notice) => void,
): Promise<void> {
  const work = WorkFolder.open(resolve(options.outDir, WORK_FOLDER))
  if (!work) return
  const listener = { onNotice, onProgress: () => options.signal?.throwIfAborted() }
  const newTasks = work.done().filter(task => !namesIn(scratch).includes(task))
  for (const task of newTasks) {
    const bams = bamsOf(work, task)
    const folder = join(scratch, task)
    makeFolder(folder)
    if (bams.length === 0) continue
    const samples = await runJob({ bams, threads: 1 }, listener, async (inputs, files) => {
      const joined = await JoinedBams.open(inputs, listener)
      return writeSamples(
        { reads: joined.batches(), header: joined.header, parting: sampleSplitterOf(joined.header, options.kitName) },
        folder,
        files,
        1,
      )
    })
    for (const { name, path } of samples) {
      parts.set(name, { name, files: [...(parts.get(name)?.files ?? []), { path, mates: undefined }] })
    }
  }
}

/** Basecalls pod5 files and yields their samples. With `watch`, it also yields after each batch, using `scratch`. */
export async function* fromPod5(baseOptions: BasecallOptions, scratch: string): AsyncIterable<Arrival> {
  const stopping = new AbortController()
  const signal = AbortSignal.any([stopping.signal, ...(baseOptions.signal ? [baseOptions.signal] : [])])
  const parts = new Map<string, SampleFiles>()
  let hasNewBatch = false
  let hasEnded = false
  // Ends the wait in the loop below.
  let wake = (): void => {}
  const options: BasecallOptions = {
    ...baseOptions,
    signal,
    onBatch(batch) {
      baseOptions.onBatch?.(batch)
      hasNewBatch = baseOptions.watch === true
      wake()
    },
  }
  removeTree(scratch)
  const basecalling = basecall(options)
  const ended = Promise.allSettled([basecalling]).then(() => {
    hasEnded = true
    wake()
  })
  try {
    while (!hasEnded) {
      if (!hasNewBatch) {
        await new Promise<void>(done => {
          wake = done
        })
      } else {
        hasNewBatch = false
        await splitNewBatches(options, scratch, parts, baseOptions.onNotice ?? (() => {}))
        yield { samples: [...parts.keys()].sort().map(name => parts.get(name) as SampleFiles), isLast: false }
      }
    }
    const { samples, setAside } = await basecalling
    yield {
      samples: samples.map(({ name, path }) => ({ name, files: [{ path: resolve(path), mates: undefined }] })),
      isLast: true,
      shortfall:
        setAside.length > 0
          ? `${countWithNoun(setAside.length, 'pod5 file')} could not be basecalled, as ${join(BASECALLS, SET_ASIDE_LIST)} tells`
          : undefined,
    }
  } finally {
    stopping.abort(new ModstreamError('interrupted', 'the run has ended'))
    await ended
    removeTree(scratch)
  }
}
