// The zoom levels of a bigWig: summaries of ever wider windows, from which a browser draws a large region.

import { ByteWriter } from '../../core/byte-writer.ts'
import { writeFloat32 } from '../../core/little-endian.ts'
import { type BlockQueue, ITEMS_PER_BLOCK, type StoredBlock } from './blocks.ts'

const MAX_LEVELS = 10
const MIN_WINDOW = 16
const MAX_WINDOW = 2 ** 30
/** Each level's windows are this many times as wide as those of the level before. */
const WINDOW_GROWTH = 4
/** The width of the first level's windows is chosen from this many values, since the file is written in one pass. */
const SAMPLE_VALUES = 2 ** 14
/** A zoom record takes the room of four values, so a level is worth having only if it summarises more than that. */
const MIN_VALUES_PER_RECORD = 8

/** The statistics of some values. */
export class Summary {
  count = 0
  min = Infinity
  max = -Infinity
  sum = 0
  sumOfSquares = 0

  addValue(value: number): void {
    this.count++
    if (value < this.min) this.min = value
    if (value > this.max) this.max = value
    this.sum += value
    this.sumOfSquares += value * value
  }

  addSummary(other: Summary): void {
    this.count += other.count
    this.min = Math.min(this.min, other.min)
    this.max = Math.max(this.max, other.max)
    this.sum += other.sum
    this.sumOfSquares += other.sumOfSquares
  }
}

/**
 * One level, with a record for each window that has values. A record reaches from its first value to its last. Windows
 * start at multiples of their width, so each finished record can be added whole to the next level.
 */
export class ZoomLevel {
  readonly windowWidth: number
  readonly blocks: StoredBlock[] = []
  recordCount = 0
  private readonly queue: BlockQueue
  private readonly nextLevel: ZoomLevel | undefined
  private readonly block = new ByteWriter()
  private blockContig = 0
  private blockStart = 0
  // The record that is being gathered.
  private summary = new Summary()
  private contig = -1
  private start = 0
  private end = 0
  private windowEnd = 0

  constructor(windowWidth: number, queue: BlockQueue, nextLevel: ZoomLevel | undefined) {
    this.windowWidth = windowWidth
    this.queue = queue
    this.nextLevel = nextLevel
  }

  /** The summary to which the values in [start, end) must be added. They must lie in one window. */
  summaryFor(contig: number, start: number, end: number): Summary {
    if (contig !== this.contig || start >= this.windowEnd) {
      this.finishRecord()
      this.contig = contig
      this.start = start
      this.windowEnd = start - (start % this.windowWidth) + this.windowWidth
    }
    this.end = end
    return this.summary
  }

  finish(): void {
    this.finishRecord()
    if (this.block.length > 0) this.finishBlock()
  }

  private finishRecord(): void {
    const { block, summary, contig, start, end } = this
    if (summary.count === 0) return
    if (block.length === 0) {
      this.blockContig = contig
      this.blockStart = start
    }
    for (const integer of [contig, start, end, summary.count]) block.int32(integer)
    for (const float of [summary.min, summary.max, summary.sum, summary.sumOfSquares]) writeFloat32(block, float)
    this.recordCount++
    if (this.recordCount % ITEMS_PER_BLOCK === 0) this.finishBlock()
    this.nextLevel?.summaryFor(contig, start, end).addSummary(summary)
    this.summary = new Summary()
  }

  private finishBlock(): void {
    const extent = { firstContig: this.blockContig, start: this.blockStart, lastContig: this.contig, end: this.end }
    this.queue.add(this.block.take(), extent, this.blocks)
  }
}

interface SampledValue {
  contig: number
  position: number
  value: number
}

function countWindows(sample: readonly SampledValue[], width: number): number {
  const windowOf = ({ position }: SampledValue): number => Math.floor(position / width)
  const startsWindow = (item: SampledValue, i: number): boolean =>
    i === 0 || item.contig !== sample[i - 1].contig || windowOf(item) !== windowOf(sample[i - 1])
  return sample.filter(startsWindow).length
}

/** The narrowest window that holds enough of the sample's values. */
function firstWindowWidth(sample: readonly SampledValue[]): number {
  // However wide the windows are, each contig has a record.
  const maxRecords = Math.max(sample.length / MIN_VALUES_PER_RECORD, 2 * countWindows(sample, Infinity))
  let width = MIN_WINDOW
  while (width < MAX_WINDOW && countWindows(sample, width) > maxRecords) width *= WINDOW_GROWTH
  return width
}

/** All the zoom levels of a file. */
export class ZoomLevels {
  private readonly queue: BlockQueue
  /** From the narrowest windows to the widest. It is empty until the sample is complete. */
  private readonly levels: ZoomLevel[] = []
  private readonly sample: SampledValue[] = []

  constructor(queue: BlockQueue) {
    this.queue = queue
  }

  add(contig: number, position: number, value: number): void {
    if (this.levels.length > 0) {
      this.levels[0].summaryFor(contig, position, position + 1).addValue(value)
      return
    }
    this.sample.push({ contig, position, value })
    if (this.sample.length === SAMPLE_VALUES) this.makeLevels()
  }

  /** Queues the last blocks. Returns the levels that are worth writing: those that halve the number of records. */
  finish(): ZoomLevel[] {
    if (this.sample.length > 0) this.makeLevels()
    const kept: ZoomLevel[] = []
    for (const level of this.levels) {
      level.finish()
      if (2 * level.recordCount <= (kept.at(-1)?.recordCount ?? Infinity)) kept.push(level)
    }
    return kept
  }

  private makeLevels(): void {
    const firstWidth = firstWindowWidth(this.sample)
    for (let level = MAX_LEVELS - 1; level >= 0; level--) {
      const width = firstWidth * WINDOW_GROWTH ** level
      if (width <= MAX_WINDOW) this.levels.unshift(new ZoomLevel(width, this.queue, this.levels.at(0)))
    }
    for (const { contig, position, value } of this.sample.splice(0)) this.add(contig, position, value)
  }
}
