import { countWithNoun } from '../../core/numbers.ts'
import { type BatchStatus, type RunStatus, readStatus } from '../../executors/status.ts'
import { standardOutput, writeOutput } from '../../io/node/sink.ts'
import { alignColumns } from '../columns.ts'
import { defineCommand } from '../command.ts'
import { toggle } from '../flags/flag.ts'
import { duration } from '../terminal.ts'

const STATES = ['done', 'running', 'waiting', 'failed']

function batchNote({ state, reads, seconds, problem, pendingReason, outdated }: BatchStatus): string {
  if (outdated) return 'outdated'
  if (pendingReason) return `pending in Slurm: ${pendingReason}`
  if (state === 'done') return `took ${duration(seconds ?? 0)}`
  if (state !== 'running') return problem ?? ''
  return reads === undefined ? '' : `${countWithNoun(reads, 'read')} so far`
}

/** A line for each reason why some batches are outdated. */
function outdatedLines(batches: readonly BatchStatus[]): string[] {
  const numbers = new Map<string, number[]>()
  for (const { batch, outdated } of batches) {
    if (!outdated) continue
    const reason = outdated.isRedone ? `${outdated.explanation} The same command redoes them.` : outdated.explanation
    numbers.set(reason, [...(numbers.get(reason) ?? []), batch])
  }
  return Array.from(numbers, ([reason, batchNumbers]) => {
    return `The results of ${countWithNoun(batchNumbers.length, 'batch', 'batches')} are outdated. ${reason}`
  })
}

function describe({ kind, manager, batches, setAside }: RunStatus): string[] {
  const tally = STATES.map(state => `${batches.filter(batch => batch.state === state).length} ${state}`)
  const isUnfinished = batches.some(({ state }) => state !== 'done')
  const rows = batches.map(batch => [
    `${batch.batch}`,
    batch.state,
    batch.holds,
    `${batch.failures}`,
    batch.worker ?? '',
    batchNote(batch),
  ])
  return [
    ...alignColumns([['batch', 'state', 'holds', 'failures', 'worker', 'note'], ...rows]),
    ...setAside.map(({ file, reason }) => `Set aside: ${file}: ${reason}`),
    `${countWithNoun(batches.length, 'batch', 'batches')}: ${tally.join(', ')}.`,
    ...outdatedLines(batches),
    manager
      ? `The ${kind} is running, as process ${manager.pid} on ${manager.host}.`
      : `The ${kind} is not running${isUnfinished ? '; the same command carries it on' : ''}.`,
  ]
}

/** `modstream status` */
export const command = defineCommand({
  usage: '[options] OUT',
  operands: [1, 1],
  needs: 'the output of a run',
  description:
    'Shows the batches of a basecall or the samples of a methylome or amplicon run, by its --out-dir, or the shards of an unfinished pileup, by its output or --work-dir. It works from any machine that sees the folder.',
  sections: { Options: { json: toggle('Write JSON.') } },
  examples: ['modstream status out'],
  async run({ json }, [output]) {
    const status = readStatus(output)
    await writeOutput(
      standardOutput(),
      (json ? [JSON.stringify(status, null, 2)] : describe(status)).map(line => `${line}\n`),
    )
  },
})
