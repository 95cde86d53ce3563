// `modstream align`: aligns reads with dorado or minimap2, keeping their modification tags. Start with `runAlign`.
// minimap2.ts runs that program, and write.ts sorts the output of either into a BAM file.

import { badOption, ModstreamError } from '../../core/errors.ts'
import { alignWithDorado } from '../../dorado/aligner.ts'
import { warnAll } from '../../dorado/checks.ts'
import { detectDorado } from '../../dorado/process/version.ts'
import { checkAlignment } from '../../dorado/reference.ts'
import { isPrimary, PAIRED } from '../../io/bam/flags.ts'
import { headerLines } from '../../io/bam/header-lines.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import { DEFAULT_LEVEL } from '../../io/node/bgzip.ts'
import { isStdout, statOf, temporaryFolderFor } from '../../io/node/output-files.ts'
import { findProgram, requireProgram } from '../../io/node/program.ts'
import { countRecord, nonPrimaryReason, noRecords, type RecordCounts } from '../../ops/reads/counts.ts'
import { ModTagKeeper, withoutContigs } from '../../ops/reads/unalign.ts'
import { runIndex } from '../bam/index-bam.ts'
import { JoinedBams } from '../bam/joined-bams.ts'
import type { InputNames, JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'
import { alignWithMinimap2 } from './minimap2.ts'
import { writeAligned } from './write.ts'

export const ALIGNERS = ['dorado', 'minimap2'] as const

export interface AlignJob {
  inputs: InputNames
  reference: string
  output?: string
  /** By default the one whose path is given, or else dorado if it is on PATH. */
  aligner?: (typeof ALIGNERS)[number]
  dorado?: string
  minimap2?: string
  /** A preset of minimap2, such as map-ont. By default it follows the platform in the reads' header. */
  preset?: string
  /** More arguments for minimap2, separated by spaces. */
  mm2Options?: string
  memory?: number
  tmpDir?: string
  level?: number
  signal?: AbortSignal
}

export interface AlignReport extends RecordCounts {
  aligner: string
  /** How many of the counted reads were mapped. */
  mapped: number
  index: string | undefined
}

type Aligner = (header: Header, reads: ReadBatches, onHeader: (header: Header) => void) => ReadBatches

/** If fewer than one read in this many is mapped, the reference is probably wrong. */
const SUSPECT_READS_PER_MAPPED = 10

function defaultAligner({ dorado, minimap2 }: AlignJob): (typeof ALIGNERS)[number] {
  if (dorado !== undefined) return 'dorado'
  if (minimap2 !== undefined) return 'minimap2'
  return findProgram('dorado') ? 'dorado' : 'minimap2'
}

/** Finds the aligner's program, and returns its name with a function that runs it. */
async function chooseAligner(job: AlignJob, { onNotice }: JobListener): Promise<[name: string, align: Aligner]> {
  const { reference, signal, dorado, minimap2, preset, mm2Options = '' } = job
  const { threads } = job.inputs
  const chosen = job.aligner ?? defaultAligner(job)
  const extraArgs = mm2Options.split(/\s+/).filter(Boolean)
  const hasPreset = extraArgs.some(arg => arg.startsWith('-x'))
  if (preset !== undefined && hasPreset) throw badOption('a preset is given both by --preset and in --mm2-opts')
  const minimap2Args = (defaultPreset?: string): string[] => {
    const name = hasPreset ? undefined : (preset ?? defaultPreset)
    return [...(name ? ['-x', name] : []), ...extraArgs]
  }
  const isPacBio = (header: Header): boolean =>
    headerLines(header, 'RG').some(({ PL }) => PL?.toUpperCase() === 'PACBIO')
  if (chosen === 'minimap2') {
    const path = requireProgram(
      minimap2 ?? 'minimap2',
      'Install minimap2 or dorado, or name one with --minimap2 or --dorado.',
    )
    return [
      'minimap2',
      (header, reads, onHeader) => {
        const args = minimap2Args(isPacBio(header) ? 'map-hifi' : 'map-ont')
        return alignWithMinimap2(path, { reference, args, threads, signal, onHeader, onNotice }, reads)
      },
    ]
  }
  const program = await detectDorado(dorado, signal)
  return [
    `dorado ${program.version}`,
    (header, reads, onHeader) => {
      const args = minimap2Args(isPacBio(header) ? 'map-hifi' : undefined)
      return alignWithDorado(
        program,
        { reference, mm2Options: args.join(' '), threads, signal, onHeader, onNotice },
        header,
        reads,
      )
    },
  ]
}

/** Aligns the primary records of BAMs, aligned already or not, into one sorted BAM, which is indexed if it is a file. */
export async function runAlign(job: AlignJob, listener: JobListener): Promise<AlignReport> {
  const { reference, output, memory, level = DEFAULT_LEVEL } = job
  const lengths = await checkAlignment({ reference, onNotice: listener.onNotice })
  const [aligner, align] = await chooseAligner(job, listener)
  const counts = noRecords()
  const keeper = new ModTagKeeper(counts)
  let mapped = 0

  async function* queries(joined: JoinedBams): ReadBatches {
    for await (const batch of joined.batches()) {
      const paired = batch.find(({ flag }) => flag & PAIRED)
      if (paired) {
        throw new ModstreamError(
          'wrong-format',
          'this is one of a pair, and align is for long reads',
          paired.errorLocation(),
        )
      }
      const kept = batch.filter(read =>
        countRecord(counts, nonPrimaryReason(read) ?? (read.length === 0 ? 'noSequence' : undefined)),
      )
      yield kept.map(read => keeper.before(read))
    }
  }
  async function* withCheckedTags(alignments: ReadBatches): ReadBatches {
    for await (const batch of alignments) {
      mapped += batch.filter(read => read.mapped && isPrimary(read)).length
      yield batch.map(read => keeper.after(read))
    }
  }

  await runJob({ ...job.inputs, reference }, listener, async (inputs, files) => {
    const sink = files.create(output, level)
    const joined = await JoinedBams.open(inputs, listener)
    const readsHeader = withoutContigs(joined.header)
    const makeFolder = (): string => files.scratchFolder(job.tmpDir ?? temporaryFolderFor(output))
    await writeAligned(
      sink,
      { header: readsHeader, reference, lengths },
      onHeader => withCheckedTags(align(readsHeader, queries(joined), onHeader)),
      { memory, threads: inputs.names.threads, makeFolder },
    )
  })
  warnAll(keeper.warnings, listener.onNotice)
  if (mapped < counts.counted / SUSPECT_READS_PER_MAPPED) {
    warnAll(
      [`Only ${mapped} of ${counts.counted} reads align to ${reference}. Is it the right reference?`],
      listener.onNotice,
    )
  }
  const isFile = !isStdout(output) && statOf(output)?.isFile()
  const index = isFile
    ? (await runIndex({ inputs: { bams: [output], threads: job.inputs.threads } }, listener)).path
    : undefined
  return { ...counts, aligner, mapped, index }
}
