import type { Stream } from '../core/stream.ts'
import type { ReadStream } from '../io/bam/stream.ts'
import type { Output } from '../io/node/sink.ts'
import type { SkippedBases } from '../modbam/skipped-bases.ts'
import { type CallFilter, filterCalls } from '../ops/molecules/filter-calls.ts'
import { decodeCalls, type Molecule } from '../ops/molecules/molecule.ts'
import { type RecordCounts, sumOf } from '../ops/reads/counts.ts'
import type { JobListener } from './inputs.ts'
import { type ReadsContext, type ReadsJob, runOnReads } from './job.ts'

/** With more than this share of the reads giving no calls, the file is probably not what the user thinks. */
const MAX_SHARE_INVALID = 0.9

/** One of nanalogue's commands. */
export interface MoleculesJob extends ReadsJob {
  calls: CallFilter
  skippedBases?: SkippedBases
  strict?: boolean
}

/** The same records two ways. Only one may be read, and `reads` never looks at MM or ML. */
export interface Selection {
  reads: ReadStream
  molecules: Stream<Molecule>
}

export async function runOnMolecules(
  job: MoleculesJob,
  listener: JobListener,
  produce: (selection: Selection, context: ReadsContext) => Output | Promise<Output>,
): Promise<RecordCounts> {
  const keepCalls = filterCalls({ ...job.calls, onNotice: listener.onNotice })
  const counts = await runOnReads(job, listener, async context => {
    context.checkRegions(job.region, job.calls.region as string | undefined)
    const reads = await context.selected(({ mapped, length }) => {
      if (job.region !== undefined && !mapped) return 'unmapped'
      return length === 0 && !job.filter.includeZeroLen ? 'noSequence' : undefined
    })
    const decode = decodeCalls({
      skippedBases: job.skippedBases,
      strict: job.strict,
      onNotice: listener.onNotice,
      onReport: tags => Object.assign(context.counts, tags),
    })
    return produce({ reads, molecules: keepCalls(decode(reads)) }, context)
  })
  const invalid = sumOf(counts.invalidTags)
  if (invalid > MAX_SHARE_INVALID * counts.counted) {
    const cause = invalid === counts.invalidTags.withoutMl ? 'MM without ML' : 'invalid MM tags'
    listener.onNotice({
      level: 'warning',
      message: `${invalid} of ${counts.counted} reads have ${cause}, and gave no calls.`,
    })
  }
  return counts
}
