import { badOption } from '../../core/errors.ts'
import { filterBatches, type Items } from '../../core/stream.ts'
import type { Origin, Read } from '../../io/bam/read.ts'
import { type ReadBatches, type ReadHints, type ReadSource, ReadStream, resumeBatches } from '../../io/bam/stream.ts'
import { checkJoinable } from '../reads/merge.ts'
import { Estimator } from './estimate.ts'
import type { FoundThresholds } from './report.ts'
import { type SampleKind, type Sampler, sampleHead, sampleSlices } from './sample.ts'
import type { Scope } from './scope.ts'

/** An input that can be sampled and then read, be it a file, a pipe or an op of the user's. */
export interface Passes {
  readonly origin: Origin
  /** Absent behind an op of the user's. */
  readonly readSource: ReadSource | undefined
  sample(scope: Scope, sampler: Sampler): Promise<SampleKind>
  /** Only a file heeds the focus; other reads may lie outside it. */
  read(focus: ReadHints): ReadBatches
}

export interface PassOptions {
  /** As in `ReadHints`. */
  margin?: number
  /** A sampled head is held without its qualities, unless they are needed. */
  needsQualities?: boolean
}

export function filePasses(readSource: ReadSource): Passes {
  return {
    origin: readSource.origin,
    readSource,
    // The sample ignores any shard, so that all shards find the same thresholds.
    sample: (scope, sampler) => sampleSlices(readSource, scope.wholeReadFocus, sampler),
    read: focus => readSource.fetch(focus),
  }
}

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
    async sample(_, sampler) {
      const head = await sampleHead(stream, sampler, needsQualities)
      batches = head.batches
      return head.kind
    },
    read: () => batches,
  }
}

/** An op of the user's may have joined streams that do not go together. The test throws for those. */
function joinableWith(first: Origin): (read: Read) => boolean {
  const checked = new Set([first])
  return ({ origin }) => {
    if (!checked.has(origin)) checkJoinable(origin, first)
    return checked.add(origin).size > 0
  }
}

/** Runs `work` on the reads, and ends their stream afterwards. Its argument is undefined if an op gave no read at all. */
export async function* withPasses<Out, Result>(
  reads: Items<Read>,
  options: PassOptions,
  work: (passes: Passes | undefined) => AsyncGenerator<Out, Result>,
): AsyncGenerator<Out, Result> {
  const stream = ReadStream.from(reads)
  const { readSource } = stream
  if (readSource?.rereadable) return yield* work(filePasses(readSource))
  const rest = (readSource ? readSource.fetch({ margin: options.margin }) : stream.batches())[Symbol.asyncIterator]()
  try {
    // Behind an op of the user's, only the first read can say where they all came from.
    const first = await rest.next()
    if (first.done && !readSource) return yield* work(undefined)
    const origin: Origin | undefined = readSource?.origin ?? first.value[0]?.origin
    if (!origin) throw badOption('this op takes the reads that bam.reads() gives, not copies or batches of them')
    const batches = resumeBatches(first, rest)
    return yield* work(
      streamPasses(origin, readSource, readSource ? batches : filterBatches(batches, joinableWith(origin)), options),
    )
  } finally {
    await rest.return?.()
  }
}

/** The same, for work that gives one result. */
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

/** The thresholds that were given, or else those of a sample. */
export async function findThresholds(passes: Passes, scope: Scope): Promise<FoundThresholds> {
  const { baseThresholds, codeThresholds } = scope.settings
  if (baseThresholds) return { bases: baseThresholds, codes: codeThresholds }
  const estimator = new Estimator(scope)
  const thresholds = estimator.thresholds(await passes.sample(scope, estimator))
  for (const warning of estimator.warnings(thresholds)) scope.warn(warning)
  return thresholds
}
