// Turns the input of a survey into `ParallelReads`, be it one file, a pipe, thousands of files, or reads to be sorted.

import { MB } from '../../core/limits.ts'
import type { BamFile } from '../../io/bam/file.ts'
import type { Read } from '../../io/bam/read.ts'
import { type ReadBatches, type ReadSource, ReadStream } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import { statOf } from '../../io/node/output-files.ts'
import { closingAfter } from '../../io/source/open.ts'
import { resultOfPasses } from '../../ops/calling/passes.ts'
import { JoinedBams } from '../bam/joined-bams.ts'
import { sortReads } from '../bam/sort-reads.ts'
import { compressedBytesOf, ParallelReads, type ParallelReadsOptions } from '../parallel/parallel-reads.ts'
import { visiting } from './survey-piece.ts'

/** This is less than `modstream sort` uses, because the pileup and the motif search need memory too. */
const SORT_MEMORY = 300 * MB

const headerSaysSorted = ({ text }: Header): boolean => /^@HD\t.*SO:coordinate/m.test(text)

export type Source = BamFile | JoinedBams

async function needsSorting(source: Source): Promise<boolean> {
  const { header } = source
  if (header.contigs.length === 0 || headerSaysSorted(header)) return false
  // Only a sorted file can have an index.
  return source instanceof JoinedBams || !(await source.hasIndex())
}

/** The reads of a source, as `change` passes them on. */
function changedReads(source: Source, change: (batches: ReadBatches) => ReadBatches): ReadStream {
  if (source instanceof JoinedBams) return new ReadStream(() => change(source.batches()))
  // Keeping the file's `ReadSource` lets a threshold be estimated from the same reads as in `modstream pileup`.
  const readSource = source.reads().readSource as ReadSource
  return new ReadStream({ ...readSource, fetch: hints => change(readSource.fetch(hints)) })
}

/** About how large the input is. Among several files, only the local ones count. */
async function inputBytes(source: Source, threads: number): Promise<number> {
  if (!(source instanceof JoinedBams)) return compressedBytesOf(source, threads)
  return source.members.reduce((sum, { name }) => sum + Number(statOf(name)?.size ?? 0), 0)
}

export interface SurveyInputOptions extends Pick<ParallelReadsOptions, 'inputs' | 'reference' | 'listener'> {
  makeFolder(): string
  /** Sees each read of an input that can be read only once, before it may be held for a threshold's sample. */
  onStreamedRead(read: Read): void
}

/** Runs `work` on the reads, sorted if they are aligned. Returns undefined if several files have no read at all. */
export async function withSurveyReads<Result>(
  source: Source,
  { makeFolder, onStreamedRead, ...options }: SurveyInputOptions,
  work: (reads: ParallelReads) => Promise<Result>,
): Promise<Result | undefined> {
  const { threads } = options.inputs
  const mustSort = await needsSorting(source)
  const file = source instanceof JoinedBams || !source.reads().readSource?.rereadable ? undefined : source

  async function* inOrder(batches: ReadBatches): ReadBatches {
    let ordered = batches
    if (mustSort) {
      const { sorted } = await sortReads(batches, source.header, { threads, makeFolder, memory: SORT_MEMORY })
      ordered = sorted
    }
    yield* file ? ordered : visiting(ordered, onStreamedRead)
  }

  if (file && !mustSort) {
    const reads = new ParallelReads([file], { ...options, needsQualities: true })
    return closingAfter(reads, () => work(reads))
  }
  const compressedBytes = await inputBytes(source, threads)
  return resultOfPasses(changedReads(source, inOrder), async passes => {
    if (!passes) return undefined
    const reads = new ParallelReads([], { ...options, needsQualities: true, stream: { passes, compressedBytes } })
    return closingAfter(reads, () => work(reads))
  })
}
