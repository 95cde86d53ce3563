// This folder holds what the pileup, `extract`, `summary` and `sample-probs` share. Start here: an op may need two
// passes over its reads, one to estimate a threshold (sample.ts, estimate.ts) and one for its result. scope.ts says which
// reads and positions take part, and report.ts and warnings.ts say what the op met.

import { badOption } from '../../core/errors.ts'
import { optionName } from '../../core/option-spelling.ts'
import { filterBatches, type Items } from '../../core/stream.ts'
import type { Origin, Read } from '../../io/bam/read.ts'
import { type ReadBatches, type ReadHints, type ReadSource, ReadStream, resumeBatches } from '../../io/bam/stream.ts'
import { checkJoinable } from '../reads/merge.ts'
import { Estimator } from './estimate.ts'
import type { FoundThresholds } from './report.ts'
import { type SampleKind, type Sampler, sampleHead, sampleSlices } from './sample.ts'
import type { Scope } from './scope.ts'

/** An input that can be sampled and then read, be it a file, a pipe or a user's op. */
export interface Passes {
  readonly origin: Origin
  /** Absent if the reads have passed through a user's op. */
  readonly readSource: ReadSource | undefined
  sample(scope: Scope, sampler: Sampler): Promise<SampleKind>
  /** Only a file follows the hints, so the reads may lie outside them. */
  read(hints: ReadHints): ReadBatches
}

export interface PassOptions {
  /** As in `ReadHints`. */
  margin?: number
  /** The sampled head of a stream is held without its qualities, unless they are needed. */
  needsQualities?: boolean
}

/** The passes over a file, which is simply read twice. */
export function filePasses(readSource: ReadSource): Passes {
  return {
    origin: readSource.origin,
    readSource,
    // The sample ignores any shard, so that all shards find the same thresholds.
    sample: (scope, sampler) => sampleSlices(readSource, scope.sampleFocus, sampler),
    read: hints => readSource.fetch(hints),
  }
}

/** The passes over a stream, whose sampled head is held in memory and then given again. */
function streamPasses(
  origin: Origin,
  readSource: ReadSource | undefined,
  stream: ReadBatches,
  { needsQualities = false }: PassOptions,
): Passes {
  let batches = stream
  return {
    origin,
    readSource,
    async sample(scope, sampler) {
      if (scope.settings.callingOptions.sampleRegion !== undefined) {
        const problem = `${optionName('sampleRegion')} needs reads that can be read twice, and these come as a stream`
        throw badOption(problem, 'Give a file, or a fixed threshold.')
      }
      const head = await sampleHead(stream, sampler, needsQualities)
      batches = head.batches
      return head.kind
    },
    read: () => batches,
  }
}

/** The passes over a file or a pipe. The caller must close it. */
export function passesOver(readSource: ReadSource, options: PassOptions): Passes {
  if (readSource.rereadable) return filePasses(readSource)
  return streamPasses(readSource.origin, readSource, readSource.fetch({ margin: options.margin }), options)
}

/** A user's op may have joined streams that cannot be counted together. This test throws for such a read. */
function joinableWith(first: Origin): (read: Read) => boolean {
  const checked = new Set([first])
  return ({ origin }) => {
    if (!checked.has(origin)) checkJoinable(origin, first)
    checked.add(origin)
    return true
  }
}

/** Runs `work` on the reads, and ends their stream afterwards. Its argument is undefined if a user's op gave no read. */
export async function* withPasses<Out, Result>(
  reads: Items<Read>,
  options: PassOptions,
  work: (passes: Passes | undefined) => AsyncGenerator<Out, Result>,
): AsyncGenerator<Out, Result> {
  const stream = ReadStream.from(reads)
  const { readSource } = stream
  if (readSource?.rereadable) return yield* work(filePasses(readSource))
  const allBatches = readSource ? readSource.fetch({ margin: options.margin }) : stream.batches()
  const iterator = allBatches[Symbol.asyncIterator]()
  try {
    const first = await iterator.next()
    const batches = resumeBatches(first, iterator)
    if (readSource) return yield* work(streamPasses(readSource.origin, readSource, batches, options))
    if (first.done) return yield* work(undefined)
    // After a user's op, only the first read can say where they all came from.
    const [{ origin }] = first.value
    return yield* work(streamPasses(origin, undefined, filterBatches(batches, joinableWith(origin)), options))
  } finally {
    await iterator.return?.()
  }
}

/** Like `withPasses`, for work that gives one result and no stream. */
export async function resultOfPasses<Result>(
  reads: Items<Read>,
  work: (passes: Passes | undefined) => Promise<Result>,
): Promise<Result> {
  const results = withPasses(reads, {}, async function* (passes) {
    yield await work(passes)
  })
  const { value } = await results.next()
  await results.return()
  return value as Result
}

/** The thresholds that were given, or else those of a sample. `samplerFor` lets a job sample on other threads. */
export async function findThresholds(
  passes: Passes,
  scope: Scope,
  samplerFor: (estimator: Estimator) => Sampler = estimator => estimator,
): Promise<FoundThresholds> {
  const { baseThresholds, codeThresholds } = scope.settings
  if (baseThresholds) return { bases: baseThresholds, codes: codeThresholds }
  const estimator = new Estimator(scope)
  const thresholds = estimator.thresholds(await passes.sample(scope, samplerFor(estimator)))
  for (const warning of estimator.warnings(thresholds)) scope.warn(warning)
  return thresholds
}
