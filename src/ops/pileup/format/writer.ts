import { ByteWriter } from '../../../io/byte-writer.ts'
import { NUMBER_BYTES, type PackedText, packText, SPILL } from '../../../io/text/numbers.ts'
import type { Label, Labels } from '../sites/labels.ts'
import { CONTIG, DIFFERENT, FAILED, LABEL, ROW, STRAND, STRAND_SIGNS, VALID } from '../sites/rows.ts'
import type { SiteBatch } from '../sites/site.ts'

/** What the percent of modified calls is of: the `valid` calls, or the `total` with failed calls and other bases. */
export type PercentOf = 'valid' | 'total'

export const totalOf = (rows: Int32Array, row: number): number =>
  rows[row + VALID] + rows[row + FAILED] + rows[row + DIFFERENT]

/** One way to print a row. Its fixed text is made once for each contig, and for each label and strand. */
export interface RowFormat {
  readonly header: string
  /** Bytes of fixed text in a row, beside the two texts below. */
  readonly fixedBytes: number
  contigText(name: string): string
  labelText(label: Label, strand: string): string
  /** Writes the row that starts at `row`, and returns where its text ends. */
  put(view: DataView, at: number, rows: Int32Array, row: number, contig: PackedText, label: PackedText): number
}

/** No format has more numbers in a row. */
const NUMBERS = 16

/** Prints batches in one format. */
export class RowWriter {
  private readonly format: RowFormat
  private readonly out = new ByteWriter()
  private labels: Labels | undefined
  private labelTexts: PackedText[] = []

  constructor(format: RowFormat) {
    this.format = format
  }

  write({ rows, legend }: SiteBatch): Uint8Array {
    const { format, out } = this
    const labelTexts = this.textsOf(legend.labels)
    const longestLabel = labelTexts.reduce((longest, text) => Math.max(longest, text.length), 0)
    for (let from = 0, to = 0; from < rows.length; from = to) {
      while (to < rows.length && rows[to + CONTIG] === rows[from + CONTIG]) to += ROW
      const contig = packText(format.contigText(legend.contigs[rows[from + CONTIG]].name))
      out.reserve(
        ((to - from) / ROW) * (contig.length + longestLabel + format.fixedBytes + NUMBERS * NUMBER_BYTES + SPILL),
      )
      const { view } = out
      let at = out.length
      for (let row = from; row < to; row += ROW) {
        at = format.put(view, at, rows, row, contig, labelTexts[3 * rows[row + LABEL] + rows[row + STRAND]])
      }
      out.length = at
    }
    return out.take()
  }

  private textsOf(labels: Labels): PackedText[] {
    if (labels !== this.labels) this.labelTexts = []
    this.labels = labels
    for (const label of labels.all.slice(this.labelTexts.length / 3)) {
      for (const sign of STRAND_SIGNS) this.labelTexts.push(packText(this.format.labelText(label, sign)))
    }
    return this.labelTexts
  }
}
