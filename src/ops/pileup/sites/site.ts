import { badOption } from '../../../io/errors.ts'
import type { Contig } from '../../../io/genome/header.ts'
import { Stream } from '../../../io/stream.ts'
import type { Base } from '../../../modbam/bases.ts'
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

const COLUMNS = {
  start: START,
  valid: VALID,
  modified: MODIFIED,
  canonical: CANONICAL,
  otherModified: OTHER,
  deleted: DELETED,
  failed: FAILED,
  different: DIFFERENT,
  noCall: NO_CALL,
} as const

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

  /** @internal */
  constructor(rows: Int32Array, legend: Legend) {
    this.length = rows.length / ROW
    this.rows = rows
    this.legend = legend
  }

  get partition(): string | undefined {
    return this.legend.partition?.name
  }

  /** One number of every site, without making an object for each. */
  column(name: keyof typeof COLUMNS): Int32Array {
    if (!Object.hasOwn(COLUMNS, name))
      throw badOption(`the columns are ${Object.keys(COLUMNS).join(', ')}; not ${name}`)
    const field = COLUMNS[name]
    return new Int32Array(this.length).map((_, i) => this.rows[i * ROW + field])
  }

  *[Symbol.iterator](): Iterator<Site> {
    for (let at = 0; at < this.rows.length; at += ROW) yield this.siteAt(at)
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
export class SiteStream extends Stream<Site, SiteBatch> {}
