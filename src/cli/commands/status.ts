import { countWithNoun } from '../../core/numbers.ts'
import { type BatchStatus, type RunStatus, readStatus } from '../../executors/status.ts'
import { alignColumns } from '../columns.ts'
import { defineCommand } from '../command.ts'
import { toggle } from '../flags/flag.ts'
import { printLines } from '../print-lines.ts'
import { duration } from '../terminal.ts'

const STATES = ['done', 'running', 'waiting', 'failed']
const HEADINGS = ['batch', 'state', 'holds', 'failures', 'worker', 'note']

/** The text of a batch's last column: why it waits or failed, how long it took, or how far it is. */
function batchNote({ state, reads, seconds, problem, pendingReason, outdated }: BatchStatus): string {
  if (outdated) return 'outdated'
  if (pendingReason) return `pending in Slurm: ${pendingReason}`
  if (state === 'done') return `took ${duration(seconds ?? 0)}`
  if (state !== 'running') return problem ?? ''
  return reads === undefined ? '' : `${countWithNoun(reads, 'read')} so far`
}

/** A line for each reason why some batches are outdated. */
function outdatedLines(batches: readonly BatchStatus[]): string[] {
  const countByReason = new Map<string, number>()
  for (const { outdated } of batches) {
    if (!outdated) continue
    const reason = outdated.isRedone ? `${outdated.explanation} The same command redoes them.` : outdated.explanation
    countByReason.set(reason, (countByReason.get(reason) ?? 0) + 1)
  }
  return Array.from(countByReason, ([reason, count]) => {
    return `The results of ${countWithNoun(count, 'batch', 'batches')} are outdated. ${reason}`
  })
}

function batchRow(batch: BatchStatus): string[] {
  return [String(batch.batch), batch.state, batch.holds, String(batch.failures), batch.worker ?? '', batchNote(batch)]
}

/** A line with the number of batches in each state. */
function totalsLine(batches: readonly BatchStatus[]): string {
  const totals = STATES.map(state => {
    const inState = batches.filter(batch => batch.state === state)
    return `${inState.length} ${state}`
  })
  return `${countWithNoun(batches.length, 'batch', 'batches')}: ${totals.join(', ')}.`
}

/** A line that says whether the process that manages the run is alive. */
function managerLine({ kind, manager, batches }: RunStatus): string {
  if (manager) return `The ${kind} job is running, as process ${manager.pid} on ${manager.host}.`
  const isUnfinished = batches.some(({ state }) => state !== 'done')
  const advice = isUnfinished ? '; the same command carries it on' : ''
  return `The ${kind} job is not running${advice}.`
}

function describeStatus(status: RunStatus): string[] {
  const { batches, setAside } = status
  return [
    ...alignColumns([HEADINGS, ...batches.map(batchRow)]),
    ...setAside.map(({ file, reason }) => `Set aside: ${file}: ${reason}`),
    totalsLine(batches),
    ...outdatedLines(batches),
    managerLine(status),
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
    const lines = json ? [JSON.stringify(status, null, 2)] : describeStatus(status)
    await printLines(lines)
  },
})
