import { badOption } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import type { BedInterval } from '../../io/bed.ts'
import type { SiteCounts } from '../../io/bedmethyl-row.ts'
import { parseCode, preferredCode } from '../../modbam/codes.ts'
import type { CountedSpan } from '../pileup/sites/counted-span.ts'
import { CONTIG, LABEL, MODIFIED, ROW_LENGTH, START, STRAND, STRAND_SIGNS, VALID } from '../pileup/sites/rows.ts'
import type { SiteBatch } from '../pileup/sites/site.ts'
import { addCalls, regionTiling, type SiteAdder, type Tiling, windowTiling } from './tilings.ts'

/** The options of `regionStats`. */
export interface RegionStatsOptions {
  /**
   * The regions to sum over. Each gets a result, in this order, and they may overlap. A region with a strand counts the
   * sites on that strand, and sites whose strands are combined.
   */
  regions?: readonly BedInterval[]
  /**
   * Sum over windows of this many bases. Only windows with a site get a result. They start at multiples of this size,
   * and are clipped where the pileup's region, its shard or the contig starts or ends.
   */
  window?: number
  /** Only these codes. */
  codes?: readonly string[]
  /** Leave out the sites with fewer valid calls. */
  minCoverage?: number
  /** Called with warnings about codes that no result has a call of, and about regions that the pileup did not cover. */
  onNotice?: (notice: Notice) => void
}

/** The code in a label such as `m,CG,0`. */
export const codeOf = (label: string): string => label.split(',', 1)[0]

/** The sums of a part of the sites, as plain data. */
export interface PackedSums {
  /** All the labels that were seen, wanted or not. */
  labels: string[]
  contigs: string[]
  /** A row for each region or window: an index into `contigs`, its own index, and two sums for each label. */
  rows: Float64Array
}

const FIELDS_BEFORE_SUMS = 2
/** The offset of a label whose code was not asked for. */
const UNWANTED = -1

/** Sums sites over regions or windows. */
export class SiteSums {
  readonly tiling: Tiling
  /** For each label in the order first seen, the index of its pair of numbers in `Sums`. It is negative if not wanted. */
  readonly offsetByLabel = new Map<string, number>()
  /** By a label's offset, whether any of its valid calls was summed. */
  readonly hasValidCalls: boolean[] = []
  /** What the pileups of the sites counted, where that is known. */
  readonly spans = new Set<CountedSpan>()
  readonly requestedCodes: string[] | undefined
  private readonly minCoverage: number
  private readonly partitions = new Set<string>()
  private latest: { contig: string; counted: CountedSpan | undefined; add: SiteAdder } | undefined

  constructor({ regions, window = 1, minCoverage = 0, codes }: RegionStatsOptions) {
    this.tiling = regions ? regionTiling(regions) : windowTiling(window)
    this.requestedCodes = codes?.map(parseCode)
    this.minCoverage = minCoverage
  }

  addSite(site: SiteCounts & { partition?: string }, counted: CountedSpan | undefined): void {
    this.noteSource(site.partition, counted)
    const offset = this.offsetOf(site.label)
    if (offset === UNWANTED || site.valid < this.minCoverage) return
    const add = this.adderFor(site.contig, counted)
    if (add(site.start, site.strand, offset, site.modified, site.valid) && site.valid > 0) {
      this.hasValidCalls[offset] = true
    }
  }

  /** Does what `addSite` does for each site of a batch, without making an object for each. */
  addBatch(batch: SiteBatch, counted: CountedSpan | undefined): void {
    const { rows, legend, partition } = batch
    if (rows.length === 0) return
    this.noteSource(partition, counted)
    const { minCoverage, hasValidCalls } = this
    const offsets: number[] = []
    let contigId = -1
    let add: SiteAdder | undefined
    for (let row = 0; row < rows.length; row += ROW_LENGTH) {
      const labelId = rows[row + LABEL]
      offsets[labelId] ??= this.offsetOf(legend.labels.all[labelId].label)
      const offset = offsets[labelId]
      const valid = rows[row + VALID]
      if (offset === UNWANTED || valid < minCoverage) continue
      if (!add || rows[row + CONTIG] !== contigId) {
        contigId = rows[row + CONTIG]
        add = this.adderFor(legend.contigs[contigId].name, counted)
      }
      const isSummed = add(rows[row + START], STRAND_SIGNS[rows[row + STRAND]], offset, rows[row + MODIFIED], valid)
      if (isSummed && valid > 0) hasValidCalls[offset] = true
    }
  }

  /** Removes and returns the sums of the regions or windows that have had a site since the last call. */
  takePacked(): PackedSums {
    const taken = this.tiling.takeSums()
    this.latest = undefined
    const labels = [...this.offsetByLabel.keys()]
    const rowLength = FIELDS_BEFORE_SUMS + 2 * labels.length
    const rows = new Float64Array(taken.length * rowLength)
    const contigs: string[] = []
    for (const [i, { contig, index, sums }] of taken.entries()) {
      if (contig !== contigs.at(-1)) contigs.push(contig)
      const row = i * rowLength
      rows[row] = contigs.length - 1
      rows[row + 1] = index
      rows.set(sums, row + FIELDS_BEFORE_SUMS)
    }
    return { labels, contigs, rows }
  }

  /** Adds what was taken from sums with the same options. */
  addPacked({ labels, contigs, rows }: PackedSums, counted: CountedSpan): void {
    // Without a label there was no site.
    if (labels.length === 0) return
    this.spans.add(counted)
    const offsets = labels.map(label => this.offsetOf(label))
    const rowLength = FIELDS_BEFORE_SUMS + 2 * labels.length
    for (let row = 0; row < rows.length; row += rowLength) {
      const sums = this.tiling.sumsAt(contigs[rows[row]], rows[row + 1], counted)
      for (const [i, offset] of offsets.entries()) {
        if (offset === UNWANTED) continue
        const pair = row + FIELDS_BEFORE_SUMS + 2 * i
        addCalls(sums, offset, rows[pair], rows[pair + 1])
        if (rows[pair + 1] > 0) this.hasValidCalls[offset] = true
      }
    }
  }

  private offsetOf(label: string): number {
    const known = this.offsetByLabel.get(label)
    if (known !== undefined) return known
    const isWanted = this.requestedCodes?.some(code => preferredCode(code) === preferredCode(codeOf(label))) ?? true
    const offset = isWanted ? 2 * this.offsetByLabel.size : UNWANTED
    this.offsetByLabel.set(label, offset)
    return offset
  }

  private adderFor(contig: string, counted: CountedSpan | undefined): SiteAdder {
    if (!this.latest || this.latest.contig !== contig || this.latest.counted !== counted) {
      this.latest = { contig, counted, add: this.tiling.adderFor(contig, counted) }
    }
    return this.latest.add
  }

  /** Throws if reads would be counted twice. A phased pileup's partition `combined` includes the reads of the other two. */
  private noteSource(partition: string | undefined, counted: CountedSpan | undefined): void {
    const { partitions } = this
    if (counted) this.spans.add(counted)
    if (partition === undefined) return
    partitions.add(partition)
    if (!partitions.has('combined') || !(partitions.has('hp1') || partitions.has('hp2'))) return
    throw badOption(
      'the sites of a phased pileup cannot be summed together, since each haplotype is also in "combined"',
      'Pick one by site.partition first.',
    )
  }
}
