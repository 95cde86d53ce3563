import { counted, grouped } from '../core/numbers.ts'
import { shellWord } from '../io/node/program.ts'
import type { Sample } from '../jobs/demux/sample-bams.ts'
import type { BasecallPlan, BasecallReport, BatchReport, RunProgress } from '../workflows/basecall/options.ts'
import { inColumns } from './columns.ts'
import { duration } from './terminal.ts'

/** Such as 12.3M. */
function short(value: number): string {
  const power = Math.min(4, Math.max(0, Math.floor(Math.log10(value || 1) / 3)))
  return power === 0 ? `${Math.round(value)}` : `${(value / 1000 ** power).toFixed(1)}${' kMGT'[power]}`
}

const batches = (count: number): string => counted(count, 'batch', 'batches')
const total = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0)

export function progressOfRun({
  batchesDone,
  batches: all,
  reads,
  pod5Reads,
  readsPerSecond,
  basesPerSecond,
}: RunProgress): string {
  if (all === 0) return 'Waiting for pod5 files'
  const left = readsPerSecond > 0 && pod5Reads > reads ? `, ${duration((pod5Reads - reads) / readsPerSecond)} left` : ''
  return `${batchesDone}/${all} batches, ${short(reads)} reads; ${short(readsPerSecond)} reads/s, ${short(basesPerSecond)} bases/s${left}`
}

export function describeBatch({ batch, worker, seconds, reads, bases }: BatchReport): string {
  return `Batch ${batch} is done: ${counted(reads, 'read')} in ${duration(seconds)} on ${worker} (${short(reads / seconds)} reads/s, ${short(bases / seconds)} bases/s).`
}

export function describeSamples(samples: readonly Sample[]): string[] {
  if (samples.length === 0) return []
  const rows = samples.map(({ path, reads, bases }) => [path, grouped(reads), grouped(bases)])
  return inColumns([['file', 'reads', 'bases'], ...rows]).map(line => `  ${line}`)
}

export function describeRun(
  { samples, summary, models, batches: own, skippedBatches, filtered }: BasecallReport,
  seconds: number,
): string[] {
  const timed = own.filter(batch => batch.samplesPerSecond !== undefined)
  const speed =
    total(timed.map(batch => (batch.samplesPerSecond ?? 0) * batch.seconds)) / total(timed.map(batch => batch.seconds))
  const before = skippedBatches > 0 ? `; ${grouped(skippedBatches)} had been done before` : ''
  return [
    `Basecalled ${batches(own.length)} in ${duration(seconds)}${before}.`,
    timed.length > 0 && `dorado's speed: ${speed.toExponential(2)} samples/s for each job, on average.`,
    models && `Models: ${models}`,
    filtered > 0 && `Left out ${counted(filtered, 'read')} as too short or below --min-qscore.`,
    summary && `Wrote ${counted(total(samples.map(({ reads }) => reads)), 'read')}, and ${summary}.`,
    ...describeSamples(samples),
  ].filter(line => typeof line === 'string')
}

export function describePlan(
  { version, args, devices, batches: planned, skippedBatches }: BasecallPlan,
  executor = 'local',
): string[] {
  const files = total(planned.map(batch => batch.files.length))
  const reads = planned.some(batch => batch.reads === undefined)
    ? ''
    : ` and ${counted(total(planned.map(batch => batch.reads ?? 0)), 'read')}`
  const where =
    executor === 'local' ? `on ${devices.join(' and ')}` : executor === 'slurm' ? 'as Slurm jobs' : 'on the workers'
  return [
    `${batches(planned.length)} of ${counted(files, 'file')}${reads} would run ${where}${skippedBatches > 0 ? `, beside ${grouped(skippedBatches)} done before` : ''}.`,
    `For each${version ? `, with dorado ${version}` : ''}: ${['dorado', ...args].map(shellWord).join(' ')}`,
    ...planned.flatMap((batch, i) => [`Batch ${i + 1}:`, ...batch.files.map(file => `  ${file}`)]),
  ]
}
