import { ByteWriter } from '../../../core/byte-writer.ts'
import { KB } from '../../../core/limits.ts'
import {
  NUMBER_BYTES,
  OVERRUN_BYTES,
  type PackedText,
  packText,
  ROW_BUFFER_BYTES,
  rowBuffer,
} from '../../../io/text/row-buffer.ts'
import type { Label, Labels } from '../sites/labels.ts'
import { CONTIG, DIFFERENT, FAILED, LABEL, ROW_LENGTH, STRAND, STRAND_SIGNS, VALID } from '../sites/rows.ts'
import type { SiteBatch } from '../sites/site.ts'

/** The denominator of the percent modified: the `valid` calls, or the `total` with failed calls and other bases. */
export type PercentOf = 'valid' | 'total'

/** A row's valid calls, plus its failed calls and its reads with a different base. */
export const totalOf = (rows: Int32Array, row: number): number =>
  rows[row + VALID] + rows[row + FAILED] + rows[row + DIFFERENT]

/** One way to print a row. Its fixed text is made once for each contig, and for each label and strand. */
export interface RowFormat {
  readonly header: string
  /** The most bytes of fixed text in a row, apart from its contig and label texts. */
  readonly fixedBytes: number
  contigText(name: string): string
  labelText(label: Label, strand: string): string
  /** Writes the row that starts at `row` into the `rowBuffer` buffer at `cursor`, and returns where its text ends. */
  put(cursor: number, rows: Int32Array, row: number, contig: PackedText, label: PackedText): number
}

/** No format has more numbers in a row. */
const MAX_NUMBERS_PER_ROW = 16
/** Rows are printed this many bytes at a time, which stay in the fastest cache. */
const DRAFT_BYTES = 12 * KB
const STRAND_COUNT = STRAND_SIGNS.length

/** Prints batches in one format. */
export class RowWriter {
  private readonly format: RowFormat
  private readonly out = new ByteWriter()
  private labels: Labels | undefined
  private labelTexts: PackedText[] = []

  constructor(format: RowFormat) {
    this.format = format
  }

  /** Returns the text of a batch. It is valid only until the next call. */
  write(batch: SiteBatch): Uint8Array {
    const { rows, legend } = batch
    const { format, out } = this
    const labelTexts = this.labelTextsFor(legend.labels)
    const longestLabel = labelTexts.reduce((longest, text) => Math.max(longest, text.length), 0)
    out.length = 0
    let row = 0
    while (row < rows.length) {
      const contigId = rows[row + CONTIG]
      const contig = packText(format.contigText(legend.contigs[contigId].name))
      const longestRow =
        contig.length + longestLabel + format.fixedBytes + MAX_NUMBERS_PER_ROW * NUMBER_BYTES + OVERRUN_BYTES
      const cursorLimit = Math.min(DRAFT_BYTES, ROW_BUFFER_BYTES - longestRow)
      while (row < rows.length && rows[row + CONTIG] === contigId) row = this.appendRows(rows, row, contig, cursorLimit)
    }
    return out.bytes.subarray(0, out.length)
  }

  /** Prints rows of one contig into `rowBuffer` until it reaches a limit, and appends them. Returns the next row. */
  private appendRows(rows: Int32Array, firstRow: number, contig: PackedText, cursorLimit: number): number {
    const { format, labelTexts } = this
    const contigId = rows[firstRow + CONTIG]
    let row = firstRow
    let cursor = 0
    do {
      const label = labelTexts[STRAND_COUNT * rows[row + LABEL] + rows[row + STRAND]]
      cursor = format.put(cursor, rows, row, contig, label)
      row += ROW_LENGTH
    } while (row < rows.length && rows[row + CONTIG] === contigId && cursor < cursorLimit)
    this.out.append(rowBuffer.subarray(0, cursor))
    return row
  }

  /** The text for each label and strand. Labels are only ever added, so only the new ones need to be made. */
  private labelTextsFor(labels: Labels): PackedText[] {
    if (labels !== this.labels) this.labelTexts = []
    this.labels = labels
    for (const label of labels.all.slice(this.labelTexts.length / STRAND_COUNT)) {
      for (const sign of STRAND_SIGNS) this.labelTexts.push(packText(this.format.labelText(label, sign)))
    }
    return this.labelTexts
  }
}
