import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import { wholeNumbers } from '../../core/known-options.ts'
import { COUNTS, type CountsBatch } from '../../io/bedmethyl.ts'
import type { FastaFile } from '../../io/fasta/file.ts'
import { contigHint } from '../../io/genome/header.ts'
import { baseIndex } from '../../modbam/bases.ts'
import { baseOfCode, compareCodes, preferredCode } from '../../modbam/codes.ts'
import { probability } from '../../modbam/thresholds.ts'
import { CONTIG, LABEL, MINUS, MODIFIED, ROW, START, STRAND, VALID } from '../pileup/sites/rows.ts'
import type { SiteBatch } from '../pileup/sites/site.ts'

/** How sites are judged, by modified / valid. The defaults are modkit's. */
export interface ClassOptions {
  /** A site is low at this or less. Default 0.2. */
  lowThreshold?: number
  /** A site is high at this or more. Default 0.6. */
  highThreshold?: number
  /** Valid calls that a site needs to count at all. Default 5. */
  minCoverage?: number
}

export const CLASS_DEFAULTS = { lowThreshold: 0.2, highThreshold: 0.6, minCoverage: 5 }

export function classLimits(options: ClassOptions): Required<ClassOptions> {
  const {
    lowThreshold = CLASS_DEFAULTS.lowThreshold,
    highThreshold = CLASS_DEFAULTS.highThreshold,
    minCoverage = CLASS_DEFAULTS.minCoverage,
  } = options
  wholeNumbers({ minCoverage }, 1)
  if (probability(lowThreshold, 'the low threshold') >= probability(highThreshold, 'the high threshold'))
    throw badOption('the low threshold must be below the high one')
  return { lowThreshold, highThreshold, minCoverage }
}

// A site's class. 0 is none.
export const LOW = 1
export const MID = 2
export const HIGH = 3

/** One code's classes along one contig: two bits for each strand of each position. */
export class Plane {
  readonly bits: Uint8Array
  /** By class. */
  readonly counts = [0, 0, 0, 0]
  private readonly length: number

  constructor(length: number) {
    this.length = length
    this.bits = new Uint8Array((length + 1) >> 1)
  }

  classAt(position: number, strand: number): number {
    return (this.bits[position >> 1] >> (4 * (position & 1) + 2 * strand)) & 3
  }

  /** Returns false for a position past the end. */
  set(position: number, strand: number, kind: number): boolean {
    const shift = 4 * (position & 1) + 2 * strand
    this.bits[position >> 1] = (this.bits[position >> 1] & ~(3 << shift)) | (kind << shift)
    this.counts[kind]++
    return position < this.length
  }
}

/** `m` of `m,CG,0`. */
const codeOf = (label: string): string => preferredCode(label.split(',', 1)[0])

/** The base that a code sits on, or -1. With --combine-mods, the code is the base. */
export const baseOf = (code: string): number => baseIndex(baseOfCode(code) ?? code)

const SITE_FIELDS = {
  contig: CONTIG,
  start: START,
  strand: STRAND,
  label: LABEL,
  valid: VALID,
  modified: MODIFIED,
  size: ROW,
}

/** Of this many rows, the deepest is a witness. At great depth the others may be mere errors of reading. */
const ROWS_A_WITNESS = 64

/** Which sites of a pileup are high, low or between. It takes half a byte for each base of the reference and each code. */
export class SiteClasses {
  readonly reference: FastaFile
  /** By contig, a sample of what the reads say of the plus strand: `4 * position + base`. */
  readonly witnesses = new Map<string, number[]>()
  private readonly planes = new Map<string, Map<string, Plane>>()
  private readonly low: number
  private readonly high: number
  private readonly minCoverage: number

  constructor(reference: FastaFile, options: ClassOptions) {
    const { lowThreshold, highThreshold, minCoverage } = classLimits(options)
    this.reference = reference
    this.low = lowThreshold
    this.high = highThreshold
    this.minCoverage = minCoverage
  }

  /** Those that have a site of enough coverage. */
  get codes(): string[] {
    return [...this.planes.keys()].sort(compareCodes)
  }

  planeOf(code: string, contig: string): Plane | undefined {
    return this.planes.get(code)?.get(contig)
  }

  addSites(batch: SiteBatch): void {
    const { rows, legend } = batch
    if (legend.partition) throw badOption('motifs are sought in a pileup without partitions')
    this.addRows(
      rows,
      SITE_FIELDS,
      id => legend.contigs[id].name,
      id => legend.labels.all[id].code,
    )
  }

  addCounts({ rows, contigs, labels }: CountsBatch): void {
    this.addRows(
      rows,
      COUNTS,
      id => contigs[id],
      id => labels[id],
    )
  }

  /** A row whose strands were combined stands at its plus-strand site. */
  private addRows(
    rows: Int32Array,
    fields: Record<keyof typeof COUNTS, number>,
    contigOf: (id: number) => string,
    labelOf: (id: number) => string,
  ): void {
    const { contig, start, strand, label, valid, modified, size } = fields
    const { low, high, minCoverage } = this
    let [current, planes]: [number, Plane[]] = [-1, []]
    let [seen, deepest] = [0, 0]
    const bases: number[] = []
    for (let at = 0; at < rows.length; at += size) {
      if (rows[at + valid] < minCoverage) continue
      if (rows[at + contig] !== current) [current, planes] = [rows[at + contig], []]
      const id = rows[at + label]
      planes[id] ??= this.open(codeOf(labelOf(id)), contigOf(current))
      const fraction = rows[at + modified] / rows[at + valid]
      const kind = fraction <= low ? LOW : fraction >= high ? HIGH : MID
      if (!planes[id].set(rows[at + start], rows[at + strand] === MINUS ? 1 : 0, kind))
        throw this.misfit(
          `the pileup has a site at ${contigOf(current)}:${rows[at + start]}, past the end of that sequence`,
        )
      if (seen++ === 0 || rows[at + valid] > rows[deepest + valid]) deepest = at
      if (seen < ROWS_A_WITNESS) continue
      seen = 0
      const code = rows[deepest + label]
      bases[code] ??= baseOf(codeOf(labelOf(code)))
      if (bases[code] >= 0)
        this.addWitness(
          contigOf(rows[deepest + contig]),
          rows[deepest + start],
          rows[deepest + strand] === MINUS ? 3 - bases[code] : bases[code],
        )
    }
  }

  private addWitness(contig: string, position: number, base: number): void {
    const list = this.witnesses.get(contig) ?? []
    list.push(4 * position + base)
    this.witnesses.set(contig, list)
  }

  misfit(problem: string, hint = ''): ModstreamError {
    return new ModstreamError('reference-mismatch', problem, {
      file: this.reference.name,
      remedy: `${hint}Use the reference that the reads were aligned to.`,
    })
  }

  private open(code: string, contig: string): Plane {
    const length = this.reference.lengthOf(contig)
    if (length === undefined)
      throw this.misfit(
        `there is no sequence ${quote(contig)}, on which the pileup has sites`,
        `${contigHint(contig, this.reference.contigs)} `,
      )
    const byContig = this.planes.get(code) ?? new Map<string, Plane>()
    const plane = byContig.get(contig) ?? new Plane(length)
    this.planes.set(code, byContig.set(contig, plane))
    return plane
  }
}
