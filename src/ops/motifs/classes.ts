import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import { checkWholeNumbers } from '../../core/schema.ts'
import { COUNTS_ROW, type CountsBatch } from '../../io/bedmethyl.ts'
import type { FastaFile } from '../../io/fasta/file.ts'
import { contigHint } from '../../io/genome/header.ts'
import { baseIndex } from '../../modbam/bases.ts'
import { baseOfCode, compareCodes, preferredCode } from '../../modbam/codes.ts'
import { checkProbability } from '../../modbam/thresholds.ts'
import { CONTIG, LABEL, MINUS, MODIFIED, ROW_LENGTH, START, STRAND, VALID } from '../pileup/sites/rows.ts'
import type { SiteBatch } from '../pileup/sites/site.ts'
import { complementIndex } from './stretches.ts'

/** How each site is classed as low, high or in between, by its fraction modified / valid. The defaults are modkit's. */
export interface ClassOptions {
  /** A site is low at this or less. Default 0.2. */
  lowThreshold?: number
  /** A site is high at this or more. Default 0.6. */
  highThreshold?: number
  /** Valid calls that a site needs to count at all. Default 5. */
  minCoverage?: number
}

export const CLASS_DEFAULTS = { lowThreshold: 0.2, highThreshold: 0.6, minCoverage: 5 }

/** Fills in the defaults, and throws if a value is out of range. */
export function classLimits(options: ClassOptions): Required<ClassOptions> {
  const {
    lowThreshold = CLASS_DEFAULTS.lowThreshold,
    highThreshold = CLASS_DEFAULTS.highThreshold,
    minCoverage = CLASS_DEFAULTS.minCoverage,
  } = options
  checkWholeNumbers({ minCoverage }, 1)
  if (checkProbability(lowThreshold, 'the low threshold') >= checkProbability(highThreshold, 'the high threshold')) {
    throw badOption('the low threshold must be below the high one')
  }
  return { lowThreshold, highThreshold, minCoverage }
}

// A site's class. 0 means that there is no site with enough coverage.
export const LOW = 1
export const MID = 2
export const HIGH = 3

/** A count of 0 for each class, to be indexed by the class. */
export const emptyClassCounts = (): number[] => [0, 0, 0, 0]

const CLASS_MASK = 0b11

/** The bit at which a site's class starts. A byte holds two positions, each with two bits for each strand. */
const shiftInByte = (position: number, strand: number): number => 4 * (position & 1) + 2 * strand

/** The classes of one modification code's sites along one contig. Strand 0 is plus, and 1 is minus. */
export class ClassTrack {
  /** How many sites each class has. */
  readonly counts = emptyClassCounts()
  private readonly bytes: Uint8Array
  private readonly length: number

  constructor(length: number) {
    this.length = length
    this.bytes = new Uint8Array((length + 1) >> 1)
  }

  classAt(position: number, strand: number): number {
    return (this.bytes[position >> 1] >> shiftInByte(position, strand)) & CLASS_MASK
  }

  /** Stores a site's class. Returns false if the position is past the contig's end. */
  set(position: number, strand: number, siteClass: number): boolean {
    const shift = shiftInByte(position, strand)
    const otherSites = this.bytes[position >> 1] & ~(CLASS_MASK << shift)
    this.bytes[position >> 1] = otherSites | (siteClass << shift)
    this.counts[siteClass]++
    return position < this.length
  }
}

/** The modification code in a row's label: `m,CG,0` gives `m`. */
const codeOf = (label: string): string => preferredCode(label.split(',', 1)[0])

/** The index in ACGT of the base that a code modifies, or -1. With --combine-mods, the code is the base itself. */
export const baseIndexOfCode = (code: string): number => baseIndex(baseOfCode(code) ?? code)

/** Where each value is in a row of a `SiteBatch`, in the form that `COUNTS_ROW` has for a bedMethyl's rows. */
const SITE_FIELDS = {
  contig: CONTIG,
  start: START,
  strand: STRAND,
  label: LABEL,
  valid: VALID,
  modified: MODIFIED,
  size: ROW_LENGTH,
}

/**
 * Out of this many rows, one is sampled to check the reference. The deepest is taken, because at great depth the
 * others may be mere sequencing errors.
 */
const ROWS_PER_SAMPLE = 64

/** Which sites of a pileup are high, low or between. It takes half a byte for each base of the reference and each code. */
export class SiteClasses {
  readonly reference: FastaFile
  /** For each contig, the plus-strand base that the pileup implies at some sites, as `4 * position + base`. */
  readonly sampledBases = new Map<string, number[]>()
  /** How many rows of a bedMethyl file were left out on each contig that the reference lacks. */
  readonly rowsOnAbsentContigs = new Map<string, number>()
  /** Whether any row of a bedMethyl file lay on a contig of the reference. */
  hasRowsOnReference = false
  /** The tracks by code, and then by contig. */
  private readonly tracks = new Map<string, Map<string, ClassTrack>>()
  /** The deepest row since the last sample. It outlasts a batch, so that the samples do not depend on the batches. */
  private deepest = { coverage: 0, contig: '', position: 0, plusStrandBase: -1 }
  private rowsSinceSample = 0
  private readonly lowThreshold: number
  private readonly highThreshold: number
  private readonly minCoverage: number

  constructor(reference: FastaFile, options: ClassOptions) {
    const { lowThreshold, highThreshold, minCoverage } = classLimits(options)
    this.reference = reference
    this.lowThreshold = lowThreshold
    this.highThreshold = highThreshold
    this.minCoverage = minCoverage
  }

  /** The modification codes that have a site with enough coverage. */
  get codes(): string[] {
    return [...this.tracks.keys()].sort(compareCodes)
  }

  /** The classes of a code on a contig, or undefined if it has no site there. */
  trackOf(code: string, contig: string): ClassTrack | undefined {
    return this.tracks.get(code)?.get(contig)
  }

  /** How many sites of one class a code has on these contigs. */
  countSites(code: string, contigs: readonly string[], siteClass: number): number {
    return contigs.reduce((sum, contig) => sum + (this.trackOf(code, contig)?.counts[siteClass] ?? 0), 0)
  }

  /** Adds sites from the `pileup` op. */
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

  /** Adds rows from a bedMethyl file. The reference may hold only some of its contigs, as one bin of a metagenome does. */
  addCounts(batch: CountsBatch): void {
    const { contigs, labels } = batch
    this.addRows(
      this.rowsOnReference(batch),
      COUNTS_ROW,
      id => contigs[id],
      id => labels[id],
    )
  }

  /** Counts and drops the rows on contigs that the reference lacks. */
  private rowsOnReference({ rows, contigs }: CountsBatch): Int32Array {
    const { contig, size } = COUNTS_ROW
    let kept: Int32Array | undefined
    let keptLength = 0
    let start = 0
    while (start < rows.length) {
      const contigId = rows[start + contig]
      let end = start + size
      while (end < rows.length && rows[end + contig] === contigId) end += size
      const name = contigs[contigId]
      if (this.reference.lengthOf(name) === undefined) {
        // The rows are copied only when the first of them has to go.
        kept ??= rows.slice()
        this.rowsOnAbsentContigs.set(name, (this.rowsOnAbsentContigs.get(name) ?? 0) + (end - start) / size)
      } else {
        kept?.set(rows.subarray(start, end), keptLength)
        keptLength += end - start
      }
      start = end
    }
    if (keptLength > 0) this.hasRowsOnReference = true
    return kept?.subarray(0, keptLength) ?? rows
  }

  /** A row whose strands were combined counts as its plus-strand site. */
  private addRows(
    rows: Int32Array,
    fields: Record<keyof typeof COUNTS_ROW, number>,
    contigOf: (id: number) => string,
    labelOf: (id: number) => string,
  ): void {
    const { contig, start, strand, label, valid, modified, size } = fields
    const { minCoverage } = this
    let contigId = -1
    let tracksByLabel: ClassTrack[] = []
    const basesByLabel: number[] = []
    for (let row = 0; row < rows.length; row += size) {
      const coverage = rows[row + valid]
      if (coverage < minCoverage) continue
      if (rows[row + contig] !== contigId) {
        contigId = rows[row + contig]
        tracksByLabel = []
      }
      const labelId = rows[row + label]
      const position = rows[row + start]
      tracksByLabel[labelId] ??= this.openTrack(codeOf(labelOf(labelId)), contigOf(contigId))
      const siteClass = this.classify(rows[row + modified] / coverage)
      const isOnContig = tracksByLabel[labelId].set(position, rows[row + strand] === MINUS ? 1 : 0, siteClass)
      if (!isOnContig) {
        throw this.referenceMismatch(
          `the pileup has a site at ${contigOf(contigId)}:${position}, past the end of that sequence`,
        )
      }

      if (coverage > this.deepest.coverage) {
        basesByLabel[labelId] ??= baseIndexOfCode(codeOf(labelOf(labelId)))
        const base = basesByLabel[labelId]
        const plusStrandBase = base >= 0 && rows[row + strand] === MINUS ? complementIndex(base) : base
        this.deepest = { coverage, contig: contigOf(contigId), position, plusStrandBase }
      }
      this.rowsSinceSample++
      if (this.rowsSinceSample === ROWS_PER_SAMPLE) this.sampleDeepestRow()
    }
  }

  private classify(fractionModified: number): number {
    if (fractionModified <= this.lowThreshold) return LOW
    return fractionModified >= this.highThreshold ? HIGH : MID
  }

  private sampleDeepestRow(): void {
    const { contig, position, plusStrandBase } = this.deepest
    this.rowsSinceSample = 0
    this.deepest.coverage = 0
    if (plusStrandBase < 0) return
    const samples = this.sampledBases.get(contig) ?? []
    samples.push(4 * position + plusStrandBase)
    this.sampledBases.set(contig, samples)
  }

  /** The error for a pileup that was made with another reference. */
  referenceMismatch(problem: string, hint = ''): ModstreamError {
    return new ModstreamError('reference-mismatch', problem, {
      file: this.reference.name,
      remedy: `${hint}Use the reference that the reads were aligned to.`,
    })
  }

  /** The error for a pileup that has sites on a contig which the reference lacks. */
  absentContigError(contig: string): ModstreamError {
    return this.referenceMismatch(
      `there is no sequence ${quote(contig)}, on which the pileup has sites`,
      `${contigHint(contig, this.reference.contigs)} `,
    )
  }

  private openTrack(code: string, contig: string): ClassTrack {
    const length = this.reference.lengthOf(contig)
    if (length === undefined) throw this.absentContigError(contig)
    const byContig = this.tracks.get(code) ?? new Map<string, ClassTrack>()
    const track = byContig.get(contig) ?? new ClassTrack(length)
    byContig.set(contig, track)
    this.tracks.set(code, byContig)
    return track
  }
}
