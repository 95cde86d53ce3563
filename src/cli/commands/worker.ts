import { badOption } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { DEFAULT_LOCK_TIMEOUT, runWorker } from '../../workflows/worker.ts'
import { defineCommand } from '../command.ts'
import { DORADO } from '../flags/dorado.ts'
import { QUEUE } from '../flags/executor.ts'
import { positiveInteger, seconds, text, toggle, valueFlag } from '../flags/flag.ts'
import { runInterruptibly } from '../stopping.ts'

const OPTIONS = {
  // The URL may hold a password, so it is kept out of messages.
  executor: { ...valueFlag('URL', 'The Redis, instead of giving it last.', text, ['--redis']), secret: true },
  queue: QUEUE,
  untilEmpty: toggle('End once no batch waits or runs, here or on another worker.'),
  dorado: DORADO,
  device: valueFlag(
    'DEVICE',
    "This machine's GPUs, each of which does a batch of its own. Default: auto, which is all.",
    text,
    ['-x'],
  ),
  threads: valueFlag('N', "Threads for a pileup's shard, or for a sample.", positiveInteger, ['-t']),
  lockTimeout: valueFlag(
    'SECONDS',
    `How long this worker may stay silent before its batches go to others. Default: ${DEFAULT_LOCK_TIMEOUT}.`,
    seconds,
  ),
}

/** `modstream worker` */
export const command = defineCommand({
  usage: '[options] redis://host:6379',
  operands: [0, 1],
  description:
    'Does the batches of runs that were started with --executor redis://..., and must see their files under the same paths. Start one on each GPU node. When it is stopped, its batches go back into the queue.',
  sections: { Options: OPTIONS },
  examples: ['modstream worker --until-empty redis://head:6379'],
  async run({ executor, ...options }, [url], terminal) {
    const redis = url ?? executor
    const isGivenTwice = Boolean(url && executor)
    if (redis === undefined || isGivenTwice) {
      throw badOption('one Redis URL must be given', 'Usage: modstream worker [options] redis://host:6379')
    }
    const { done, failed } = await runInterruptibly(terminal, signal =>
      runWorker({ ...options, redis, signal, onNotice: terminal.onNotice }),
    )
    const batches = countWithNoun(done, 'batch', 'batches')
    const failures = countWithNoun(failed, 'failure')
    terminal.report([`No work is left. This worker did ${batches}, and had ${failures}.`])
  },
})
