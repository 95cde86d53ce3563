import { ByteWriter } from '../../../core/byte-writer.ts'
import { DRAFT_BYTES, draft, NUMBER_BYTES, type PackedText, packText, SPILL } from '../../../io/text/draft.ts'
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
  /** Writes the row that starts at `row` into the draft at `at`, and returns where its text ends. */
  put(at: number, rows: Int32Array, row: number, contig: PackedText, label: PackedText): number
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

  /** The text is lent: it holds until the next call. */
  write(batch: SiteBatch): Uint8Array {
    const { rows, legend } = batch
    const { format, out } = this
    const labelTexts = this.textsOf(legend.labels)
    const longestLabel = labelTexts.reduce((longest, text) => Math.max(longest, text.length), 0)
    out.length = 0
    for (let row = 0; row < rows.length; ) {
      const id = rows[row + CONTIG]
      const contig = packText(format.contigText(legend.contigs[id].name))
      const full = DRAFT_BYTES - (contig.length + longestLabel + format.fixedBytes + NUMBERS * NUMBER_BYTES + SPILL)
      let at = 0
      do {
        at = format.put(at, rows, row, contig, labelTexts[3 * rows[row + LABEL] + rows[row + STRAND]])
        row += ROW
      } while (row < rows.length && rows[row + CONTIG] === id && at < full)
      out.append(draft.subarray(0, at))
    }
    return out.bytes.subarray(0, out.length)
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
