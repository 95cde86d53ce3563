import { join } from 'node:path'
import { type ReadBatches, ReadStream } from '../../io/bam/stream.ts'
import { MB } from '../../io/limits.ts'
import { DEFAULT_LEVEL } from '../../io/node/bgzip.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { counted } from '../../io/text/numbers.ts'
import { completeAmplicons, downsampleAmplicons, trimPrimers } from '../../ops/amplicons/amplicons.ts'
import type { Amplicon } from '../../ops/amplicons/scheme.ts'
import { noRecords } from '../../ops/reads/counts.ts'
import { screenReads } from '../../ops/reads/screen.ts'
import { ModTagKeeper } from '../../ops/reads/unalign.ts'
import { alignWithMinimap2, requireMinimap2 } from '../align/minimap2.ts'
import { writeAligned } from '../align/write.ts'
import type { TaskContext } from '../executors/attempt.ts'
import { runIndex } from '../index-bam.ts'
import type { JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'
import { ALIGNED, type SampleResult } from '../per-sample/records.ts'
import { sampleTask } from '../per-sample/task.ts'
import { runPileup } from '../pileup/job.ts'
import { DEFAULT_THRESHOLD } from '../report/threshold.ts'
import { keepingWarnings } from '../report/warnings.ts'
import type { AmpliconFindings } from './options.ts'
import { SAMPLE, type Sample, settingsFor } from './records.ts'
import { writeResults } from './results.ts'
import { openSample } from './sample-reads.ts'
import { Tally } from './tally.ts'
import { loadTarget } from './target.ts'

/** Both are small, so that memory does not grow with the reads. */
const [SORT_MEMORY, ALIGNER_BATCH] = [16 * MB, '5M']

/** The steps before the alignment. */
function prepared(
  given: ReadStream,
  amplicons: Amplicon[] | undefined,
  settings: Sample['settings'],
  tally: Tally,
  { onNotice }: JobListener,
): ReadStream {
  const { minLength, maxLength, minQuality, maxMismatch, downsampleTo, seed } = settings
  const screened = tally.counting(
    'screened',
    screenReads({ minLength, maxLength, minQuality })(tally.counting('given', given)),
  )
  if (amplicons) {
    const complete = tally.counting(
      'complete',
      completeAmplicons({ amplicons, maxMismatch, minLength, maxLength })(screened),
    )
    const kept = tally.counting(
      'kept',
      downsampleTo > 0 ? downsampleAmplicons({ reads: downsampleTo, seed })(complete) : complete,
    )
    return trimPrimers({ onNotice })(kept)
  }
  return new ReadStream(async function* () {
    const keeper = new ModTagKeeper(noRecords())
    for await (const batch of screened.batches()) yield batch.map(read => keeper.before(read))
    tally.reads.complete = tally.reads.kept = tally.reads.screened
    for (const message of keeper.warnings) onNotice({ level: 'warning', message })
  })
}

async function analyse(
  sample: Sample,
  folder: string,
  { machine, signal }: TaskContext,
  given: JobListener,
): Promise<AmpliconFindings> {
  const { files: own, target } = sample
  const { threads = nodeRuntime.cores() } = machine
  const minimap2 = requireMinimap2(machine.minimap2)
  const listener = keepingWarnings(given, () => own.map(({ path }) => path))
  const { segments, amplicons } = await loadTarget(target)
  const [tally, bam] = [new Tally({ segments, amplicons }), join(folder, ALIGNED)]

  const findings = await runJob({ bams: [], threads }, listener, async (inputs, files) => {
    const opened = await openSample(own, inputs, listener)
    const { platform = opened.platform } = sample.settings
    const settings = settingsFor(platform, sample.settings)
    const reads = prepared(opened.reads, amplicons, settings, tally, listener).batches()
    // With a bonus for reaching a read's end, an indel near it would be aligned as substitutions.
    const words = [
      '-x',
      settings.preset,
      '--end-bonus',
      '0',
      `--secondary=${settings.secondary ? 'yes' : 'no'}`,
      '-K',
      ALIGNER_BATCH,
    ]
    const keeper = new ModTagKeeper(noRecords())
    async function* checked(alignments: ReadBatches): ReadBatches {
      for await (const batch of tally.aligning(alignments))
        yield batch.map(read => (read.tag('MM') === undefined ? read : keeper.after(read)))
    }
    await writeAligned(
      files.create(bam, DEFAULT_LEVEL),
      {
        header: opened.header,
        reference: target.reference,
        lengths: new Map(segments.map(({ name, length }) => [name, length])),
      },
      onHeader =>
        checked(
          alignWithMinimap2(
            minimap2,
            { reference: target.reference, words, threads, signal, onHeader, onNotice: listener.onNotice },
            reads,
          ),
        ),
      { memory: SORT_MEMORY, threads, makeFolder: () => files.scratchFolder(folder) },
    )
    if (tally.withoutMate > 0)
      listener.onNotice({
        level: 'warning',
        message: `${counted(tally.withoutMate, 'read')} had no mate, and stood alone.`,
      })
    return {
      platform,
      ...(await writeResults({ sample: { ...sample, settings }, segments, tally, folder, files, listener })),
    }
  })
  await runIndex({ inputs: { bams: [bam], threads } }, listener)
  if (tally.hasCalls) {
    const options = { threshold: DEFAULT_THRESHOLD }
    await runPileup(
      { inputs: { bams: [bam], threads }, filter: {}, options, destination: { output: join(folder, 'pileup.bed') } },
      listener,
    )
  }
  return { ...findings, warnings: listener.warnings }
}

export function runSample(context: TaskContext): Promise<SampleResult> {
  const sample = SAMPLE(context.data, 'data')
  return sampleTask(context, sample.name, async (folder, listener) => ({
    findings: await analyse(sample, folder, context, listener),
  }))
}
