import { growKeepingContents } from '../../../core/arrays.ts'
import { ModstreamError, quote } from '../../../core/errors.ts'
import type { BedInterval, StrandedIntervals } from '../../../io/bed.ts'
import { type Intervals, overlapsAny } from '../../../io/genome/intervals.ts'
import { BASES, type Base } from '../../../modbam/bases.ts'
import { preferredCode } from '../../../modbam/codes.ts'
import { BOTH, CONTIG, LABEL, MINUS, START, STRAND, VALID } from '../../pileup/sites/rows.ts'
import type { InputBatch, OpenInput } from './input.ts'
import type { SampleLabel, SampleLabels } from './labels.ts'

/** Which rows of each sample are kept. */
export interface RowSelection {
  /** Keep only the rows inside these intervals, on either strand. */
  regions?: readonly BedInterval[]
  /** An interval with a strand keeps only that strand's rows, and those whose strands are combined. */
  usesStrandsOfRegions?: boolean
  /** Drop a sample's rows that have fewer valid calls. */
  minCoverage?: number
  codes?: readonly string[]
  onlyBases?: readonly Base[]
  /** Drop the rows of codes whose base is not known, and refuse the patterns of pileup-hemi. */
  needsBases?: boolean
  /** How many fields of each row are kept. */
  rowLength: number
}

/** What was read of one sample. */
export interface SampleReport extends Pick<OpenInput, 'name' | 'isPileup' | 'declaredContigs'> {
  /** All the rows that were read. Each is either kept, or counted once in `dropped`. */
  rows: number
  keptRows: number
  dropped: {
    outsideRegions: number
    /** Of a code or a base that was not asked for. */
    otherCode: number
    /** Of a code whose base is not known. */
    unknownCode: number
    lowCoverage: number
    /** Where the reference has another base, or no such position. */
    otherReferenceBase: number
  }
  /** The contigs of all its rows, in its order. */
  contigs: Set<string>
  /** The codes of its rows, whether or not they were asked for. */
  codes: Set<string>
  /** Those of them that were asked for. */
  keptCodes: Set<string>
  /** The bases of those, as indexes into `ACGT`. */
  keptBases: Set<number>
  /** Those of its codes whose base is not known. */
  unknownCodes: Set<string>
  /** The motifs that its rows name after their codes, such as `CG,0`. */
  motifs: Set<string>
  /** Whether a kept row has the strand `.`. */
  hasCombinedStrands: boolean
  /** Whether a kept row has the strand `+` or `-`. */
  hasSeparateStrands: boolean
}

/** Rows of one contig. The rows of one position are never split between two runs. */
export interface Run {
  contig: string
  rows: Int32Array
}

// These stand in place of a label's index, if its rows are dropped.
const OTHER_CODE = -1
const UNKNOWN_CODE = -2

const NO_INTERVALS: Intervals = new Int32Array(0)
/** What follows the first code in a pattern of pileup-hemi, such as `m,-,C`. */
const REST_OF_PATTERN = /^[^,]+,[ACGT]$/

/** The error for a sample whose rows are out of order. */
export function unsortedError(name: string, problem: string): ModstreamError {
  return new ModstreamError('unsorted', `the sites are not sorted: ${problem}`, {
    file: name,
    remedy: 'Sort the uncompressed file with: sort -k1,1 -k2,2n',
  })
}

/** Checks that one sample's rows are sorted, and copies the wanted ones into runs, with the labels of all samples. */
export class RowSelector {
  readonly report: SampleReport
  /** The contig of the last row that was read. */
  contig: string | undefined
  private readonly selection: RowSelection
  private readonly labels: SampleLabels
  private readonly regions: ReadonlyMap<string, StrandedIntervals> | undefined
  private readonly onRun: (run: Run) => void
  /** Kept rows that are not in a run yet. */
  private rows: Int32Array = new Int32Array(0)
  private length = 0
  private lastStart = 0
  /** The regions of the current contig, and the index of the first that does not end before `lastStart`. */
  private intervals: Intervals | undefined
  private nextInterval = 0
  /** The regions of the current contig by strand, if their strands count. */
  private strandedIntervals: StrandedIntervals | undefined
  private readonly idsOfLabels = new Map<string, number>()

  constructor(
    { name, isPileup, declaredContigs }: OpenInput,
    selection: RowSelection,
    shared: { labels: SampleLabels; regions: ReadonlyMap<string, StrandedIntervals> | undefined },
    onRun: (run: Run) => void,
  ) {
    this.selection = selection
    this.labels = shared.labels
    this.regions = shared.regions
    this.onRun = onRun
    this.report = {
      name,
      isPileup,
      declaredContigs,
      rows: 0,
      keptRows: 0,
      dropped: { outsideRegions: 0, otherCode: 0, unknownCode: 0, lowCoverage: 0, otherReferenceBase: 0 },
      contigs: new Set(),
      codes: new Set(),
      keptCodes: new Set(),
      keptBases: new Set(),
      unknownCodes: new Set(),
      motifs: new Set(),
      hasCombinedStrands: false,
      hasSeparateStrands: false,
    }
  }

  add(batch: InputBatch): void {
    const { rows: source, rowLength: sourceRowLength } = batch
    const { rowLength, minCoverage = 0 } = this.selection
    const { report } = this
    const rowCount = source.length / sourceRowLength
    report.rows += rowCount
    this.rows = growKeepingContents(this.rows, this.length + rowCount * rowLength)
    const { rows } = this
    // The indexes of contigs and labels in a batch hold for that batch alone.
    const labelIds: (number | undefined)[] = []
    let contigIndex = -1
    for (let row = 0; row < source.length; row += sourceRowLength) {
      if (source[row + CONTIG] !== contigIndex) {
        contigIndex = source[row + CONTIG]
        this.enterContig(batch.contigName(contigIndex))
      }
      const start = source[row + START]
      if (start < this.lastStart) {
        throw unsortedError(report.name, `${this.contig}:${start} comes after ${this.contig}:${this.lastStart}`)
      }
      this.lastStart = start
      const labelIndex = source[row + LABEL]
      let labelId = labelIds[labelIndex]
      if (labelId === undefined) {
        labelId = this.idOfLabel(batch.label(labelIndex))
        labelIds[labelIndex] = labelId
      }
      if (this.intervals && !this.isInRegions(this.intervals, start, source[row + STRAND]))
        report.dropped.outsideRegions++
      else if (labelId === OTHER_CODE) report.dropped.otherCode++
      else if (labelId === UNKNOWN_CODE) report.dropped.unknownCode++
      else if (source[row + VALID] < minCoverage) report.dropped.lowCoverage++
      else {
        const copy = this.length
        for (let field = START; field < rowLength; field++) rows[copy + field] = source[row + field]
        rows[copy + LABEL] = labelId
        this.length += rowLength
        if (source[row + STRAND] === BOTH) report.hasCombinedStrands = true
        else report.hasSeparateStrands = true
      }
    }
    // The next batch may have more rows at the last position, so its rows wait.
    let end = this.length
    while (end > 0 && rows[end - rowLength + START] === this.lastStart) end -= rowLength
    this.giveRun(end)
  }

  /** Gives out the rows that are still waiting. */
  finish(): void {
    this.giveRun(this.length)
  }

  private giveRun(end: number): void {
    if (end === 0) return
    this.report.keptRows += end / this.selection.rowLength
    this.onRun({ contig: this.contig as string, rows: this.rows.slice(0, end) })
    this.rows.copyWithin(0, end, this.length)
    this.length -= end
  }

  private enterContig(contig: string): void {
    if (contig === this.contig) return
    const { name, contigs } = this.report
    if (contigs.has(contig)) {
      throw unsortedError(name, `the contig ${quote(contig)} comes again after ${quote(this.contig as string)}`)
    }
    this.giveRun(this.length)
    contigs.add(contig)
    this.contig = contig
    this.lastStart = 0
    this.intervals = this.regions && (this.regions.get(contig)?.either ?? NO_INTERVALS)
    this.nextInterval = 0
    this.strandedIntervals = this.selection.usesStrandsOfRegions ? this.regions?.get(contig) : undefined
  }

  private isInRegions(intervals: Intervals, start: number, strand: number): boolean {
    const stranded = this.strandedIntervals
    if (stranded && strand !== BOTH)
      return overlapsAny(strand === MINUS ? stranded.minus : stranded.plus, start, start + 1)
    while (this.nextInterval < intervals.length && intervals[this.nextInterval + 1] <= start) this.nextInterval += 2
    return this.nextInterval < intervals.length && intervals[this.nextInterval] <= start
  }

  /** The index of a label among those of all samples, or the reason why its rows are dropped. */
  private idOfLabel({ label: text, base }: ReturnType<InputBatch['label']>): number {
    const key = `${base} ${text}`
    let id = this.idsOfLabels.get(key)
    if (id === undefined) {
      const sharedId = this.labels.idOf(text, base)
      id = this.reasonToDrop(this.labels.all[sharedId]) ?? sharedId
      this.idsOfLabels.set(key, id)
    }
    return id
  }

  /** Notes a new label in the report. Returns undefined if its rows are kept. */
  private reasonToDrop({ text, code, motif, base }: SampleLabel): number | undefined {
    const { codes, onlyBases, needsBases } = this.selection
    const { report } = this
    if (needsBases && REST_OF_PATTERN.test(motif)) {
      throw new ModstreamError('wrong-format', `${quote(text)} is a pattern of pileup-hemi, and not a code`, {
        file: report.name,
        remedy: 'Give the output of pileup.',
      })
    }
    report.codes.add(code)
    if (motif !== '' && !REST_OF_PATTERN.test(motif)) report.motifs.add(motif)
    if (codes && !codes.map(preferredCode).includes(code)) return OTHER_CODE
    if (needsBases && base < 0) {
      report.unknownCodes.add(code)
      return UNKNOWN_CODE
    }
    if (onlyBases && !onlyBases.includes(BASES[base])) return OTHER_CODE
    report.keptCodes.add(code)
    report.keptBases.add(base)
    return undefined
  }
}
