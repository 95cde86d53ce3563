// This folder holds a pileup's results. Start here: users see a `Site`, or a `SiteBatch` of them. A batch stores its
// sites as rows of integers (rows.ts). select.ts filters counted rows, and combine.ts sums the two strands.

import { badOption } from '../../../core/errors.ts'
import { INSPECT, labelled, shortList } from '../../../core/inspect.ts'
import { Stream } from '../../../core/stream.ts'
import type { Contig } from '../../../io/genome/header.ts'
import { isEverything } from '../../../io/genome/span.ts'
import type { Base } from '../../../modbam/bases.ts'
import { type CountedSpan, SpanMark } from './counted-span.ts'
import type { Labels } from './labels.ts'
import {
  CANONICAL,
  CONTIG,
  DELETED,
  DIFFERENT,
  FAILED,
  LABEL,
  MODIFIED,
  NO_CALL,
  OTHER,
  ROW_LENGTH,
  START,
  STRAND,
  STRAND_SIGNS,
  VALID,
} from './rows.ts'

/** The counts for one code at one position and strand: a row of bedMethyl. */
export interface Site {
  contig: string
  /** 0-based. */
  start: number
  /** Always `start + 1`. */
  end: number
  /** `.` where strands are combined. */
  strand: '+' | '-' | '.'
  /** The base that the calls are on. */
  base: Base
  /** A letter or a ChEBI number; with `combineMods`, the base. */
  code: string
  /** The common name, such as 5mC, or else the code. */
  name: string
  /** Such as `CG,0`, if motifs were given. */
  motif: string | undefined
  /** bedMethyl's name column: the code, followed by the motif if several were given. */
  label: string
  /** The name of the partition, if reads were counted separately by `partitionTags` or `phased`. */
  partition: string | undefined
  /** Passing calls on this base: `modified + canonical + otherModified`. */
  valid: number
  /** Passing calls of this code. */
  modified: number
  /** Passing calls of the unmodified base. */
  canonical: number
  /** Passing calls of other codes on the same base. */
  otherModified: number
  /** Reads with a deletion here. */
  deleted: number
  /** Calls below the threshold. */
  failed: number
  /** Reads with another base here. */
  different: number
  /** Reads with this base here, but no call on it. */
  noCall: number
  /** `modified` as a share of `valid`, from 0 to 100. */
  percentModified: number
  /** `modified` as a share of `valid + failed + different`. */
  percentModifiedTotal: number
}

/** The numbers of a site that a batch gives as typed arrays. */
export type SiteColumn =
  'start' | 'valid' | 'modified' | 'canonical' | 'otherModified' | 'deleted' | 'failed' | 'different' | 'noCall'

const COLUMNS: Record<SiteColumn, number> = {
  start: START,
  valid: VALID,
  modified: MODIFIED,
  canonical: CANONICAL,
  otherModified: OTHER,
  deleted: DELETED,
  failed: FAILED,
  different: DIFFERENT,
  noCall: NO_CALL,
}

/** @internal A set of reads that is counted separately, such as one haplotype. */
export interface Partition {
  name: string
  /** Tells apart two lists of tag values that are joined into the same name. */
  key: string
}

/** @internal The contigs and labels that a batch's rows refer to by index, and the batch's partition. */
export interface Legend {
  contigs: readonly Pick<Contig, 'name'>[]
  labels: Labels
  partition: Partition | undefined
}

/** Sites of one partition, in order, packed as integers. It stays valid for as long as it is held. */
export class SiteBatch implements Iterable<Site> {
  readonly length: number
  /** @internal */ readonly rows: Int32Array
  /** @internal */ readonly legend: Legend
  /** @internal Where the pileup counted, if the batch comes straight from `pileup`. */
  readonly counted: CountedSpan | undefined

  /** @internal */
  constructor(rows: Int32Array, legend: Legend, counted?: CountedSpan) {
    this.length = rows.length / ROW_LENGTH
    this.rows = rows
    this.legend = legend
    this.counted = counted
  }

  /** The name of the partition that all these sites belong to, if there are partitions. */
  get partition(): string | undefined {
    return this.legend.partition?.name
  }

  /** One field of every site as a typed array, which avoids making an object for each site. */
  column(name: SiteColumn): Int32Array {
    if (!Object.hasOwn(COLUMNS, name)) {
      throw badOption(`the columns are ${Object.keys(COLUMNS).join(', ')}; not ${name}`)
    }
    const field = COLUMNS[name]
    return new Int32Array(this.length).map((_, i) => this.rows[i * ROW_LENGTH + field])
  }

  *[Symbol.iterator](): Iterator<Site> {
    // `regionStats` uses the mark to clip its windows. Marking takes time, so it is done only for a region or a shard.
    const partialSpan = this.counted && !isEverything(this.counted.span) ? this.counted : undefined
    for (let row = 0; row < this.rows.length; row += ROW_LENGTH) {
      const site = this.siteAt(row)
      if (partialSpan) SpanMark.set(site, partialSpan)
      yield site
    }
  }

  toJSON(): Site[] {
    return [...this]
  }

  /** @internal */
  [INSPECT](): object {
    return labelled('SiteBatch', { length: this.length, sites: shortList(this, this.length) })
  }

  private siteAt(row: number): Site {
    const { rows, legend } = this
    const { base, code, name, motif, label } = legend.labels.all[rows[row + LABEL]]
    const valid = rows[row + VALID]
    const modified = rows[row + MODIFIED]
    return {
      contig: legend.contigs[rows[row + CONTIG]].name,
      start: rows[row + START],
      end: rows[row + START] + 1,
      strand: STRAND_SIGNS[rows[row + STRAND]],
      base,
      code,
      name,
      motif,
      label,
      partition: this.partition,
      valid,
      modified,
      canonical: rows[row + CANONICAL],
      otherModified: rows[row + OTHER],
      deleted: rows[row + DELETED],
      failed: rows[row + FAILED],
      different: rows[row + DIFFERENT],
      noCall: rows[row + NO_CALL],
      percentModified: (100 * modified) / valid,
      percentModifiedTotal: (100 * modified) / (valid + rows[row + FAILED] + rows[row + DIFFERENT]),
    }
  }
}

/** Sites, one at a time or in batches of thousands. */
export class SiteStream extends Stream<Site, SiteBatch> {
  override toJSON(): { stream: string } {
    return { stream: 'sites' }
  }
}
