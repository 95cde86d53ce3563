import { join } from 'node:path'
import { MB } from '../../core/limits.ts'
import type { TaskContext } from '../../executors/attempt.ts'
import { SECONDARY } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { type ReadBatches, ReadStream } from '../../io/bam/stream.ts'
import { DEFAULT_LEVEL } from '../../io/node/bgzip.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { requireMinimap2 } from '../../jobs/align/minimap2.ts'
import { writeAligned } from '../../jobs/align/write.ts'
import { runIndex } from '../../jobs/bam/index-bam.ts'
import { cramOptionsOf } from '../../jobs/cram-options.ts'
import type { JobListener } from '../../jobs/inputs.ts'
import { runJob } from '../../jobs/job.ts'
import { runPileup } from '../../jobs/pileup/job.ts'
import { DEFAULT_THRESHOLD } from '../../jobs/report/threshold.ts'
import { collectingWarnings } from '../../jobs/report/warnings.ts'
import { AMPLICON_TAG, downsampleAmplicons, matchingAmplicons, trimPrimers } from '../../ops/amplicons/amplicons.ts'
import { FragmentTrimmer } from '../../ops/amplicons/fragment-trimmer.ts'
import { type PlacementOptions, Placer } from '../../ops/amplicons/placement.ts'
import { unalignedReads } from '../../ops/amplicons/unaligned-reads.ts'
import { noRecords } from '../../ops/reads/counts.ts'
import { lengthTest, screenReads } from '../../ops/reads/screen.ts'
import { ModTagKeeper } from '../../ops/reads/unalign.ts'
import { ALIGNED, type SampleResult } from '../per-sample/records.ts'
import { runSampleTask } from '../per-sample/task.ts'
import type { AmpliconFindings } from './options.ts'
import { SAMPLE, type Sample, settingsFor } from './records.ts'
import { writeResults } from './results.ts'
import { SampleAligner } from './sample-aligner.ts'
import { openSample } from './sample-reads.ts'
import { Tally } from './tally.ts'
import { amplifiedSegments, type LoadedTarget, loadTarget, sizeOf } from './target.ts'

/** The sort spills to disk early, so that memory use does not grow with the number of reads. */
const SORT_MEMORY = 16 * MB

/** What the steps of one sample share. */
interface Steps {
  settings: Sample['settings']
  /** Undefined without primers. */
  placement: PlacementOptions | undefined
  aligner: SampleAligner
  tally: Tally
  listener: JobListener
}

/** Fragments are aligned once here to find their primers. Like complete reads, they are aligned without them afterwards. */
function trimmedFragments(reads: ReadStream, placement: PlacementOptions, steps: Steps): ReadStream {
  const trimmer = new FragmentTrimmer(placement, lengthTest(steps.settings))
  return new ReadStream(async function* () {
    for await (const molecules of steps.aligner.molecules(unalignedReads(reads, steps.listener.onNotice).batches())) {
      yield molecules.flatMap(records => trimmer.trim(records))
    }
  })
}

/** The steps before the alignment: filter the reads, find their primers, downsample them, and cut the primers off. */
function prepareReads(input: ReadStream, steps: Steps): ReadStream {
  const { settings, placement, tally, listener } = steps
  const { minLength, maxLength, minQuality, maxMismatch, downsampleTo, seed } = settings
  const screen = screenReads({ minLength, maxLength, minQuality })
  const screened = tally.counting('screened', screen(tally.counting('given', input)))
  if (!placement) return tally.counting('kept', tally.counting('complete', unalignedReads(screened, listener.onNotice)))

  function downsampled(reads: ReadStream): ReadStream {
    const complete = tally.counting('complete', reads)
    const kept = downsampleTo > 0 ? downsampleAmplicons({ reads: downsampleTo, seed })(complete) : complete
    return tally.counting('kept', kept)
  }
  if (settings.keepFragments) return downsampled(trimmedFragments(screened, placement, steps))
  const { amplicons } = placement
  const match = matchingAmplicons({ amplicons, maxMismatch, minLength, maxLength }, () => tally.partial++)
  return trimPrimers({ onNotice: listener.onNotice })(downsampled(match(screened)))
}

/** Chooses the alignment of each molecule that lies on its amplicon, and counts it there. */
async function* placeAndCount(molecules: AsyncIterable<Read[][]>, { placement, tally }: Steps): ReadBatches {
  const placer = placement && new Placer(placement)
  const keeper = new ModTagKeeper(noRecords())
  for await (const batch of molecules) {
    yield batch.flatMap(records => {
      const molecule = placer?.place(records) ?? { amplicon: undefined, records }
      tally.add(molecule, records[0].tag(AMPLICON_TAG))
      return molecule.records.map(read => (read.tag('MM') === undefined ? read : keeper.after(read)))
    })
  }
}

type Results = Awaited<ReturnType<typeof writeResults>>

/** Rescales completeness and depth to the contigs that have amplicons, so that other genomes in the FASTA do not lower them. */
function ofAmplifiedContigs(results: Results, target: LoadedTarget): Results {
  const scale = sizeOf(target.segments) / sizeOf(amplifiedSegments(target))
  return { ...results, completeness: Math.min(1, results.completeness * scale), meanDepth: results.meanDepth * scale }
}

async function writePileup(
  bam: string,
  output: string,
  target: LoadedTarget,
  threads: number,
  listener: JobListener,
): Promise<void> {
  // What a read has past the origin of a circular contig is in a supplementary record.
  const isCircular = target.amplicons?.some(({ circleLength }) => circleLength !== undefined)
  const filter = isCircular ? { excludeFlags: SECONDARY } : {}
  const options = { threshold: DEFAULT_THRESHOLD, allowNonPrimary: isCircular }
  await runPileup({ inputs: { bams: [bam], threads }, filter, options, destination: { output } }, listener)
}

/** Aligns one sample, and writes its BAM, consensus, variants and any pileup into `folder`. */
async function analyse(
  sample: Sample,
  folder: string,
  { machine, signal }: TaskContext,
  taskListener: JobListener,
): Promise<AmpliconFindings> {
  const { threads = nodeRuntime.cores() } = machine
  const { reference } = sample.target
  const minimap2 = requireMinimap2(machine.minimap2)
  const listener = collectingWarnings(taskListener, () => sample.files.map(({ path }) => path))
  const { onNotice } = listener
  const target = await loadTarget(sample.target)
  const { segments, amplicons } = target
  const lengths = new Map(segments.map(({ name, length }) => [name, length]))
  const tally = new Tally(target, sample.settings.keepFragments)
  const bam = join(folder, ALIGNED)

  const names = { bams: [], threads, reference: sample.target.reference, ...cramOptionsOf(sample.settings) }
  const findings = await runJob(names, listener, async (inputs, files) => {
    const opened = await openSample(sample.files, inputs, listener)
    const { platform = opened.platform } = sample.settings
    const settings = settingsFor(platform, sample.settings)
    const { preset, secondary } = settings
    const makeFolder = (): string => files.scratchFolder(folder)
    const aligner = new SampleAligner({
      minimap2,
      reference,
      target,
      preset,
      secondary,
      threads,
      signal,
      onNotice,
      makeFolder,
    })
    await aligner.resolveAmbiguous(async () => {
      // This first pass is silent, because the main pass gives the same warnings.
      const quiet = { onProgress: listener.onProgress, onNotice: () => {} }
      const { reads } = await openSample(sample.files, inputs, quiet)
      return unalignedReads(reads, undefined).batches()
    })
    const placement = amplicons && { amplicons, lengths, keepSecondary: secondary }
    const steps = { settings, placement, aligner, tally, listener }
    const reads = prepareReads(opened.reads, steps).batches()
    await writeAligned(
      files.create(bam, DEFAULT_LEVEL),
      { header: opened.header, reference, lengths },
      onHeader => placeAndCount(aligner.molecules(reads, onHeader), steps),
      { memory: SORT_MEMORY, threads, makeFolder },
    )
    for (const message of tally.warnings) onNotice({ level: 'warning', message })
    const results = await writeResults({ sample: { ...sample, settings }, segments, tally, folder, files, listener })
    const { fragmentAdvice } = tally
    const reason = results.reason && fragmentAdvice ? `${results.reason}. ${fragmentAdvice}` : results.reason
    return { platform, ...ofAmplifiedContigs(results, target), reason }
  })
  await runIndex({ inputs: { bams: [bam], threads } }, listener)
  if (tally.hasCalls) await writePileup(bam, join(folder, 'pileup.bed'), target, threads, listener)
  return { ...findings, warnings: listener.warnings }
}

/** The task that an executor runs for one sample of an amplicon run. */
export function runSample(context: TaskContext): Promise<SampleResult> {
  const sample = SAMPLE(context.data, 'data')
  return runSampleTask(context, sample.name, async (folder, listener) => ({
    findings: await analyse(sample, folder, context, listener),
  }))
}
