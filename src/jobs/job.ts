import { ModstreamError, quote } from '../core/errors.ts'
import { hasAnyOption } from '../core/schema.ts'
import { filterBatches } from '../core/stream.ts'
import type { BamFile } from '../io/bam/file.ts'
import type { Read } from '../io/bam/read.ts'
import { ReadStream } from '../io/bam/stream.ts'
import { resolveRegion } from '../io/genome/region.ts'
import { OutputFiles } from '../io/node/output-files.ts'
import { type Output, writeOutput } from '../io/node/sink.ts'
import { closingAfter } from '../io/source/open.ts'
import type { PositionOptions, ScopeOptions } from '../ops/calling/options.ts'
import { countRecord, noRecords, type RecordCounts, type SkipReason } from '../ops/reads/counts.ts'
import { namedTests, type ReadFilter, readTest } from '../ops/reads/filter.ts'
import { noteRefusals, nothingLeftWarning, type Refusals } from '../ops/reads/nothing-left.ts'
import { type InputNames, Inputs, type JobListener } from './inputs.ts'

/** Opens the inputs, and leaves output files only if `work` succeeds. */
export async function runJob<Result>(
  names: InputNames,
  listener: JobListener,
  work: (inputs: Inputs, files: OutputFiles) => Promise<Result>,
): Promise<Result> {
  const inputs = await Inputs.open(names, listener)
  const files = new OutputFiles(inputs.paths, names.threads)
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
}

/** What such a job has to work with. */
export class ReadsContext {
  readonly bam: BamFile
  readonly inputs: Inputs
  /** Of `selected`. */
  readonly counts: RecordCounts = noRecords()
  private readonly refusals: Refusals = {}
  private readonly job: ReadsJob
  private readonly listener: JobListener

  constructor(job: ReadsJob, bam: BamFile, inputs: Inputs, listener: JobListener) {
    this.job = job
    this.bam = bam
    this.inputs = inputs
    this.listener = listener
  }

  /** Those of the region. */
  get reads(): ReadStream {
    return this.bam.reads({ region: this.job.region })
  }

  /** Those that also pass the filter and have no other reason to be skipped, counted as they go by. */
  async selected(skipReason: (read: Read) => SkipReason | undefined): Promise<ReadStream> {
    const filter = await this.inputs.readFilter(this.job.filter)
    const keeps = readTest(filter)
    const tests = namedTests(filter)
    const isUsed = (read: Read): boolean => {
      if (keeps(read)) return countRecord(this.counts, skipReason(read))
      if (this.counts.counted === 0) noteRefusals(this.refusals, tests, read)
      return countRecord(this.counts, 'filtered')
    }
    return new ReadStream(() => filterBatches(this.reads.batches(), isUsed))
  }

  /** Says which filter or rule took the records, if `selected` was left with none. */
  warnIfNothingWasSelected(): void {
    const warning = nothingLeftWarning(this.counts, this.refusals)
    if (warning) this.listener.onNotice({ level: 'warning', message: `${this.bam.name}: ${warning}` })
  }

  /** For an op that filters and counts `reads` by itself. */
  scopeOptions(): Promise<ScopeOptions & PositionOptions> {
    return openScope(this.inputs, this.job.filter, this.listener)
  }

  /** nanalogue does not let a region run past its contig. */
  checkRegions(...regions: (string | undefined)[]): void {
    for (const region of regions.filter(given => given !== undefined)) {
      const { contig, end } = this.bam.resolveRegion(region)
      const asked = resolveRegion(region, this.bam.header).to.position
      if (asked === end || asked === Infinity) continue
      throw new ModstreamError(
        'out-of-range',
        `the region ends at ${asked}, but ${quote(contig)} is ${end} bases long`,
        {
          file: this.bam.name,
          remedy: 'Leave out the end, as in contig:start-.',
        },
      )
    }
  }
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

/** Writes what `produce` gives, and returns the counts of `context.selected`. */
export function runOnReads(
  job: ReadsJob,
  listener: JobListener,
  produce: (context: ReadsContext) => Output | Promise<Output>,
): Promise<RecordCounts> {
  // Bad options are refused before any file is touched.
  readTest(job.filter)
  return runJob(job.inputs, listener, async (inputs, files) => {
    const bam = await openOneBam(inputs)
    const context = new ReadsContext(job, bam, inputs, listener)
    await writeOutput(files.create(job.output, job.level), await produce(context))
    context.warnIfNothingWasSelected()
    return context.counts
  })
}
