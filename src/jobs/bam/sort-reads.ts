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
  /** Makes a temporary folder. It is called once, and only if the reads do not fit in memory. */
  makeFolder(): string
}

/** The bytes of memory that a read takes beyond its record. */
const READ_OVERHEAD = 200
/** How many temporary files are merged at once. Each takes a file descriptor and some megabytes. */
const fanInFor = (memory: number): number => Math.max(4, Math.min(32, Math.floor(memory / (8 * MB))))
/** Spills are stored, not deflated: deflating them would take longer than all the rest of the sort. */
const SPILL_LEVEL = 0

/** Yields the reads in batches of about a megabyte. */
async function* inBatches(reads: readonly Read[]): ReadBatches {
  let end = 0
  while (end < reads.length) {
    const start = end
    let bytes = 0
    while (end < reads.length && bytes < MB) {
      bytes += reads[end].recordEnd - reads[end].recordAt
      end++
    }
    yield reads.slice(start, end)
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
    const path = join(this.folder, `${this.count}.bam`)
    this.count++
    await spoolBam(path, this.header, reads, this.threads, SPILL_LEVEL)
    this.paths.push(path)
  }

  /** Merges the files in groups until at most `fanIn` are left, and returns a stream for each. */
  async streams(fanIn: number): Promise<ReadBatches[]> {
    while (this.paths.length > fanIn) {
      const paths = this.paths.splice(0)
      while (paths.length > 0) await this.add(mergeSorted(paths.splice(0, fanIn).map(readAndDelete)))
    }
    return this.paths.map(readAndDelete)
  }
}

async function* readAndDelete(path: string): ReadBatches {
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
  let heldBytes = 0
  let records = 0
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
  // Merging the spills makes more files, which are not counted.
  const spillCount = spills.count
  const onDisk = await spills.streams(fanInFor(memory))
  const inMemory = inBatches(held.sort(compareReads))
  return { sorted: mergeSorted([...onDisk, inMemory]), records, spills: spillCount }
}
