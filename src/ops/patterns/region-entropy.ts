import type { BedInterval } from '../../io/bed.ts'
import type { Header } from '../../io/genome/header.ts'
import { type Field, fieldsOf } from '../../io/table/table.ts'
import { STRAND_SIGNS } from '../pileup/sites/rows.ts'
import { BLOCK_BASES } from './sweep.ts'
import type { PassingWindow, WindowBatch } from './window-batch.ts'
import type { ContigRegions, WindowFinder } from './windows.ts'

/** The statistics of the passing windows of one region and strand. */
export interface RegionEntropyRow {
  chrom: string
  /** From the start of the region's first window to the end of its last, failed ones included. */
  start: number
  end: number
  /** The region's name, or else `chrom:start-end`. */
  region_name: string
  mean_entropy: number
  /** The windows' strand, which is `.` where strands are combined. */
  strand: '+' | '-' | '.'
  median_entropy: number
  min_entropy: number
  max_entropy: number
  mean_num_reads: number
  min_num_reads: number
  max_num_reads: number
  successful_window_count: number
  /** The windows in which a site is known in too few reads. */
  failed_window_count: number
}

export function regionEntropyFields(): Field[] {
  return fieldsOf<RegionEntropyRow>({
    chrom: 'text',
    start: 'int',
    end: 'int',
    region_name: 'text',
    mean_entropy: 'float',
    strand: 'text',
    median_entropy: 'float',
    min_entropy: 'float',
    max_entropy: 'float',
    mean_num_reads: 'float',
    min_num_reads: 'int',
    max_num_reads: 'int',
    successful_window_count: 'int',
    failed_window_count: 'int',
  })
}

/** The passing windows of one region and strand. */
class PassingWindows {
  readonly entropies: number[] = []
  totalReads = 0
  minReads = Infinity
  maxReads = 0

  add({ entropy, reads }: PassingWindow): void {
    this.entropies.push(entropy)
    this.totalReads += reads
    this.minReads = Math.min(this.minReads, reads)
    this.maxReads = Math.max(this.maxReads, reads)
  }
}

/** A region that later windows may still lie in. */
interface OpenRegion {
  region: ContigRegions['regions'][number]
  byStrand: Map<number, PassingWindows>
}

/** All the windows of one region and strand, whether they passed or not. */
interface WindowExtent {
  start: number
  end: number
  count: number
}

function rowOf(region: BedInterval, strand: number, passing: PassingWindows, all: WindowExtent): RegionEntropyRow {
  const sorted = new Float32Array(passing.entropies).sort()
  const count = sorted.length
  const median = (sorted[Math.floor((count - 1) / 2)] + sorted[Math.floor(count / 2)]) / 2
  return {
    chrom: region.contig,
    start: all.start,
    end: all.end,
    region_name: region.name ?? `${region.contig}:${region.start}-${region.end}`,
    mean_entropy: Math.fround(sorted.reduce((sum, entropy) => sum + entropy, 0) / count),
    strand: STRAND_SIGNS[strand],
    median_entropy: Math.fround(median),
    min_entropy: sorted[0],
    max_entropy: sorted[count - 1],
    mean_num_reads: Math.fround(passing.totalReads / count),
    min_num_reads: passing.minReads,
    max_num_reads: passing.maxReads,
    successful_window_count: count,
    failed_window_count: all.count - count,
  }
}

/** Sums windows up over the regions of a finder. It holds the windows of a region only until the region has ended. */
export class RegionSummary {
  private readonly finder: WindowFinder
  private readonly header: Header
  /** The rows of each finished region that has any, by its index in the user's list. */
  private readonly finished = new Map<number, RegionEntropyRow[]>()
  private open: OpenRegion[] = []
  private contig = -1
  /** The first region of the contig that has not been opened. */
  private nextRegion = 0

  constructor(finder: WindowFinder, header: Header) {
    this.finder = finder
    this.header = header
  }

  /** Batches must come in order. */
  async add({ contig, windows }: WindowBatch): Promise<void> {
    if (contig !== this.contig) {
      await this.closeRegionsEndingBy(Infinity)
      this.contig = contig
      this.nextRegion = 0
    }
    const regions = this.finder.regions?.get(contig)?.regions ?? []
    for (const window of windows) {
      for (; this.nextRegion < regions.length && regions[this.nextRegion].start <= window.start; this.nextRegion++) {
        const region = regions[this.nextRegion]
        if (region.end > window.start) this.open.push({ region, byStrand: new Map() })
      }
      for (const { region, byStrand } of this.open) {
        if (region.end < window.end) continue
        const passing = byStrand.get(window.strand) ?? new PassingWindows()
        passing.add(window)
        byStrand.set(window.strand, passing)
      }
    }
    await this.closeRegionsEndingBy(windows[windows.length - 1].start)
  }

  /** The rows in the order of the regions, and the number of regions that have any. */
  async finish(): Promise<{ rows: RegionEntropyRow[]; regionsWithRows: number }> {
    await this.closeRegionsEndingBy(Infinity)
    const rows = [...this.finished].sort(([a], [b]) => a - b).flatMap(([, ofRegion]) => ofRegion)
    return { rows, regionsWithRows: this.finished.size }
  }

  private async closeRegionsEndingBy(position: number): Promise<void> {
    for (const { region, byStrand } of this.open) {
      if (region.end > position || byStrand.size === 0) continue
      const extents = await this.windowExtents(region)
      const plusFirst = [...byStrand].sort(([a], [b]) => a - b)
      const rows = plusFirst.map(([strand, passing]) => rowOf(region, strand, passing, extents[strand]))
      this.finished.set(region.index, rows)
    }
    this.open = this.open.filter(({ region }) => region.end > position)
  }

  /** By strand. The windows are found again in the reference, since a sweep never meets those that no read is near. */
  private async windowExtents(region: BedInterval): Promise<WindowExtent[]> {
    const extents = STRAND_SIGNS.map(() => ({ start: Infinity, end: 0, count: 0 }))
    const end = Math.min(region.end, this.header.contigs[this.contig].length)
    for (let start = region.start; start < end; start += BLOCK_BASES) {
      const strands = await this.finder.find(this.contig, start, Math.min(end, start + BLOCK_BASES))
      for (const { strand, windows } of strands) {
        const extent = extents[strand]
        for (const { first, last } of windows) {
          if (last >= end) continue
          extent.start = Math.min(extent.start, first)
          extent.end = Math.max(extent.end, last + 1)
          extent.count++
        }
      }
    }
    return extents
  }
}
