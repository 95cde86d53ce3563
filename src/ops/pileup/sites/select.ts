import { NO_BYTES } from '../../../core/bytes.ts'
import type { StrandedIntervals } from '../../../io/bed.ts'
import { overlapsAny } from '../../../io/genome/intervals.ts'
import { extentOn, type Span } from '../../../io/genome/span.ts'
import { baseIndex, complement } from '../../../modbam/bases.ts'
import { preferredCode } from '../../../modbam/codes.ts'
import { referenceBits } from '../../motif.ts'
import { readsReference } from '../options.ts'
import type { PileupScope } from '../scope.ts'
import { StrandCombiner } from './combine.ts'
import type { Labels } from './labels.ts'
import { CONTIG, LABEL, MINUS, PLUS, ROW_LENGTH, RowBuffer, START, STRAND } from './rows.ts'

/** The longest stretch of the reference that is fetched at once. */
const MAX_FETCHED_BASES = 2 ** 16

interface SelectorSpans {
  /** The span to give sites for. */
  readonly window: Span
  /** The span in which no read is missing. */
  readonly known: Span
}

/** How to select the rows that have one label. */
interface LabelRule {
  /** Whether `modifiedBases` names this base and code. */
  wanted: boolean
  /** The base that the reference must have, on the row's strand. */
  base: number
  /** The label that the row gets for each motif. */
  motifLabels: number[]
}

/** The end of the run of rows, starting at `from`, that one fetch of the reference can serve. */
function endOfStretch(rows: Int32Array, from: number, length: number): number {
  const contig = rows[from + CONTIG]
  const limit = rows[from + START] + MAX_FETCHED_BASES
  let end = from
  while (end < length && rows[end + CONTIG] === contig && rows[end + START] < limit) end += ROW_LENGTH
  return end
}

function covers(intervals: StrandedIntervals | undefined, position: number, strand: number): boolean {
  return (
    intervals !== undefined && overlapsAny(strand === PLUS ? intervals.plus : intervals.minus, position, position + 1)
  )
}

/** Turns counted rows into the rows that were asked for: by BED, reference base and motif, and with strands combined. */
export class Selector {
  /** The number of rows left out because reads may be missing at their partner on the other strand. */
  cutOff = 0
  /** Rows that went into a combined site whose other strand the BED intervals leave out. */
  halvedRows = 0
  private readonly scope: PileupScope
  private readonly labels: Labels
  private readonly spans: SelectorSpans
  private readonly letterBits: Uint8Array
  private readonly combiner: StrandCombiner | undefined
  private readonly rules: LabelRule[] = []
  private readonly out = new RowBuffer()

  /** Whether rows need selecting at all. */
  static isNeeded({ settings }: PileupScope): boolean {
    return readsReference(settings) || settings.bed !== undefined || settings.excluded !== undefined
  }

  constructor(scope: PileupScope, labels: Labels, spans: SelectorSpans) {
    const { options, motifs, combineStrands } = scope.settings
    this.scope = scope
    this.labels = labels
    this.spans = spans
    this.letterBits = referenceBits(options.mask === true)
    this.combiner = combineStrands
      ? new StrandCombiner(
          labels,
          motifs.map(motif => motif.name),
        )
      : undefined
  }

  /**
   * Empties `counted`, and returns the selected rows. Unless `isLast`, rows whose partner on the other strand may still
   * come are held back for the next call.
   */
  async select(counted: RowBuffer, isLast: boolean): Promise<Int32Array> {
    const { settings, origin } = this.scope
    const reference = readsReference(settings) ? settings.options.reference : undefined
    const flank = Math.max(0, ...settings.motifs.map(motif => motif.length))
    const { values, length } = counted
    let from = 0
    while (from < length) {
      const to = endOfStretch(values, from, length)
      const contigName = origin.header.contigs[values[from + CONTIG]].name
      const start = Math.max(0, values[from + START] - flank)
      const end = values[to - ROW_LENGTH + START] + flank + 1
      const letters = await reference?.bases(contigName, start, end)
      this.selectRows(values, from, to, letters ?? NO_BYTES, start)
      from = to
    }
    counted.length = 0
    if (isLast || !this.combiner || length === 0) return this.out.take()
    return this.out.take(this.endOfFinishedRows(values, length - ROW_LENGTH))
  }

  /** The index in `out` before which rows are final, given that all later counted rows follow the one at `newest`. */
  private endOfFinishedRows(values: Int32Array, newest: number): number {
    const { out } = this
    const firstOpenPosition = values[newest + START] - this.scope.settings.margin
    let end = out.length
    while (
      end > 0 &&
      out.values[end - ROW_LENGTH + CONTIG] === values[newest + CONTIG] &&
      out.values[end - ROW_LENGTH + START] >= firstOpenPosition
    ) {
      end -= ROW_LENGTH
    }
    return end
  }

  /** Selects from the rows [from, to) into `out`. `letters` is the reference from the position `lettersStart` on. */
  private selectRows(rows: Int32Array, from: number, to: number, letters: Uint8Array, lettersStart: number): void {
    const { out, letterBits, combiner } = this
    const { motifs, modifiedBases } = this.scope.settings
    const contig = rows[from + CONTIG]
    const isSelected = this.bedTest(contig)
    const [low, high] = extentOn(this.spans.window, contig)
    const [knownLow, knownHigh] = extentOn(this.spans.known, contig)
    for (let row = from; row < to; row += ROW_LENGTH) {
      const position = rows[row + START]
      const strand = rows[row + STRAND]
      const letterIndex = position - lettersStart
      if (isSelected && !isSelected(position, strand)) continue
      const rule = this.rules[rows[row + LABEL]] ?? this.addRule(rows[row + LABEL])
      if (modifiedBases) {
        const referenceBase = strand === PLUS ? rule.base : complement(rule.base)
        if (!rule.wanted || letterBits[letters[letterIndex]] !== 1 << referenceBase) continue
      }
      if (motifs.length === 0) out.addCopy(rows, row)
      for (let motifIndex = 0; motifIndex < motifs.length; motifIndex++) {
        if (!motifs[motifIndex].matches(letters, letterIndex, strand, letterBits)) continue
        if (!combiner) {
          const copy = out.addCopy(rows, row)
          out.values[copy + LABEL] = rule.motifLabels[motifIndex]
          continue
        }
        const plus = strand === PLUS ? position : position - motifs[motifIndex].partnerShift
        const minus = plus + motifs[motifIndex].partnerShift
        if (plus < low || plus >= high) continue
        if (minus < knownLow || minus >= knownHigh) {
          this.cutOff++
          continue
        }
        combiner.add(out, rows, row, plus, rule.motifLabels[motifIndex])
        if (!isSelected) continue
        const isPartnerSelected = strand === PLUS ? isSelected(minus, MINUS) : isSelected(plus, PLUS)
        if (!isPartnerSelected) this.halvedRows++
      }
    }
  }

  /**
   * A test of whether the included and excluded intervals keep a position and strand, or undefined if they keep all.
   */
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
      motifLabels: motifs.map(({ name }) =>
        this.labels.idOf(base, label.code, name, motifs.length > 1 ? `${label.code},${name}` : label.code),
      ),
    }
    return this.rules[id]
  }
}
