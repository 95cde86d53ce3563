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
import { getOrCreate } from './tilings.ts'

/** Counts of reads and of their bases, by a key such as quality or barcode. */
export class Yields<Key> extends Map<Key, { reads: number; bases: number }> {
  add(key: Key, bases: number, reads = 1): void {
    const sum = this.get(key) ?? { reads: 0, bases: 0 }
    sum.reads += reads
    sum.bases += bases
    this.set(key, sum)
  }

  addAll(other: PlainYields<Key>): void {
    for (const [key, { reads, bases }] of other) this.add(key, bases, reads)
  }
}

/** What is left of `Yields` when it has been sent to another thread. */
type PlainYields<Key> = ReadonlyMap<Key, { reads: number; bases: number }>

/** The counts of `ReadFigures`, as plain data. */
export interface ReadFiguresData {
  reads: number
  bases: number
  mapped: number
  lengths: ReadonlyMap<number, number>
  qualities: PlainYields<number>
  identities: PlainYields<number>
  channels: PlainYields<number>
  barcodes: PlainYields<string>
  probabilities: ReadonlyMap<string, Float64Array>
  runs: ReadonlyMap<number, PlainYields<number>>
}

/** Empties a map, and returns what it held. */
function takeEntries<Key, Value>(map: Map<Key, Value>): Map<Key, Value> {
  const entries = new Map(map)
  map.clear()
  return entries
}

/** Qualities are counted in tenths. */
export const QUALITY_STEPS = 10
/** Identities, from 0 to 1, are counted in hundredths of a percent. */
export const IDENTITY_STEPS = 10_000
const MS_PER_MINUTE = 60_000
const ML_VALUES = 256

const decoder = new ModDecoder()

/** A read's mean quality as its qs tag gives it. */
function taggedQuality(read: Read): number | undefined {
  const tagged = read.tag('qs')
  // On PacBio's reads qs is a position instead, and always comes with a qe tag.
  return typeof tagged === 'number' && read.tag('qe') === undefined ? tagged : undefined
}

function qualityOfBases({ qualities }: Read): number | undefined {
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
    const time = Date.parse(`${read.tag('st')}`)
    this.reads++
    this.bases += length
    if (length > 0) this.lengths.add(length)
    this.addQuality(taggedQuality(read) ?? qualityOfBases(read), length)
    if (typeof channel === 'number' && channel > 0) this.channels.add(channel, length)
    this.barcodes.add(this.barcodeOf(read)?.name ?? UNCLASSIFIED, length)
    if (time > 0) {
      const runStart = this.runStarts.get(read.tag('RG')) ?? Number.NaN
      this.minutesOf(runStart).add(Math.floor(time / MS_PER_MINUTE), length)
    }
    if (read.mapped) this.addAlignment(read)
    if (length > 0) this.addCalls(read)
  }

  /** Counts what only the base qualities can tell, for a read that will be given to `add` without them. */
  addBaseQualities(read: Read): void {
    if (isPrimary(read) && taggedQuality(read) === undefined) this.addQuality(qualityOfBases(read), read.length)
  }

  /** Returns the counts so far, and starts again from zero. */
  takeData(): ReadFiguresData {
    const { reads, bases, mapped } = this
    this.reads = 0
    this.bases = 0
    this.mapped = 0
    return {
      reads,
      bases,
      mapped,
      lengths: takeEntries(this.lengths.counts),
      qualities: takeEntries(this.qualities),
      identities: takeEntries(this.identities),
      channels: takeEntries(this.channels),
      barcodes: takeEntries(this.barcodes),
      probabilities: takeEntries(this.probabilities),
      runs: takeEntries(this.runs),
    }
  }

  /** Adds the counts of other reads. */
  addData(data: ReadFiguresData): void {
    const { counts } = this.lengths
    this.reads += data.reads
    this.bases += data.bases
    this.mapped += data.mapped
    for (const [length, count] of data.lengths) counts.set(length, (counts.get(length) ?? 0) + count)
    this.qualities.addAll(data.qualities)
    this.identities.addAll(data.identities)
    this.channels.addAll(data.channels)
    this.barcodes.addAll(data.barcodes)
    for (const [runStart, minutes] of data.runs) this.minutesOf(runStart).addAll(minutes)
    for (const [code, added] of data.probabilities) {
      const histogram = this.histogramOf(code)
      for (let ml = 0; ml < ML_VALUES; ml++) histogram[ml] += added[ml]
    }
  }

  private minutesOf(runStart: number): Yields<number> {
    return getOrCreate(this.runs, runStart, () => new Yields<number>())
  }

  private histogramOf(code: string): Float64Array {
    return getOrCreate(this.probabilities, code, () => new Float64Array(ML_VALUES))
  }

  private addQuality(quality: number | undefined, length: number): void {
    if (quality !== undefined && quality >= 0 && quality <= 100) {
      this.qualities.add(Math.round(quality * QUALITY_STEPS), length)
    }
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
        const histogram = this.histogramOf(code)
        for (let i = 0; i < count; i++) histogram[bytes[mlAt + i * mlStep + column]]++
      }
    }
  }
}
