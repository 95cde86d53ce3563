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

/** Reads and their bases, by some key. */
export class Yields<Key> extends Map<Key, { reads: number; bases: number }> {
  add(key: Key, bases: number): void {
    const sum = this.get(key) ?? { reads: 0, bases: 0 }
    sum.reads++
    sum.bases += bases
    this.set(key, sum)
  }
}

/** Qualities are kept in tenths, and identities in hundredths of a percent. */
export const [QUALITY_STEPS, IDENTITY_STEPS] = [10, 10_000]
const MINUTE = 60_000

const decoder = new ModDecoder()

/** What a report says of the reads. Everything is a count by value, so memory does not grow with them. */
export class ReadFigures {
  /** Primary records. */
  reads = 0
  bases = 0
  mapped = 0
  readonly lengths = new Lengths()
  readonly qualities = new Yields<number>()
  readonly identities = new Yields<number>()
  readonly channels = new Yields<number>()
  readonly barcodes = new Yields<string>()
  /** By code: the listed calls, by their ML byte. */
  readonly probabilities = new Map<string, Float64Array>()
  /** By when the run began, if the header says: by the minute in which each read did. */
  private readonly runs = new Map<number, Yields<number>>()
  private readonly barcodeOf: ReturnType<typeof barcodeFinder>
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

  /** By the minute since the start of each read's run, or else since the first read. */
  get timeline(): Yields<number> {
    const all = new Yields<number>()
    for (const [began, minutes] of this.runs) {
      const first = [...minutes.keys()].reduce((a, b) => Math.min(a, b))
      const start = Number.isNaN(began) ? first : Math.min(Math.floor(began / MINUTE), first)
      for (const [minute, { reads, bases }] of minutes) {
        const sum = all.get(minute - start) ?? { reads: 0, bases: 0 }
        all.set(minute - start, { reads: sum.reads + reads, bases: sum.bases + bases })
      }
    }
    return all
  }

  add(read: Read): void {
    if (!isPrimary(read)) return
    const { length, qualities } = read
    const [stated, channel] = [read.tag('qs'), read.tag('ch')]
    // On PacBio's reads, qs is a position, which a qe goes with.
    const quality =
      typeof stated === 'number' && read.tag('qe') === undefined ? stated : qualities && meanQuality(qualities)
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
      const began = this.runStarts.get(read.tag('RG')) ?? Number.NaN
      const minutes = this.runs.get(began) ?? new Yields<number>()
      this.runs.set(began, minutes)
      minutes.add(Math.floor(time / MINUTE), length)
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
      for (const [column, code] of count > 0 ? head.codes.map(preferredCode).entries() : []) {
        const histogram = this.probabilities.get(code) ?? new Float64Array(256)
        this.probabilities.set(code, histogram)
        for (let i = 0, at = mlAt + column; i < count; i++, at += mlStep) histogram[bytes[at]]++
      }
    }
  }
}
