import { openSync } from 'node:fs'
import { join } from 'node:path'
import type { TaskContext } from '../../executors/attempt.ts'
import { statOf } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { fileSink, type Sink } from '../../io/node/sink.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { closingAfter } from '../../io/source/open.ts'
import { pileupSettings } from '../../ops/pileup/options.ts'
import type { PileupCounts } from '../../ops/pileup/report.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import { Inputs } from '../inputs.ts'
import { forEachChunk } from '../parallel/parallel-job.ts'
import { ParallelReads } from '../parallel/parallel-reads.ts'
import { COUNT_SITES } from './count.ts'
import { ROWS, SHARD, type SHARD_RESULT, setupOfShard, writeFrame } from './shard-records.ts'
import type { ShardSetup } from './shard-setup.ts'

/** Unless it is told how many threads to use, a shard leaves the rest of its machine to the other shards. */
const MAX_DEFAULT_THREADS = 3

async function countShard(setup: ShardSetup, inputs: Inputs, sink: Sink, signal: AbortSignal): Promise<PileupCounts> {
  const { options, thresholds, text, region } = setup
  const bams = await inputs.bams(false)
  const reference = await inputs.reference()
  const settings = pileupSettings({ ...options, reference })
  const { margin } = settings
  const reads = new ParallelReads(bams, {
    inputs: inputs.names,
    region,
    reference,
    margin,
    needsQualities: false,
    signal,
  })
  return closingAfter(reads, () => {
    const { window, intervalsOn } = new PileupScope(reads.origin, settings)
    const followsShard = options.shard?.index !== 1
    const output = reads.run(COUNT_SITES, { options, thresholds, text, followsShard }, { window, intervalsOn })
    return forEachChunk(output, ({ bytes, label }) => writeFrame(sink, label ?? {}, bytes))
  })
}

/** Counts one shard, with the thresholds that the manager found. */
export async function runShard(context: TaskContext): Promise<ReturnType<typeof SHARD_RESULT>> {
  const { work, data, folder, machine, signal, secrets } = context
  const { index } = SHARD(data, 'data')
  const threads = machine.threads ?? Math.min(MAX_DEFAULT_THREADS, nodeRuntime.cores())
  const setup = setupOfShard(secrets ?? work.run.settings, index, threads)
  const path = join(folder, ROWS)
  const inputs = await Inputs.open(setup.inputs, { onProgress: () => signal.throwIfAborted() })
  return closingAfter(inputs, async () => {
    const descriptor = withFileErrors(path, () => openSync(path, 'wx'))
    const sink = fileSink(path, path, descriptor)
    try {
      const counts = await countShard(setup, inputs, sink, signal)
      return { counts, bytes: statOf(path)?.size ?? 0 }
    } finally {
      await sink.end()
    }
  })
}
