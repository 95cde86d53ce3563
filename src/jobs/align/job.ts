import { badOption, ModstreamError } from '../../core/errors.ts'
import { alignWithDorado } from '../../dorado/aligner.ts'
import { warnAll } from '../../dorado/checks.ts'
import { checkAlignment } from '../../dorado/reference.ts'
import { detect } from '../../dorado/version.ts'
import { isPrimary, PAIRED } from '../../io/bam/flags.ts'
import { headerLines } from '../../io/bam/header-lines.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import { DEFAULT_LEVEL } from '../../io/node/bgzip.ts'
import { isStdout, roomBeside, statOf } from '../../io/node/output-files.ts'
import { findProgram, requireProgram } from '../../io/node/program.ts'
import { admit, nonPrimaryReason, noRecords, type RecordCounts } from '../../ops/reads/counts.ts'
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
  preset?: string
  mm2Options?: string
  memory?: number
  tmpDir?: string
  level?: number
  signal?: AbortSignal
}

export interface AlignReport extends RecordCounts {
  aligner: string
  /** Of the counted reads. */
  mapped: number
  index: string | undefined
}

type Aligner = (header: Header, reads: ReadBatches, onHeader: (header: Header) => void) => ReadBatches

async function chooseAligner(job: AlignJob, { onNotice }: JobListener): Promise<[name: string, align: Aligner]> {
  const { reference, signal, dorado, minimap2, preset, mm2Options = '' } = job
  const { threads } = job.inputs
  const chosen =
    job.aligner ?? (dorado !== undefined || (minimap2 === undefined && findProgram('dorado')) ? 'dorado' : 'minimap2')
  const extra = mm2Options.split(/\s+/).filter(Boolean)
  const hasPreset = extra.some(word => word.startsWith('-x'))
  if (preset !== undefined && hasPreset) throw badOption('a preset is given both by --preset and in --mm2-opts')
  const wordsWith = (fallback?: string): string[] => {
    const name = hasPreset ? undefined : (preset ?? fallback)
    return [...(name ? ['-x', name] : []), ...extra]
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
        const words = wordsWith(isPacBio(header) ? 'map-hifi' : 'map-ont')
        return alignWithMinimap2(path, { reference, words, threads, signal, onHeader, onNotice }, reads)
      },
    ]
  }
  const found = await detect(dorado, signal)
  return [
    `dorado ${found.version}`,
    (header, reads, onHeader) => {
      const words = wordsWith(isPacBio(header) ? 'map-hifi' : undefined)
      return alignWithDorado(
        found,
        { reference, mm2Options: words.join(' '), threads, signal, onHeader, onNotice },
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
          paired.whereabouts(),
        )
      }
      const kept = batch.filter(read =>
        admit(counts, nonPrimaryReason(read) ?? (read.length === 0 ? 'noSequence' : undefined)),
      )
      yield kept.map(read => keeper.before(read))
    }
  }
  async function* checked(alignments: ReadBatches): ReadBatches {
    for await (const batch of alignments) {
      mapped += batch.filter(read => read.mapped && isPrimary(read)).length
      yield batch.map(read => keeper.after(read))
    }
  }

  await runJob({ ...job.inputs, reference }, listener, async (inputs, files) => {
    const sink = files.create(output, level)
    const joined = await JoinedBams.open(inputs, listener)
    const given = withoutContigs(joined.header)
    const makeFolder = (): string => files.scratchFolder(job.tmpDir ?? roomBeside(output))
    await writeAligned(
      sink,
      { header: given, reference, lengths },
      onHeader => checked(align(given, queries(joined), onHeader)),
      { memory, threads: inputs.names.threads, makeFolder },
    )
  })
  warnAll(keeper.warnings, listener.onNotice)
  if (mapped < counts.counted / 10) {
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
