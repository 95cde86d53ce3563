// This folder turns sites into a bigWig track of percent modified. A track has one value for a position, and a pileup
// may have several rows there. This file has the rules that make one value of them, and format-bigwig.ts the op.

import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { optionName } from '../../core/option-spelling.ts'
import { checkArrays } from '../../core/schema.ts'
import { COUNTS_ROW, type CountsBatch } from '../../io/bedmethyl.ts'
import type { SiteCounts } from '../../io/bedmethyl-row.ts'
import type { BigWigWriter } from '../../io/bigwig/writer.ts'
import { baseIndex } from '../../modbam/bases.ts'
import { baseOfCode, compareCodes, parseCode, preferredCode } from '../../modbam/codes.ts'
import * as Row from '../pileup/sites/rows.ts'
import type { SiteBatch } from '../pileup/sites/site.ts'

/** Which rows make a track's values. */
export interface TrackOptions {
  /** The codes whose calls are added up. They must be on one base. It is needed only if the sites have several codes. */
  codes?: readonly string[]
  /** Only the sites on this strand. */
  strand?: '+' | '-'
  /** Gives the sites on the minus strand negative values. */
  negativeStrandValues?: boolean
}

/** What a track needs to know of a row's label, such as `m` or `m,CG,0`. */
interface TrackLabel {
  /** A different bit for each code of the track, or 0 for a code that is left out. */
  codeBit: number
  /** The same number for the labels that have the same motif. */
  motif: number
}

/** The rows of one position that can be added up: those of one strand and motif, with each code once. */
class RowSum {
  strand = 0
  motif = 0
  codeBits = 0
  valid = 0
  modified = 0
}

/** Each code needs a bit of an integer. */
const MAX_CODES = 30
const LABEL = /^([^,]+)(?:,([A-Za-z]+,\d+))?$/

const codesOption = (): string => optionName('codes', '--mod-codes')
/** A pileup that combines modifications writes the base itself as the code. */
const baseOf = (code: string): string | undefined => (baseIndex(code) >= 0 ? code : baseOfCode(code))

/** Throws if an option is invalid. Returns the codes, each once and in one spelling. */
export function checkTrackOptions({ codes, strand }: TrackOptions): string[] | undefined {
  checkArrays({ codes })
  if (strand !== undefined && strand !== '+' && strand !== '-')
    throw badOption(`the strand must be + or -, not ${strand}`)
  if (codes === undefined) return undefined
  const distinctCodes = [...new Set(codes.map(code => preferredCode(parseCode(code))))]
  if (distinctCodes.length === 0 || distinctCodes.length > MAX_CODES) {
    throw badOption(`${codesOption()} must name from 1 to ${MAX_CODES} codes`)
  }
  const bases = new Set(distinctCodes.flatMap(code => baseOf(code) ?? []))
  if (bases.size > 1) {
    const problem = `the codes ${distinctCodes.join(', ')} are on different bases, so they cannot be added up`
    throw badOption(problem, 'Write a track for each base.')
  }
  return distinctCodes
}

function severalCodesError(first: string, second: string): ModstreamError {
  const [a, b] = [first, second].sort(compareCodes)
  const canBeAdded = baseOf(a) === baseOf(b)
  const choose = `Choose one with ${codesOption()}, such as ${b}`
  return badOption(
    `the sites have several codes, among them ${a} and ${b}, but a bigWig has one value for a position`,
    canBeAdded ? `${choose}, or give it ${a},${b} to add them up.` : `${choose}.`,
  )
}

/** Takes the rows of a pileup in order, and gives a bigWig one value for each position. */
export class PercentTrack {
  /** The number of rows so far, used or not. */
  rowCount = 0
  private readonly writer: BigWigWriter
  private readonly options: TrackOptions
  private readonly chosenCodes: readonly string[] | undefined
  /** The index of the only strand that is wanted, or -1. */
  private readonly onlyStrand: number
  private readonly seenCodes = new Set<string>()
  private readonly labels = new Map<string, TrackLabel>()
  private readonly motifs: (string | undefined)[] = []
  private contig: string | undefined
  private position = -1
  /** The first `sumCount` are those of the current position. The objects are reused. */
  private readonly sums: RowSum[] = []
  private sumCount = 0
  private positionsWithBothStrands = 0
  private positionsWithUnequalRows = 0

  constructor(writer: BigWigWriter, options: TrackOptions) {
    this.writer = writer
    this.options = options
    this.chosenCodes = checkTrackOptions(options)
    this.onlyStrand = options.strand === undefined ? -1 : Row.STRAND_SIGNS.indexOf(options.strand)
  }

  /** Adds the sites of a pileup. */
  addSites(batch: SiteBatch): void {
    const { rows, legend } = batch
    const labels: TrackLabel[] = []
    for (let row = 0; row < rows.length; row += Row.ROW_LENGTH) {
      const labelId = rows[row + Row.LABEL]
      labels[labelId] ??= this.labelOf(legend.labels.all[labelId].label)
      this.moveTo(legend.contigs[rows[row + Row.CONTIG]].name, rows[row + Row.START])
      this.addRow(labels[labelId], rows[row + Row.STRAND], rows[row + Row.VALID], rows[row + Row.MODIFIED])
    }
  }

  /** Adds rows of a bedMethyl file. */
  addCounts({ rows, contigs, labels: labelTexts }: CountsBatch): void {
    const labels = labelTexts.map(text => this.labelOf(text))
    for (let row = 0; row < rows.length; row += COUNTS_ROW.size) {
      const label = labels[rows[row + COUNTS_ROW.label]]
      this.moveTo(contigs[rows[row + COUNTS_ROW.contig]], rows[row + COUNTS_ROW.start])
      this.addRow(label, rows[row + COUNTS_ROW.strand], rows[row + COUNTS_ROW.valid], rows[row + COUNTS_ROW.modified])
    }
  }

  addSite({ contig, start, strand, label, valid, modified }: SiteCounts): void {
    this.moveTo(contig, start)
    this.addRow(this.labelOf(label), Row.STRAND_SIGNS.indexOf(strand as '+' | '-' | '.'), valid, modified)
  }

  /** Gives the writer the last value. Returns what the user should know. Throws if the options left out every row. */
  finish(): Notice[] {
    this.finishPosition()
    const absentCodes = (this.chosenCodes ?? []).filter(code => !this.seenCodes.has(code))
    const seenCodes = `The sites have ${[...this.seenCodes].sort(compareCodes).join(', ')}.`
    const noSiteHas = `no site has the code ${absentCodes.join(' or ')}`
    if (this.rowCount > 0 && this.writer.valueCount === 0) {
      const lacksCodes = absentCodes.length === this.chosenCodes?.length
      if (lacksCodes) throw new ModstreamError('empty', noSiteHas, { remedy: seenCodes })
      const where = this.options.strand ? ` on the strand ${this.options.strand}` : ''
      throw new ModstreamError('empty', `no site${where} has a valid call`)
    }
    const warnings: string[] = []
    if (this.rowCount > 0 && absentCodes.length > 0) warnings.push(`${noSiteHas}. ${seenCodes}`)
    if (this.positionsWithBothStrands > 0) {
      const positions = countWithNoun(this.positionsWithBothStrands, 'position')
      warnings.push(
        `both strands have calls at ${positions}, where the track shows the one with more valid calls. To keep both, write a track for each with ${optionName('strand')}.`,
      )
    }
    if (this.positionsWithUnequalRows > 0) {
      const positions = countWithNoun(this.positionsWithUnequalRows, 'position')
      warnings.push(
        `one code and strand has rows with different counts at ${positions}, where the track shows the one with the most valid calls.`,
      )
    }
    return warnings.map(message => ({ level: 'warning', message }))
  }

  private labelOf(text: string): TrackLabel {
    const known = this.labels.get(text)
    if (known) return known
    const parts = LABEL.exec(text)
    if (!parts) {
      throw new ModstreamError('wrong-format', `${quote(text)} is not a code, or a code with its motif`, {
        remedy: 'A track is made from the rows of pileup, and not from the patterns of pileup-hemi.',
      })
    }
    const code = preferredCode(parts[1])
    const motif = parts[2]
    const [firstCode = code] = this.seenCodes
    if (!this.chosenCodes && code !== firstCode) throw severalCodesError(firstCode, code)
    this.seenCodes.add(code)
    if (!this.motifs.includes(motif)) this.motifs.push(motif)
    const codeIndex = this.chosenCodes ? this.chosenCodes.indexOf(code) : 0
    const label = { codeBit: codeIndex < 0 ? 0 : 1 << codeIndex, motif: this.motifs.indexOf(motif) }
    this.labels.set(text, label)
    return label
  }

  private moveTo(contig: string, position: number): void {
    if (position === this.position && contig === this.contig) return
    this.finishPosition()
    if (contig !== this.contig) this.writer.startContig(contig)
    this.contig = contig
    this.position = position
  }

  private addRow({ codeBit, motif }: TrackLabel, strand: number, valid: number, modified: number): void {
    this.rowCount++
    const isOtherStrand = this.onlyStrand >= 0 && strand !== this.onlyStrand
    if (codeBit === 0 || valid === 0 || isOtherStrand) return
    for (let i = 0; i < this.sumCount; i++) {
      const sum = this.sums[i]
      if (sum.strand !== strand || sum.motif !== motif || (sum.codeBits & codeBit) !== 0) continue
      if (sum.valid !== valid || sum.modified + modified > valid) throw this.unequalCodesError()
      sum.codeBits |= codeBit
      sum.modified += modified
      return
    }
    if (this.sumCount === this.sums.length) this.sums.push(new RowSum())
    const sum = this.sums[this.sumCount++]
    sum.strand = strand
    sum.motif = motif
    sum.codeBits = codeBit
    sum.valid = valid
    sum.modified = modified
  }

  private unequalCodesError(): ModstreamError {
    const problem = `the rows at ${this.contig}:${this.position} do not count the same valid calls, so their codes cannot be added up`
    return new ModstreamError('bad-input', problem, { remedy: 'Write a track for each code.' })
  }

  /** Writes the value of the sum with the most valid calls, or of the first of those that tie. */
  private finishPosition(): void {
    const { sums, sumCount } = this
    if (sumCount === 0) return
    let best = sums[0]
    for (let i = 1; i < sumCount; i++) {
      if (sums[i].valid > best.valid) best = sums[i]
    }
    if (sumCount > 1) this.countLeftOut(best)
    // Both steps are rounded to 32 bits, as in modkit.
    const percent = Math.fround(100 * Math.fround(best.modified / best.valid))
    const isNegated = this.options.negativeStrandValues && best.strand === Row.MINUS && percent > 0
    this.writer.add(this.position, isNegated ? -percent : percent)
    this.sumCount = 0
  }

  /** A row that is only repeated, as for a second motif, is no loss. */
  private countLeftOut(best: RowSum): void {
    const sums = this.sums.slice(0, this.sumCount)
    const hasOtherStrand = sums.some(({ strand }) => strand !== best.strand)
    const hasOtherCounts = sums.some(({ valid, modified }) => valid !== best.valid || modified !== best.modified)
    if (hasOtherStrand) this.positionsWithBothStrands++
    else if (hasOtherCounts) this.positionsWithUnequalRows++
  }
}
