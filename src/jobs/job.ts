import { ModstreamError } from '../core/errors.ts'
import { hasAnyOption } from '../core/schema.ts'
import type { BamFile } from '../io/bam/file.ts'
import { OutputFiles } from '../io/node/output-files.ts'
import { closingAfter } from '../io/source/open.ts'
import type { TextColumns } from '../io/table/table.ts'
import type { PositionOptions, ScopeOptions } from '../ops/calling/options.ts'
import type { ReadFilter } from '../ops/reads/filter.ts'
import { type InputNames, Inputs, type JobListener } from './inputs.ts'

/** Opens the inputs, and leaves output files only if `work` succeeds. */
export async function runJob<Result>(
  names: InputNames,
  listener: JobListener,
  work: (inputs: Inputs, files: OutputFiles) => Promise<Result>,
): Promise<Result> {
  const inputs = await Inputs.open(names, listener)
  const files = new OutputFiles(inputs.paths, names.threads, names.gzipLevel)
  return closingAfter(inputs, () => files.transact(() => work(inputs, files)))
}

/** Opens the BAM of a command that takes exactly one. */
export async function openOneBam(inputs: Inputs): Promise<BamFile> {
  const { bams, reference } = inputs.names
  if (bams.length > 1) {
    throw new ModstreamError('bad-option', 'this command takes one BAM, not a folder of them', {
      remedy: 'Join them with modstream sort.',
    })
  }
  // It refuses reads in the reference's place, which says more than the BAM's own error would.
  if (reference !== undefined && (await inputs.holdsReads(reference))) await inputs.reference()
  return inputs.bam(bams[0])
}

/** A job from the reads of one file to one output. */
export interface ReadsJob {
  inputs: InputNames
  region?: string
  filter: ReadFilter
  output?: string
  /** Of bgzip, if the output is to be compressed whatever its name. */
  level?: number
  /** For a table that is printed as text: the types with which it can be written as Parquet instead. */
  columnTypes?: TextColumns
}

/** The options of an op that follows modkit, as far as they come from a job's inputs. */
export async function openScope(
  inputs: Inputs,
  filter: ReadFilter,
  { onNotice }: JobListener,
): Promise<ScopeOptions & PositionOptions> {
  const readFilter = await inputs.readFilter(filter)
  const excludeBed = await inputs.bed(inputs.names.excludeBed)
  return {
    ...(excludeBed && { excludeBed }),
    reference: await inputs.reference(),
    includeBed: await inputs.bed(inputs.names.includeBed),
    readFilter: hasAnyOption(readFilter) ? readFilter : undefined,
    onNotice,
  }
}
