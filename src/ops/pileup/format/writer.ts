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

/** How far the rows of one contig have been printed into `rowBuffer`. */
export interface PrintState {
  readonly rows: Int32Array
  /** The rows [row, endRow) are left. */
  row: number
  readonly endRow: number
  /** Where the next row's text goes. No row is started at or after `cursorLimit`. */
  cursor: number
  readonly cursorLimit: number
  readonly contig: PackedText
  /** The text of each label, on each strand. */
  readonly labels: readonly PackedText[]
}

/** One way to print a row. Its fixed text is made once for each contig, and for each label and strand. */
export interface RowFormat {
  readonly header: string
  /** The most bytes of fixed text in a row, apart from its contig and label texts. */
  readonly fixedBytes: number
  contigText(name: string): string
  labelText(label: Label, strand: string): string
  /** Writes the row that starts at `row` into the `rowBuffer` buffer at `cursor`, and returns where its text ends. */
  put(cursor: number, rows: Int32Array, row: number, contig: PackedText, label: PackedText): number
  /** A faster way for ordinary rows. It prints as many as it can, and advances the state. */
  putRun?(state: PrintState): void
}

/** No format has more numbers in a row. */
const MAX_NUMBERS_PER_ROW = 16
/** Rows are printed this many bytes at a time, which stay in the fastest cache. */
const DRAFT_BYTES = 24 * KB
const STRAND_COUNT = STRAND_SIGNS.length

/** Where the rows end that have the same contig as the row at `firstRow`. */
function endOfContig(rows: Int32Array, firstRow: number): number {
  const contig = rows[firstRow + CONTIG]
  let row = firstRow
  while (row < rows.length && rows[row + CONTIG] === contig) row += ROW_LENGTH
  return row
}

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
      const endRow = endOfContig(rows, row)
      const state: PrintState = { rows, row, endRow, cursor: 0, cursorLimit, contig, labels: labelTexts }
      while (state.row < endRow) this.appendRows(state)
      row = endRow
    }
    return out.bytes.subarray(0, out.length)
  }

  /** Prints rows into `rowBuffer` until it reaches its limit, and appends them. */
  private appendRows(state: PrintState): void {
    const { format } = this
    const { rows, endRow, cursorLimit, contig, labels } = state
    state.cursor = 0
    do {
      const { row, cursor } = state
      format.putRun?.(state)
      if (state.row > row) continue
      const label = labels[STRAND_COUNT * rows[row + LABEL] + rows[row + STRAND]]
      state.cursor = format.put(cursor, rows, row, contig, label)
      state.row += ROW_LENGTH
    } while (state.row < endRow && state.cursor < cursorLimit)
    this.out.append(rowBuffer.subarray(0, state.cursor))
  }

  /** The text for each label and strand. Labels are only ever added, so only the new ones need to be made. */
  private labelTextsFor(labels: Labels): PackedText[] {
    if (labels !== this.labels) this.labelTexts = []
    this.labels = labels
    for (const label of labels.all.slice(this.labelTexts.length / STRAND_COUNT)) {
      // The list is replaced, not changed, so that a format can tell when its copy is out of date.
      this.labelTexts = [...this.labelTexts, ...STRAND_SIGNS.map(sign => packText(this.format.labelText(label, sign)))]
    }
    return this.labelTexts
  }
}
