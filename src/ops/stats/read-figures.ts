import { isPrimary } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import type { Header } from '../../io/genome/header.ts'
import { preferredCode } from '../../modbam/codes.ts'
import { ModDecoder } from '../../modbam/decoder.ts'
import { meanQuality } from '../molecules/mean-quality.ts'
import { alignmentCounts } from '../reads/alignment-counts.ts'
import { barcodeFinder, UNCLASSIFIED } from '../reads/barcodes.ts'
import { readGroupsOf } from '../reads/read-groups.ts'
import { Lengths } from '../reads/stats.ts'

/** Counts of reads and of their bases, by a key such as quality or barcode. */
export class Yields<Key> extends Map<Key, { reads: number; bases: number }> {
  add(key: Key, bases: number): void {
    const sum = this.get(key) ?? { reads: 0, bases: 0 }
    sum.reads++
    sum.bases += bases
    this.set(key, sum)
  }
}

/** Qualities are counted in tenths. */
export const QUALITY_STEPS = 10
/** Identities, from 0 to 1, are counted in hundredths of a percent. */
export const IDENTITY_STEPS = 10_000
const MS_PER_MINUTE = 60_000

const decoder = new ModDecoder()

/** A read's mean quality: that of its qs tag, or else that of its bases. */
function readQuality(read: Read): number | undefined {
  const tagged = read.tag('qs')
  // On PacBio's reads qs is a position instead, and always comes with a qe tag.
  if (typeof tagged === 'number' && read.tag('qe') === undefined) return tagged
  const { qualities } = read
  return qualities ? meanQuality(qualities) : undefined
}

/**
 * The statistics of reads that a report shows. All are histograms, so memory does not grow with the number of reads.
 */
export class ReadFigures {
  /** The number of primary records. Other records are not counted anywhere. */
  reads = 0
  bases = 0
  mapped = 0
  readonly lengths = new Lengths()
  readonly qualities = new Yields<number>()
  readonly identities = new Yields<number>()
  readonly channels = new Yields<number>()
  readonly barcodes = new Yields<string>()
  /** For each code, a histogram of the ML bytes of its listed calls. */
  readonly probabilities = new Map<string, Float64Array>()
  /** For each run, the yield in each minute. The key is the run's start time, or NaN if the header does not give it. */
  private readonly runs = new Map<number, Yields<number>>()
  private readonly barcodeOf: ReturnType<typeof barcodeFinder>
  /** The start time of the run of each read group. */
  private readonly runStarts: Map<unknown, number>

  constructor(header: Header) {
    this.barcodeOf = barcodeFinder(header)
    this.runStarts = new Map(
      Array.from(readGroupsOf(header), ([id, { fields, described }]) => [
        id,
        Date.parse(described.acquisition_start_time ?? fields.DT ?? ''),
      ]),
    )
  }

  /**
   * The yield in each minute since the start of a read's run. If that is unknown, minutes count from the first read.
   */
  get timeline(): Yields<number> {
    const timeline = new Yields<number>()
    for (const [runStart, minutes] of this.runs) {
      const first = [...minutes.keys()].reduce((a, b) => Math.min(a, b))
      const start = Number.isNaN(runStart) ? first : Math.min(Math.floor(runStart / MS_PER_MINUTE), first)
      for (const [minute, { reads, bases }] of minutes) {
        const sum = timeline.get(minute - start) ?? { reads: 0, bases: 0 }
        timeline.set(minute - start, { reads: sum.reads + reads, bases: sum.bases + bases })
      }
    }
    return timeline
  }

  add(read: Read): void {
    if (!isPrimary(read)) return
    const { length } = read
    const channel = read.tag('ch')
    const quality = readQuality(read)
    const time = Date.parse(`${read.tag('st')}`)
    this.reads++
    this.bases += length
    if (length > 0) this.lengths.add(length)
    if (quality !== undefined && quality >= 0 && quality <= 100) {
      this.qualities.add(Math.round(quality * QUALITY_STEPS), length)
    }
    if (typeof channel === 'number' && channel > 0) this.channels.add(channel, length)
    this.barcodes.add(this.barcodeOf(read)?.name ?? UNCLASSIFIED, length)
    if (time > 0) {
      const runStart = this.runStarts.get(read.tag('RG')) ?? Number.NaN
      const minutes = this.runs.get(runStart) ?? new Yields<number>()
      this.runs.set(runStart, minutes)
      minutes.add(Math.floor(time / MS_PER_MINUTE), length)
    }
    if (read.mapped) this.addAlignment(read)
    if (length > 0) this.addCalls(read)
  }

  private addAlignment(read: Read): void {
    const { aligned, inserted, deleted, correct } = alignmentCounts(read)
    const identity = (correct ?? Number.NaN) / (aligned + inserted + deleted)
    this.mapped++
    if (identity >= 0 && identity <= 1) this.identities.add(Math.round(identity * IDENTITY_STEPS), read.length)
  }

  private addCalls(read: Read): void {
    const { bytes } = read
    decoder.decode(read)
    for (const { head, count, mlAt, mlStep } of decoder.groups.slice(0, decoder.groupCount)) {
      if (count === 0) continue
      for (const [column, code] of head.codes.map(preferredCode).entries()) {
        const histogram = this.probabilities.get(code) ?? new Float64Array(256)
        this.probabilities.set(code, histogram)
        for (let i = 0; i < count; i++) histogram[bytes[mlAt + i * mlStep + column]]++
      }
    }
  }
}
