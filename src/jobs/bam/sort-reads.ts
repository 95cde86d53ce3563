import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { MB } from '../../core/limits.ts'
import { BamFile } from '../../io/bam/file.ts'
import { compareReads } from '../../io/bam/order.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { Header } from '../../io/genome/header.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { mergeSorted } from '../../ops/reads/merge.ts'
import { spoolBam } from './write-bam.ts'

export const DEFAULT_MEMORY = 768 * MB

export interface SortOptions {
  /** Bytes of records to hold before they are spilled to disk. */
  memory?: number
  threads: number
  /** Called once, if there is something to spill. */
  makeFolder(): string
}

/** What a held read costs beside its record. */
const READ_OVERHEAD = 200
/** Spills that are merged at once. Each takes a file descriptor and some megabytes. */
const fanInFor = (memory: number): number => Math.max(4, Math.min(32, Math.floor(memory / (8 * MB))))
/** Spills are stored, not deflated: deflating them would take longer than all the rest of the sort. */
const SPILL_LEVEL = 0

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
    await spoolBam(path, this.header, reads, this.threads, SPILL_LEVEL)
    this.paths.push(path)
  }

  /** Few enough streams to merge at once. */
  async streams(fanIn: number): Promise<ReadBatches[]> {
    while (this.paths.length > fanIn) {
      const paths = this.paths.splice(0)
      while (paths.length > 0) await this.add(mergeSorted(paths.splice(0, fanIn).map(readOnce)))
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

/** Takes in all the reads, which must have the contigs of `header`, and returns them in order of position. */
export async function sortReads(
  reads: ReadBatches,
  header: Header,
  { memory = DEFAULT_MEMORY, threads, makeFolder }: SortOptions,
): Promise<{ sorted: ReadBatches; records: number; spills: number }> {
  const spills = new Spills(makeFolder, header, threads)
  let held: Read[] = []
  let [heldBytes, records] = [0, 0]
  for await (const batch of reads) {
    for (const read of batch) {
      held.push(read)
      heldBytes += read.recordEnd - read.recordAt + READ_OVERHEAD
      if (heldBytes < memory) continue
      await spills.add(inBatches(held.sort(compareReads)))
      held = []
      heldBytes = 0
    }
    records += batch.length
  }
  const { count } = spills
  return {
    sorted: mergeSorted([...(await spills.streams(fanInFor(memory))), inBatches(held.sort(compareReads))]),
    records,
    spills: count,
  }
}
