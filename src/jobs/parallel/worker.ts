// The program that each worker thread runs: it turns the description of a piece back into reads, and does the job on them.

import { workerData } from 'node:worker_threads'
import { useFlagNamesInMessages } from '../../core/option-spelling.ts'
import { readRanges } from '../../io/bam/ranges.ts'
import type { Origin } from '../../io/bam/read.ts'
import type { FileRanges, ReadBatches } from '../../io/bam/stream.ts'
import { Header } from '../../io/genome/header.ts'
import type { Locus } from '../../io/genome/span.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { serve, type TaskHandler, type TaskInput } from '../../io/node/threads/serve.ts'
import { mergeSorted } from '../../ops/reads/merge.ts'
import { Inputs } from '../inputs.ts'
import { loadJob } from './job-table.ts'
import { type FileNames, unpackReads } from './packed-reads.ts'
import type { Chunk, Piece } from './parallel-job.ts'
import type { PieceDescription, RunSetup } from './piece-task.ts'

type OriginOf = (file: string) => Origin

/** Each file of a merge has an origin of its own, so that a message about a read names the right file. */
function originsLike(origin: Origin): OriginOf {
  const origins = new Map([[origin.file, origin]])
  return file => {
    const found = origins.get(file) ?? { ...origin, file }
    origins.set(file, found)
    return found
  }
}

async function* readsInFiles(files: readonly FileRanges[], inputs: Inputs, originOf: OriginOf): ReadBatches {
  const streams: ReadBatches[] = []
  for (const { path, ranges, span } of files) {
    streams.push(readRanges(await inputs.source(path), ranges, originOf(path), nodeRuntime, { span }))
  }
  yield* streams.length === 1 ? streams[0] : mergeSorted(streams)
}

/** A piece whose reads the main thread sends. Its window ends where the main thread says once they are all there. */
function sentPiece(description: PieceDescription, input: TaskInput, originOf: OriginOf): Piece {
  const piece = { ...description, ownsUnmapped: true, reads: sentReads() }
  async function* sentReads(): ReadBatches {
    let next = await input.next()
    while (!next.done) {
      yield unpackReads(next.value as Chunk<FileNames>, originOf)
      next = await input.next()
    }
    if (next.value) piece.window = { from: piece.window.from, to: next.value as Locus }
  }
  return piece
}

async function prepare(setup: RunSetup): Promise<TaskHandler> {
  const header = new Header(setup.contigs, () => setup.headerText)
  const origin = { file: setup.file, header, region: setup.region }
  const originOf = originsLike(origin)
  const inputs = await Inputs.open(setup.inputs)
  const reference = await inputs.reference(setup.layouts)
  const job = await loadJob(setup.jobName)
  const doPiece = await job.prepare(setup.jobSetup, { origin, reference })
  return (task, input) => {
    const description = task as PieceDescription
    if (!description.files) return doPiece(sentPiece(description, input, originOf))
    return doPiece({ ...description, ownsUnmapped: false, reads: readsInFiles(description.files, inputs, originOf) })
  }
}

// The bundler may put shared code into this file, so another thread can load it too.
if (workerData?.modstreamRole === 'jobs') {
  if (workerData.isCommandLine) useFlagNamesInMessages()
  serve(setup => prepare(setup as RunSetup))
}
