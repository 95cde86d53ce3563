import { locate, ModstreamError, quote } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { DUPLICATE } from '../../io/bam/flags.ts'
import type { Origin, Read } from '../../io/bam/read.ts'
import type { ReadHints } from '../../io/bam/stream.ts'
import type { StrandedIntervals } from '../../io/bed.ts'
import { contigHint, type Header } from '../../io/genome/header.ts'
import { overlapsAny } from '../../io/genome/intervals.ts'
import { resolveRegion } from '../../io/genome/region.ts'
import { extentOn, isEverything, overlaps } from '../../io/genome/span.ts'
import type { Track } from '../../modbam/track.ts'
import { nonPrimaryReason, type SkipReason } from '../reads/counts.ts'
import type { CallingSettings } from './options.ts'

/** Warns of contigs that BED intervals name and `names` lacks, or throws if that is all of them. */
export function checkBedContigs(
  wanted: readonly string[],
  names: readonly string[],
  file: string,
  onNotice?: (notice: Notice) => void,
): void {
  const known = new Set(names)
  const unknownContigs = wanted.filter(name => !known.has(name))
  if (unknownContigs.length === 0) return
  const hint = contigHint(unknownContigs[0], names)
  const problem = `there is no contig ${quote(unknownContigs[0])}, which the BED intervals name`
  if (unknownContigs.length === wanted.length)
    throw new ModstreamError('unknown-contig', problem, { file, remedy: hint })
  const more = unknownContigs.length > 1 ? ` (nor ${unknownContigs.length - 1} more)` : ''
  onNotice?.({ level: 'warning', message: `${file}: ${problem}${more}. ${hint}` })
}

function byContigId<Value>(byName: ReadonlyMap<string, Value>, header: Header): Map<number, Value> {
  const byId = new Map(Array.from(byName, ([name, value]) => [header.contigId(name), value]))
  byId.delete(-1)
  return byId
}

/** Which reads and positions of one input an op is about. */
export class Scope<Settings extends CallingSettings = CallingSettings> {
  readonly origin: Origin
  readonly settings: Settings
  /** For a `ReadSource`: it may leave out the reads that the BED intervals miss. */
  readonly intervalsOn: ReadHints['intervalsOn']
  private readonly bed: Map<number, StrandedIntervals> | undefined
  private readonly excluded: Map<number, StrandedIntervals> | undefined

  constructor(origin: Origin, settings: Settings) {
    const bed = settings.bed && byContigId(settings.bed, origin.header)
    this.origin = origin
    this.settings = settings
    this.bed = bed
    this.excluded = settings.excluded && byContigId(settings.excluded, origin.header)
    this.intervalsOn = bed && (contig => bed.get(contig)?.either)
  }

  /**
   * For an op that takes whole reads. A read that overlaps the region may touch the BED intervals only outside it,
   * so where the region cuts a contig, the intervals cannot narrow down what is read.
   */
  get wholeReadFocus(): ReadHints {
    const { region, header } = this.origin
    if (isEverything(region)) return { intervalsOn: this.intervalsOn }
    const { length } = header.contigs[region.from.contig] ?? { length: 0 }
    const [start, end] = extentOn(region, region.from.contig, length)
    return start === 0 && end === length ? { intervalsOn: this.intervalsOn } : {}
  }

  /** The scope of the threshold's sample. It is this one, unless the sample has a region of its own. */
  forSample(): Scope {
    const { origin, settings } = this
    const { sampleRegion } = settings.callingOptions
    if (sampleRegion === undefined) return this
    try {
      return new Scope({ ...origin, region: resolveRegion(sampleRegion, origin.header) }, settings)
    } catch (error) {
      throw locate(error, { file: origin.file })
    }
  }

  /** The part of a file that the threshold's sample is drawn from. */
  get sampleFocus(): ReadHints {
    const sampleScope = this.forSample()
    if (sampleScope === this) return this.wholeReadFocus
    return { ...sampleScope.wholeReadFocus, span: sampleScope.origin.region, replacesRegion: true }
  }

  /** Throws if the input and the options cannot give a result. */
  check(): void {
    const { bed, excluded, options } = this.settings
    const { file, header } = this.origin
    if (!bed && !excluded) return
    const names = header.contigs.map(contig => contig.name)
    if (bed) checkBedContigs([...bed.keys()], names, file, options.onNotice)
    const unknown = [...(excluded?.keys() ?? [])].filter(name => header.contigId(name) < 0)
    if (unknown.length > 0) {
      const more = unknown.length > 1 ? ` (nor ${unknown.length - 1} more)` : ''
      const hint = contigHint(unknown[0], names)
      this.warn(`there is no contig ${quote(unknown[0])}${more}, so the intervals on it exclude nothing. ${hint}`)
    }
  }

  warn(warning: string): void {
    this.settings.options.onNotice?.({ level: 'warning', message: `${this.origin.file}: ${warning}` })
  }

  /** The excluded intervals of a contig, if it has any. */
  excludedIntervals(contig: number): StrandedIntervals | undefined {
    return this.excluded?.get(contig)
  }

  /** The BED intervals of a contig; undefined if there is no BED, or it has none there. */
  intervals(contig: number): StrandedIntervals | undefined {
    return this.bed?.get(contig)
  }

  /** Those on the reference strand that a track's calls lie on. */
  intervalsUnder(read: Read, track: Track): StrandedIntervals['plus'] | undefined {
    return this.intervals(read.contigId)?.[read.reverse === track.opposite ? 'plus' : 'minus']
  }

  touchesBed(read: Read): boolean {
    if (!this.bed) return true
    const intervals = this.bed.get(read.contigId)
    return intervals !== undefined && overlapsAny(intervals.either, read.start, read.indexEnd)
  }

  /** Whether a read overlaps the region and the intervals. */
  holds(read: Read): boolean {
    return overlaps(this.origin.region, read.sortContig, read.start, read.indexEnd) && this.touchesBed(read)
  }

  /** `unaligned` admits unmapped reads. */
  skipReason(
    read: Read,
    unaligned: boolean,
    allowNonPrimary = this.settings.options.allowNonPrimary,
  ): SkipReason | undefined {
    const { keeps, options } = this.settings
    const nonPrimary = nonPrimaryReason(read)
    if (keeps && !keeps(read)) return 'filtered'
    if (!read.mapped && !unaligned) return 'unmapped'
    if (nonPrimary && !allowNonPrimary) return nonPrimary
    if (read.flag & DUPLICATE) return 'duplicate'
    if (read.length === 0) return 'noSequence'
    if (nonPrimary && read.tag('MN') !== read.length) return 'unverifiedNonPrimary'
    if (options.dropDuplexParents && read.tag('dx') === -1) return 'duplexParent'
    return read.cigarAt === read.cigarEnd && !unaligned ? 'noCigar' : undefined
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
