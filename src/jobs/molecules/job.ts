// This folder has the jobs of the per-read commands, which follow nanalogue. Start here, with what they all do on the
// main thread. pieces.ts has what they all do on each thread, and each other file has one kind of output.

import { ModstreamError, quote } from '../../core/errors.ts'
import type { BamFile } from '../../io/bam/file.ts'
import { resolveRegion } from '../../io/genome/region.ts'
import type { Sink } from '../../io/node/sink.ts'
import { closingAfter } from '../../io/source/open.ts'
import { type SkippedBases, skippedBaseRules } from '../../modbam/skipped-bases.ts'
import { CallFilterWarnings } from '../../ops/molecules/call-filter-warnings.ts'
import { decodeWarnings } from '../../ops/molecules/decode-warnings.ts'
import { type CallFilter, prepareCallFilter } from '../../ops/molecules/filter-calls.ts'
import { type RecordCounts, sumOf } from '../../ops/reads/counts.ts'
import { readTest } from '../../ops/reads/filter.ts'
import type { Inputs, JobListener } from '../inputs.ts'
import { openOneBam, type ReadsJob, runJob } from '../job.ts'
import { type Chunk, forEachChunk } from '../parallel/parallel-job.ts'
import { ParallelReads } from '../parallel/parallel-reads.ts'
import { threadsForLightWork, warnAboutSelection } from '../selected-reads.ts'
import { createTextTable } from '../text-table.ts'
import type { MoleculeJob } from './pieces.ts'

/** With more than this share of the reads giving no calls, the file is probably not what the user thinks. */
const MAX_SHARE_INVALID = 0.9

/** What every per-read command is asked for. */
export interface MoleculesRequest extends ReadsJob {
  calls: CallFilter
  skippedBases?: SkippedBases
  strict?: boolean
}

/** The main thread's part of one command: it takes the chunks of the pieces in order, and then their joined result. */
export interface MoleculeWriter<Result, Label> {
  write?(chunk: Chunk<Label>): void | Promise<void>
  finish(result: Result): Promise<void>
}

/** One command's output, and how it is made. */
export interface MoleculeOutput<Options, Result, Label> {
  job: MoleculeJob<Options, Result, Label>
  options: Options
  needsQualities?: boolean
  /** Whether the job does less with a record than it takes to send the record to a worker. */
  isLight?: boolean
  /** A region in `options`, which is checked as the others are. */
  region?: string
  openWriter(sink: Sink, inputs: Inputs): MoleculeWriter<Result, Label> | Promise<MoleculeWriter<Result, Label>>
}

/** nanalogue does not let a region run past its contig. */
function checkRegion(bam: BamFile, region: string | undefined): void {
  if (region === undefined) return
  const { contig, end } = bam.resolveRegion(region)
  const asked = resolveRegion(region, bam.header).to.position
  if (asked === end || asked === Infinity) return
  throw new ModstreamError('out-of-range', `the region ends at ${asked}, but ${quote(contig)} is ${end} bases long`, {
    file: bam.name,
    remedy: 'Leave out the end, as in contig:start-.',
  })
}

function warnIfMostTagsAreInvalid(counts: RecordCounts, { onNotice }: JobListener): void {
  const invalid = sumOf(counts.invalidTags)
  if (invalid <= MAX_SHARE_INVALID * counts.counted) return
  const cause = invalid === counts.invalidTags.withoutMl ? 'MM without ML' : 'invalid MM tags'
  onNotice({ level: 'warning', message: `${invalid} of ${counts.counted} reads have ${cause}, and gave no calls.` })
}

/** Writes one command's output, gives its warnings, and returns the counts of the records that were used and skipped. */
export async function runOnMolecules<Options, Result, Label>(
  request: MoleculesRequest,
  listener: JobListener,
  output: MoleculeOutput<Options, Result, Label>,
): Promise<RecordCounts> {
  const { region, calls, skippedBases, strict } = request
  // Bad options are refused before any file is touched.
  const { watched } = prepareCallFilter(calls)
  readTest(request.filter)
  const rules = skippedBaseRules(skippedBases)
  const counts = await runJob(request.inputs, listener, async (inputs, files) => {
    const bam = await openOneBam(inputs)
    const sink = createTextTable(files, request.output, request.columnTypes)
    checkRegion(bam, region)
    checkRegion(bam, calls.region as string | undefined)
    const filter = await inputs.readFilter(request.filter)
    checkRegion(bam, output.region)
    const writer = await output.openWriter(sink, inputs)

    const threads = output.isLight ? threadsForLightWork(bam, inputs.names.threads) : inputs.names.threads
    const needsQualities = output.needsQualities === true || watched.needsQualities
    const reads = new ParallelReads([bam], { inputs: { ...inputs.names, threads }, region, needsQualities, listener })
    const setup = { filter, hasRegion: region !== undefined, calls, skippedBases, strict, options: output.options }
    const { selection, decoding, filtering, result } = await closingAfter(reads, () =>
      forEachChunk(reads.run(output.job, setup), chunk => writer.write?.(chunk)),
    )

    const warnings = [...decodeWarnings(decoding, rules), ...new CallFilterWarnings(watched, filtering).warnings()]
    for (const message of warnings) listener.onNotice({ level: 'warning', message })
    await writer.finish(result)
    warnAboutSelection(bam, filter, selection, listener)
    return selection.counts
  })
  warnIfMostTagsAreInvalid(counts, listener)
  return counts
}
