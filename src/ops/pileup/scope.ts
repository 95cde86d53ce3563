import { DUPLICATE, SECONDARY, SUPPLEMENTARY } from '../../io/bam/flags.ts'
import type { Origin, Read } from '../../io/bam/read.ts'
import type { Focus } from '../../io/bam/stream.ts'
import type { StrandedIntervals } from '../../io/bed.ts'
import { ModstreamError, quote } from '../../io/errors.ts'
import { contigHint } from '../../io/genome/header.ts'
import { touches } from '../../io/genome/intervals.ts'
import { intersect, type Span, shardOf } from '../../io/genome/span.ts'
import type { Settings } from './options.ts'
import type { SkipReason } from './report.ts'

export const KEEP_TAGS = 'dorado aligner, or samtools fastq -T MM,ML,MN | minimap2 -a -y'

export function unaligned(file: string, evidence: string): ModstreamError {
  return new ModstreamError('unaligned', `the reads are not aligned (${evidence})`, {
    file,
    remedy: `Align them, keeping their tags (${KEEP_TAGS}), and sort them.`,
  })
}

/** Which reads and positions of one input a pileup is about. */
export class Scope {
  readonly origin: Origin
  readonly settings: Settings
  /** The region, cut down to the shard. */
  readonly window: Span
  /** For a supply: it may leave out the reads that the BED intervals miss. */
  readonly intervalsOn: Focus['intervalsOn']
  private readonly bed: Map<number, StrandedIntervals> | undefined

  constructor(origin: Origin, settings: Settings) {
    const { shard } = settings.options
    const { region, header } = origin
    this.origin = origin
    this.settings = settings
    this.window = shard ? intersect(region, shardOf(region, header.contigs, shard.index, shard.count)) : region
    const bed =
      settings.bed && new Map(Array.from(settings.bed, ([name, intervals]) => [header.contigId(name), intervals]))
    bed?.delete(-1)
    this.bed = bed
    this.intervalsOn = bed && (contig => bed.get(contig)?.either)
  }

  /** Throws if the input and the options cannot give a result. */
  check(): void {
    const { file, header } = this.origin
    if (header.contigs.length === 0) return
    const strangers = [...(this.settings.bed?.keys() ?? [])].filter(name => header.contigId(name) < 0)
    if (strangers.length === 0) return
    const names = header.contigs.map(contig => contig.name)
    const hint = contigHint(strangers[0], names)
    const problem = `the header has no contig ${quote(strangers[0])}, which the BED intervals name`
    if (this.bed?.size === 0) throw new ModstreamError('unknown-contig', problem, { file, remedy: hint })
    const more = strangers.length > 1 ? ` (nor ${strangers.length - 1} more)` : ''
    this.settings.options.onNotice?.({ level: 'warning', message: `${file}: ${problem}${more}. ${hint}` })
  }

  /** The BED intervals of a contig; undefined if there is no BED, or it has none there. */
  intervals(contig: number): StrandedIntervals | undefined {
    return this.bed?.get(contig)
  }

  touchesBed(read: Read): boolean {
    if (!this.bed) return true
    const intervals = this.bed.get(read.contigId)
    return intervals !== undefined && touches(intervals.either, read.start, read.reach)
  }

  skipReason(read: Read): SkipReason | undefined {
    const { allowNonPrimary, dropDuplexParents } = this.settings.options
    // Only once there is a read: SAM that has lost its header has no contigs either, and gets its own error.
    if (this.origin.header.contigs.length === 0) throw unaligned(this.origin.file, 'the header has no contigs')
    const nonPrimary = read.flag & (SECONDARY | SUPPLEMENTARY)
    if (nonPrimary && !allowNonPrimary) return read.flag & SECONDARY ? 'secondary' : 'supplementary'
    if (read.flag & DUPLICATE) return 'duplicate'
    if (read.length === 0) return read.mapped ? 'noSequence' : 'unmapped'
    if (nonPrimary && read.tag('MN') !== read.length) return 'unverifiedNonPrimary'
    if (dropDuplexParents && read.tag('dx') === -1) return 'duplexParent'
    if (!read.mapped) return 'unmapped'
    return read.cigarAt === read.cigarEnd ? 'noCigar' : undefined
  }

  /** Throws unless the reference, if there is one, has this contig at the same length. */
  checkReference(contig: number): void {
    const { reference } = this.settings.options
    const { name, length } = this.origin.header.contigs[contig]
    const found = reference?.lengthOf(name)
    if (!reference || found === length) return
    const use = 'Use the reference that the reads were aligned to.'
    const [problem, remedy] =
      found === undefined
        ? [
            `there is no sequence ${quote(name)}, on which ${this.origin.file} has reads`,
            `${contigHint(name, reference.contigs)} ${use}`,
          ]
        : [`${quote(name)} has ${found} bases here, but ${length} in ${this.origin.file}`, use]
    throw new ModstreamError('reference-mismatch', problem, { file: reference.name, remedy })
  }
}
