import { rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { BamFile } from '../io/bam/file.ts'
import { HeaderMerger } from '../io/bam/merge-headers.ts'
import { compareReads } from '../io/bam/order.ts'
import { FIELD, type Origin, Read } from '../io/bam/read.ts'
import type { ReadBatches } from '../io/bam/stream.ts'
import { viewOf } from '../io/bytes.ts'
import { Header } from '../io/genome/header.ts'
import { EVERYTHING } from '../io/genome/span.ts'
import { MB } from '../io/limits.ts'
import { bgzipped } from '../io/node/bgzip.ts'
import { isStdout, type OutputFiles, statOf } from '../io/node/output-files.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { fileSink } from '../io/node/sink.ts'
import { mergeSorted } from '../ops/reads/merge.ts'
import type { InputNames, Inputs, JobListener } from './inputs.ts'
import { runJob } from './job.ts'
import { writeBam } from './write-bam.ts'

export interface SortJob {
  inputs: InputNames
  output?: string
  level: number
  /** Bytes of records to hold before they are spilled to disk. */
  memory: number
  /** By default the output's folder, since a system's temporary one is often small, or is memory. */
  tmpDir?: string
}

export interface SortReport {
  files: number
  records: number
  spills: number
}

/** What a held read costs beside its record. */
const READ_OVERHEAD = 200
/** Spills that are merged at once. Each takes a file descriptor and some megabytes. */
const FAN_IN = 32
/** Spills are stored, not deflated: deflating them would take longer than all the rest of the sort. */
const SPILL_LEVEL = 0

/** A copy of a read under the contig numbers of another header. */
function renumbered(read: Read, ids: Int32Array, origin: Origin): Read {
  const bytes = read.record.slice()
  const view = viewOf(bytes)
  for (const field of [FIELD.contig, FIELD.mateContig])
    view.setInt32(field, ids[view.getInt32(field, true)] ?? -1, true)
  return new Read(origin, bytes, view, 0)
}

async function* inBatches(reads: readonly Read[]): ReadBatches {
  for (let from = 0, to = 0; from < reads.length; from = to) {
    for (let bytes = 0; to < reads.length && bytes < MB; to++) bytes += reads[to].recordEnd - reads[to].recordAt
    yield reads.slice(from, to)
  }
}

/** Sorted runs on disk, oldest first, so that merging them keeps equal reads in their input order. */
class Spills {
  count = 0
  private paths: string[] = []
  private folder: string | undefined
  private readonly makeFolder: () => string
  private readonly header: Header
  private readonly threads: number

  constructor(makeFolder: () => string, { contigs }: Header, threads: number) {
    this.makeFolder = makeFolder
    this.header = new Header(contigs, () => '')
    this.threads = threads
  }

  async add(reads: ReadBatches): Promise<void> {
    this.folder ??= this.makeFolder()
    const path = join(this.folder, `${this.count++}.bam`)
    const sink = bgzipped(fileSink(path, path), this.threads, SPILL_LEVEL)
    await writeBam(sink, this.header, reads)
    await sink.end()
    this.paths.push(path)
  }

  /** Few enough streams to merge at once. */
  async streams(): Promise<ReadBatches[]> {
    while (this.paths.length > FAN_IN) {
      const paths = this.paths.splice(0)
      while (paths.length > 0) await this.add(mergeSorted(paths.splice(0, FAN_IN).map(readOnce)))
    }
    return this.paths.map(readOnce)
  }
}

async function* readOnce(path: string): ReadBatches {
  const bam = await BamFile.open(nodeRuntime, path, { threads: 1 })
  try {
    yield* bam.reads().batches()
  } finally {
    await bam.close()
    rmSync(path, { force: true })
  }
}

/** Reads every header, keeping open only what cannot be opened again: a sequencer leaves thousands of files. */
async function mergeHeaders(
  inputs: Inputs,
  listener: JobListener,
): Promise<{ header: Header; ids: (Int32Array | undefined)[]; sizes: number[] }> {
  const merger = new HeaderMerger()
  const [ids, sizes]: [(Int32Array | undefined)[], number[]] = [[], []]
  for (const name of inputs.names.bams) {
    const { header, name: file, opened } = await inputs.bam(name)
    ids.push(merger.add({ file, header }))
    sizes.push(opened.source.size ?? Number.NaN)
    if (opened.source.access !== 'once') await inputs.release(name)
  }
  for (const id of merger.clashes) {
    listener.onNotice({
      level: 'warning',
      message: `The files describe the read group ${id} differently. All its reads get the first description.`,
    })
  }
  return { header: merger.sorted(), ids, sizes }
}

async function sortInto(job: SortJob, inputs: Inputs, files: OutputFiles, listener: JobListener): Promise<SortReport> {
  const { bams, threads } = inputs.names
  const { output } = job
  const sink = files.create(output, job.level)
  const { header, ids, sizes } = await mergeHeaders(inputs, listener)
  const hasFolder = !isStdout(output) && statOf(output)?.isFile() !== false
  const spills = new Spills(
    () => files.scratchFolder(job.tmpDir ?? (hasFolder ? dirname(output) : tmpdir())),
    header,
    threads,
  )
  const totalBytes = sizes.reduce((a, b) => a + b) || undefined
  let held: Read[] = []
  let [heldBytes, records, bytesBefore] = [0, 0, 0]
  for (const [i, name] of bams.entries()) {
    const bam = await inputs.bam(name, true, ({ bytes }) =>
      listener.onProgress({ bytes: bytesBefore + bytes, totalBytes }),
    )
    const [newIds, origin] = [ids[i], { file: bam.name, header, region: EVERYTHING }]
    for await (const batch of bam.reads().batches()) {
      for (const read of batch) {
        held.push(newIds ? renumbered(read, newIds, origin) : read)
        heldBytes += read.recordEnd - read.recordAt + READ_OVERHEAD
        if (heldBytes < job.memory) continue
        await spills.add(inBatches(held.sort(compareReads)))
        held = []
        heldBytes = 0
      }
      records += batch.length
    }
    await inputs.release(name)
    bytesBefore += sizes[i] || 0
  }
  const spilled = spills.count
  await writeBam(sink, header, mergeSorted([...(await spills.streams()), inBatches(held.sort(compareReads))]))
  return { files: bams.length, records, spills: spilled }
}

export function runSort(job: SortJob, listener: JobListener): Promise<SortReport> {
  return runJob(job.inputs, listener, (inputs, files) => sortInto(job, inputs, files, listener))
}
