import { basename, join, resolve } from 'node:path'
import { ModstreamError } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { counted } from '../../core/numbers.ts'
import { WORK_FOLDER, WorkFolder } from '../../executors/work-folder.ts'
import { entriesUnder, isFolder, makeFolder, removeTree } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import { namesIn } from '../../io/node/stored.ts'
import { JoinedBams } from '../../jobs/bam/joined-bams.ts'
import { writeSamples } from '../../jobs/demux/sample-bams.ts'
import { runJob } from '../../jobs/job.ts'
import { shortNames } from '../../jobs/report/warnings.ts'
import { bamsOf, partingOf } from '../basecall/assemble.ts'
import { basecall, SET_ASIDE_LIST } from '../basecall/job.ts'
import { type BasecallOptions, DEFAULT_IDLE_TIMEOUT, DEFAULT_POLL_INTERVAL } from '../basecall/options.ts'
import { furtherLooks, type Look, localSource } from '../basecall/source.ts'
import { isWorkflowOutput } from '../per-sample/output-bams.ts'
import { stampOf } from '../per-sample/run.ts'
import { holdsReads, isBarcodeFolder } from './mates.ts'
import type { AmpliconRunOptions } from './options.ts'
import { type SampleFiles, samplesIn } from './sample-files.ts'

/** The samples as they stand. Each source gives one of these when it ends, and while watching, more on the way. */
export interface Arrival {
  samples: SampleFiles[]
  isLast: boolean
  /** What the results lack. */
  shortfall?: string
}

export const BASECALLS = 'basecalls'

const isEndMark = (path: string): boolean => /^DONE(\.|$)/.test(basename(path))

const noReads = (given: string): ModstreamError =>
  new ModstreamError('empty', 'there is no BAM or FASTQ file here', {
    file: given,
    remedy: 'They end in .bam, .fastq, .fq, .fastq.gz or .fq.gz.',
  })

export async function* fromFolder(
  given: string,
  options: AmpliconRunOptions,
  onSkip: (why: string) => void,
): AsyncIterable<Arrival> {
  const { watch = false, idleTimeout = DEFAULT_IDLE_TIMEOUT, pollInterval = DEFAULT_POLL_INTERVAL } = options
  const { signal = new AbortController().signal, onNotice = () => {} } = options
  const source = localSource(
    given,
    options.outDir,
    path => (holdsReads(path) && !isWorkflowOutput(path)) || isEndMark(path),
  )
  const filesOf = ({ files }: Look): string[] =>
    files.filter(path => holdsReads(path) && !(isEndMark(path) && statOf(path)?.size === 0))
  const samplesOf = (files: readonly string[]): Promise<SampleFiles[]> => samplesIn(resolve(given), files, onSkip)
  let last = await source(signal)
  const stamps = new Map(last.files.map(path => [path, stampOf(path)]))
  for await (last of furtherLooks(source, last, {
    watch,
    idleTimeout,
    pollInterval,
    signal,
    onNotice,
    isWaitedFor: () => false,
  })) {
    if (last.files.some(isEndMark)) break
    // A file that has changed since the last look may be half written.
    const settled = filesOf(last).filter(path => stamps.get(path) === stampOf(path))
    for (const path of last.files) stamps.set(path, stampOf(path))
    if (settled.length > 0) yield { samples: await samplesOf(settled), isLast: false }
  }
  const samples = await samplesOf(filesOf(last))
  const entries = isFolder(given)
    ? entriesUnder(resolve(given)).filter(({ path }) => !path.startsWith(join(resolve(options.outDir), '/')))
    : []
  const unread = entries.filter(({ path }) => /\.(cram|(fastq|fq)\.(zst|bz2|xz|zip))$/i.test(path))
  if (unread.length > 0) {
    onSkip(
      `Left out, since only BAM and plain or gzipped FASTQ are read: ${shortNames(unread.map(({ path }) => path))}.`,
    )
  }
  if (samples.length === 0) throw noReads(given)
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

/** The batches so far, each parted by sample once. */
async function partedBatches(
  options: BasecallOptions,
  home: string,
  parts: Map<string, SampleFiles>,
  onNotice: (notice: Notice) => void,
): Promise<void> {
  const work = WorkFolder.open(resolve(options.outDir, WORK_FOLDER))
  const listener = { onNotice, onProgress: () => options.signal?.throwIfAborted() }
  for (const task of work?.done().filter(each => !namesIn(home).includes(each)) ?? []) {
    const [bams, folder] = [bamsOf(work as WorkFolder, task), join(home, task)]
    makeFolder(folder)
    if (bams.length === 0) continue
    const samples = await runJob({ bams, threads: 1 }, listener, async (inputs, files) => {
      const joined = await JoinedBams.open(inputs, listener)
      return writeSamples(
        { reads: joined.batches(), header: joined.header, parting: partingOf(joined.header, options.kitName) },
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

/** `scratch` is for the parts of the batches, which only a watch needs. */
export async function* fromPod5(given: BasecallOptions, scratch: string): AsyncIterable<Arrival> {
  const stopping = new AbortController()
  const signal = AbortSignal.any([stopping.signal, ...(given.signal ? [given.signal] : [])])
  const parts = new Map<string, SampleFiles>()
  let [hasNews, hasEnded, wake] = [false, false, (): void => {}]
  const options: BasecallOptions = {
    ...given,
    signal,
    onBatch(batch) {
      given.onBatch?.(batch)
      hasNews = given.watch === true
      wake()
    },
  }
  removeTree(scratch)
  const calling = basecall(options)
  const ended = Promise.allSettled([calling]).then(() => {
    hasEnded = true
    wake()
  })
  try {
    while (!hasEnded) {
      if (!hasNews) {
        await new Promise<void>(done => {
          wake = done
        })
      } else {
        hasNews = false
        await partedBatches(options, scratch, parts, given.onNotice ?? (() => {}))
        yield { samples: [...parts.keys()].sort().map(name => parts.get(name) as SampleFiles), isLast: false }
      }
    }
    const { samples, setAside } = await calling
    yield {
      samples: samples.map(({ name, path }) => ({ name, files: [{ path: resolve(path), mates: undefined }] })),
      isLast: true,
      shortfall:
        setAside.length > 0
          ? `${counted(setAside.length, 'pod5 file')} could not be basecalled, as ${join(BASECALLS, SET_ASIDE_LIST)} tells`
          : undefined,
    }
  } finally {
    stopping.abort(new ModstreamError('interrupted', 'the run has ended'))
    await ended
    removeTree(scratch)
  }
}
