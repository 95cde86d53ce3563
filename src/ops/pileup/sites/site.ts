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
  ROW,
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
  /** If reads were counted apart, by `partitionTags` or `phased`. */
  partition: string | undefined
  /** Passing calls on this base: `modified + canonical + otherModified`. */
  valid: number
  modified: number
  canonical: number
  otherModified: number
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

/** @internal Reads that are counted apart from the others. */
export interface Partition {
  name: string
  /** Tells apart two lists of tag values that are joined into the same name. */
  key: string
}

/** @internal What the integers of some rows refer to. */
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
    this.length = rows.length / ROW
    this.rows = rows
    this.legend = legend
    this.counted = counted
  }

  get partition(): string | undefined {
    return this.legend.partition?.name
  }

  /** One number of every site, without making an object for each. */
  column(name: SiteColumn): Int32Array {
    if (!Object.hasOwn(COLUMNS, name))
      throw badOption(`the columns are ${Object.keys(COLUMNS).join(', ')}; not ${name}`)
    const field = COLUMNS[name]
    return new Int32Array(this.length).map((_, i) => this.rows[i * ROW + field])
  }

  *[Symbol.iterator](): Iterator<Site> {
    // Marking a site takes time, so it is done only where a region or a shard may cut a window.
    const part = this.counted && !isEverything(this.counted.span) ? this.counted : undefined
    for (let at = 0; at < this.rows.length; at += ROW) {
      const site = this.siteAt(at)
      if (part) SpanMark.set(site, part)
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

  private siteAt(at: number): Site {
    const { rows, legend } = this
    const { base, code, name, motif, label } = legend.labels.all[rows[at + LABEL]]
    const valid = rows[at + VALID]
    const modified = rows[at + MODIFIED]
    return {
      contig: legend.contigs[rows[at + CONTIG]].name,
      start: rows[at + START],
      end: rows[at + START] + 1,
      strand: STRAND_SIGNS[rows[at + STRAND]],
      base,
      code,
      name,
      motif,
      label,
      partition: this.partition,
      valid,
      modified,
      canonical: rows[at + CANONICAL],
      otherModified: rows[at + OTHER],
      deleted: rows[at + DELETED],
      failed: rows[at + FAILED],
      different: rows[at + DIFFERENT],
      noCall: rows[at + NO_CALL],
      percentModified: (100 * modified) / valid,
      percentModifiedTotal: (100 * modified) / (valid + rows[at + FAILED] + rows[at + DIFFERENT]),
    }
  }
}

/** Sites, one at a time or in batches of thousands. */
export class SiteStream extends Stream<Site, SiteBatch> {
  override toJSON(): { stream: string } {
    return { stream: 'sites' }
  }
}
