import { openSync } from 'node:fs'
import { join } from 'node:path'
import { asUint8Array } from '../../core/bytes.ts'
import type { TaskContext } from '../../executors/attempt.ts'
import { statOf } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { fileSink } from '../../io/node/sink.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { closingAfter } from '../../io/source/open.ts'
import { Inputs } from '../inputs.ts'
import { byFile, encoderOf } from './pieces.ts'
import { ROWS, SHARD, type SHARD_RESULT, setupOfShard, writeFrame } from './shard-records.ts'
import { spanCounter } from './span-counter.ts'

/** One thread counts, and more than two cannot keep it busier. */
const MAX_THREADS = 3

/** Counts one shard, with the thresholds that the manager found. */
export async function runShard({
  work,
  data,
  folder,
  machine,
  signal,
}: TaskContext): Promise<ReturnType<typeof SHARD_RESULT>> {
  const { index } = SHARD(data, 'data')
  const setup = setupOfShard(work.run.settings, index, machine.threads ?? Math.min(MAX_THREADS, nodeRuntime.cores()))
  const { text } = setup
  const encoder = encoderOf(text)
  const path = join(folder, ROWS)
  const inputs = await Inputs.open(setup.inputs, { onProgress: () => signal.throwIfAborted() })
  return closingAfter(inputs, async () => {
    const sites = (await spanCounter(setup, inputs))(index > 1)
    const sink = fileSink(
      path,
      path,
      withFileErrors(path, () => openSync(path, 'wx')),
    )
    try {
      let next = await sites.next()
      for (; !next.done; next = await sites.next()) {
        const { rows, legend } = next.value
        // Arrow's bytes depend on all that came before, so the manager writes them.
        if (text.format === 'arrow')
          await writeFrame(sink, { partition: legend.partition, labels: legend.labels.all }, asUint8Array(rows))
        else
          for (const [key, part] of byFile(next.value, text))
            for (const bytes of encoder.push(part)) await writeFrame(sink, key, bytes)
      }
      return { counts: next.value, bytes: statOf(path)?.size ?? 0 }
    } finally {
      await sink.end()
    }
  })
}
