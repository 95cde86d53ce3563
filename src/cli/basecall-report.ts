import { countWithNoun, withCommas } from '../core/numbers.ts'
import { shellQuote } from '../io/node/program.ts'
import type { SampleBam } from '../jobs/demux/sample-bams.ts'
import type { BasecallPlan, BasecallReport, BatchReport, RunProgress } from '../workflows/basecall/options.ts'
import { alignColumns } from './columns.ts'
import { duration } from './terminal.ts'

const SI_PREFIXES = ['', 'k', 'M', 'G', 'T']

/** A number with an SI prefix, such as 12.3M. */
function abbreviate(value: number): string {
  if (!(value >= 1000)) return `${Math.round(value)}`
  const power = Math.min(SI_PREFIXES.length - 1, Math.floor(Math.log10(value) / 3))
  return `${(value / 1000 ** power).toFixed(1)}${SI_PREFIXES[power]}`
}

const batches = (count: number): string => countWithNoun(count, 'batch', 'batches')
const total = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0)

/** The progress line of a basecall: batches, reads, speed and time left. */
export function describeRunProgress({
  batchesDone,
  batches: batchCount,
  reads,
  pod5Reads,
  readsPerSecond,
  basesPerSecond,
}: RunProgress): string {
  if (batchCount === 0) return 'Waiting for pod5 files'
  const left = readsPerSecond > 0 && pod5Reads > reads ? `, ${duration((pod5Reads - reads) / readsPerSecond)} left` : ''
  return `${batchesDone}/${batchCount} batches, ${abbreviate(reads)} reads; ${abbreviate(readsPerSecond)} reads/s, ${abbreviate(basesPerSecond)} bases/s${left}`
}

/** The line that is printed when a batch has finished. */
export function describeBatch({ batch, worker, seconds, reads, bases }: BatchReport): string {
  return `Batch ${batch} is done: ${countWithNoun(reads, 'read')} in ${duration(seconds)} on ${worker} (${abbreviate(reads / seconds)} reads/s, ${abbreviate(bases / seconds)} bases/s).`
}

/** A table of each sample's file, reads and bases. */
export function describeSamples(samples: readonly SampleBam[]): string[] {
  if (samples.length === 0) return []
  const rows = samples.map(({ path, reads, bases }) => [path, withCommas(reads), withCommas(bases)])
  return alignColumns([['file', 'reads', 'bases'], ...rows]).map(line => `  ${line}`)
}

/** The closing report of a basecall. */
export function describeRun(
  { samples, summary, models, batches: finishedBatches, skippedBatches, filtered }: BasecallReport,
  seconds: number,
): string[] {
  const timedBatches = finishedBatches.filter(batch => batch.samplesPerSecond !== undefined)
  const speed =
    total(timedBatches.map(batch => (batch.samplesPerSecond ?? 0) * batch.seconds)) /
    total(timedBatches.map(batch => batch.seconds))
  const before = skippedBatches > 0 ? `; ${withCommas(skippedBatches)} had been done before` : ''
  return [
    `Basecalled ${batches(finishedBatches.length)} in ${duration(seconds)}${before}.`,
    timedBatches.length > 0 && `dorado's speed: ${speed.toExponential(2)} samples/s for each job, on average.`,
    models && `Models: ${models}`,
    filtered > 0 && `Left out ${countWithNoun(filtered, 'read')} as too short or below --min-qscore.`,
    summary && `Wrote ${countWithNoun(total(samples.map(({ reads }) => reads)), 'read')}, and ${summary}.`,
    ...describeSamples(samples),
  ].filter(line => typeof line === 'string')
}

/** What --dry-run prints: the dorado command and the files of each batch. */
export function describePlan(
  { version, args, devices, batches: planned, skippedBatches }: BasecallPlan,
  executor = 'local',
): string[] {
  const files = total(planned.map(batch => batch.files.length))
  const reads = planned.some(batch => batch.reads === undefined)
    ? ''
    : ` and ${countWithNoun(total(planned.map(batch => batch.reads ?? 0)), 'read')}`
  let where = 'on the workers'
  if (executor === 'local') where = `on ${devices.join(' and ')}`
  if (executor === 'slurm') where = 'as Slurm jobs'
  return [
    `${batches(planned.length)} of ${countWithNoun(files, 'file')}${reads} would run ${where}${skippedBatches > 0 ? `, beside ${withCommas(skippedBatches)} done before` : ''}.`,
    `For each${version ? `, with dorado ${version}` : ''}: ${['dorado', ...args].map(shellQuote).join(' ')}`,
    ...planned.flatMap((batch, i) => [`Batch ${i + 1}:`, ...batch.files.map(file => `  ${file}`)]),
  ]
}
