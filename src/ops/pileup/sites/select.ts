import { NO_BYTES } from '../../../core/bytes.ts'
import type { StrandedIntervals } from '../../../io/bed.ts'
import { touches } from '../../../io/genome/intervals.ts'
import { extentOn, type Span } from '../../../io/genome/span.ts'
import { baseIndex, complement } from '../../../modbam/bases.ts'
import { preferredCode } from '../../../modbam/codes.ts'
import { referenceBits } from '../../motif.ts'
import { readsReference } from '../options.ts'
import type { PileupScope } from '../scope.ts'
import { StrandCombiner } from './combine.ts'
import type { Labels } from './labels.ts'
import { CONTIG, LABEL, MINUS, PLUS, ROW, RowBuffer, START, STRAND } from './rows.ts'

/** The most reference that is fetched at once. */
const STRETCH = 2 ** 16

/** What is known of a counted row's label: the base that the reference must have for it, and its label in each motif. */
interface LabelRule {
  wanted: boolean
  base: number
  inMotif: number[]
}

function covers(intervals: StrandedIntervals | undefined, position: number, strand: number): boolean {
  return intervals !== undefined && touches(strand === PLUS ? intervals.plus : intervals.minus, position, position + 1)
}

/** Turns counted rows into the rows that were asked for: by BED, reference base and motif, and with strands combined. */
export class Selector {
  /** Rows that were left out because their partner on the other strand lies where the reads are not all known. */
  cutOff = 0
  /** Rows that went into a combined site whose other strand the BED intervals leave out. */
  halvedRows = 0
  private readonly scope: PileupScope
  private readonly labels: Labels
  private readonly window: Span
  private readonly known: Span
  private readonly bitsOf: Uint8Array
  private readonly combiner: StrandCombiner | undefined
  private readonly rules: LabelRule[] = []
  private readonly out = new RowBuffer()

  /** Whether rows need selecting at all. */
  static isNeeded({ settings }: PileupScope): boolean {
    return readsReference(settings) || settings.bed !== undefined || settings.excluded !== undefined
  }

  /** Sites are given for `window`. Inside `known`, no read is missing. */
  constructor(scope: PileupScope, labels: Labels, window: Span, known: Span) {
    const { options, motifs, combineStrands } = scope.settings
    this.scope = scope
    this.labels = labels
    this.window = window
    this.known = known
    this.bitsOf = referenceBits(options.mask === true)
    this.combiner = combineStrands
      ? new StrandCombiner(
          labels,
          motifs.map(motif => motif.name),
        )
      : undefined
  }

  /** Empties `counted`, and returns the finished rows. Unless `last`, those that may yet gain a partner wait. */
  async select(counted: RowBuffer, last: boolean): Promise<Int32Array> {
    const { settings, origin } = this.scope
    const reference = readsReference(settings) ? settings.options.reference : undefined
    const flank = Math.max(0, ...settings.motifs.map(motif => motif.length))
    const { values, length } = counted
    for (let from = 0, to = 0; from < length; from = to) {
      const contig = values[from + CONTIG]
      while (to < length && values[to + CONTIG] === contig && values[to + START] < values[from + START] + STRETCH)
        to += ROW
      const start = Math.max(0, values[from + START] - flank)
      const letters = await reference?.bases(
        origin.header.contigs[contig].name,
        start,
        values[to - ROW + START] + flank + 1,
      )
      this.selectStretch(values, from, to, letters ?? NO_BYTES, start)
    }
    counted.length = 0
    return this.out.take(last || !this.combiner || length === 0 ? undefined : this.settled(values, length - ROW))
  }

  /** Where the rows end that no row after the one at `newest` can add to. */
  private settled(values: Int32Array, newest: number): number {
    const { out } = this
    const open = values[newest + START] - this.scope.settings.margin
    let end = out.length
    while (
      end > 0 &&
      out.values[end - ROW + CONTIG] === values[newest + CONTIG] &&
      out.values[end - ROW + START] >= open
    )
      end -= ROW
    return end
  }

  private selectStretch(rows: Int32Array, from: number, to: number, letters: Uint8Array, lettersStart: number): void {
    const { out, bitsOf, combiner } = this
    const { motifs, modifiedBases } = this.scope.settings
    const contig = rows[from + CONTIG]
    const isSelected = this.bedTest(contig)
    const [low, high] = extentOn(this.window, contig)
    const [knownLow, knownHigh] = extentOn(this.known, contig)
    for (let row = from; row < to; row += ROW) {
      const position = rows[row + START]
      const strand = rows[row + STRAND]
      const at = position - lettersStart
      if (isSelected && !isSelected(position, strand)) continue
      const rule = this.rules[rows[row + LABEL]] ?? this.addRule(rows[row + LABEL])
      if (
        modifiedBases &&
        !(rule.wanted && bitsOf[letters[at]] === 1 << (strand === PLUS ? rule.base : complement(rule.base)))
      )
        continue
      if (motifs.length === 0) out.addCopy(rows, row)
      for (let m = 0; m < motifs.length; m++) {
        if (!motifs[m].matches(letters, at, strand, bitsOf)) continue
        if (!combiner) {
          const copy = out.addCopy(rows, row)
          out.values[copy + LABEL] = rule.inMotif[m]
          continue
        }
        const plus = strand === PLUS ? position : position - motifs[m].partnerShift
        const minus = plus + motifs[m].partnerShift
        if (plus < low || plus >= high) continue
        if (minus < knownLow || minus >= knownHigh) {
          this.cutOff++
          continue
        }
        combiner.add(out, rows, row, plus, rule.inMotif[m])
        if (isSelected && !(strand === PLUS ? isSelected(minus, MINUS) : isSelected(plus, PLUS))) this.halvedRows++
      }
    }
  }

  /** Whether the included and excluded intervals keep a position and strand; undefined if they keep all. */
  private bedTest(contig: number): ((position: number, strand: number) => boolean) | undefined {
    const { bed } = this.scope.settings
    const included = this.scope.intervals(contig)
    const excluded = this.scope.excludedIntervals(contig)
    if (!bed && !excluded) return undefined
    return (position, strand) => (!bed || covers(included, position, strand)) && !covers(excluded, position, strand)
  }

  private addRule(id: number): LabelRule {
    const { motifs, modifiedBases = [], options } = this.scope.settings
    const label = this.labels.all[id]
    const base = baseIndex(label.base)
    this.rules[id] = {
      wanted: modifiedBases.some(
        mod =>
          mod.base === base &&
          (options.combineMods || mod.code === undefined || mod.code === preferredCode(label.code)),
      ),
      base,
      inMotif: motifs.map(({ name }) =>
        this.labels.idOf(base, label.code, name, motifs.length > 1 ? `${label.code},${name}` : label.code),
      ),
    }
    return this.rules[id]
  }
}
