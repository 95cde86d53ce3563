// Prints most rows of a bedMethyl, at twice the speed of `put` in bedmethyl.ts. Neighbouring rows have the same contig, and
// their positions differ only in the last three digits. So the text before those digits is made once for a run of rows.
//
// Text is moved eight bytes at a time, as doubles. io/table/text-pool.ts explains why that cannot change it.

import { smallIndex } from '../../../core/arrays.ts'
import { encodeText, viewOf } from '../../../core/bytes.ts'
import {
  type PackedText,
  paddedField,
  putInteger,
  putPercent,
  putShare,
  putSmallField,
  putText,
  rowBuffer,
  rowView,
} from '../../../io/text/row-buffer.ts'
import * as Row from '../sites/rows.ts'
import { type PercentOf, type PrintState, totalOf } from './writer.ts'

const WORD_BYTES = 8
/** Rows with a longer contig name or label, or with a later label, are left to `put`. */
const MAX_PREFIX_WORDS = 16
const MAX_LABEL_WORDS = 2
const MAX_LABELS = 64
/** Every count of a row in a run is below this. It is a power of two, so that one test serves them all. */
const COUNT_LIMIT = 512
/** The last three digits of a row's start are below this, so that its end has the same thousands. */
const LAST_DIGITS_LIMIT = 999

const LF = 10
const COLOUR = viewOf(encodeText('255,0,0\t')).getFloat64(0, true)
/** The signs of the strands, one to a byte. */
const SIGNS = viewOf(encodeText(Row.STRAND_SIGNS.join('').padEnd(4))).getInt32(0, true)
const TAB_IN_SECOND_BYTE = 0x0900
/** "0\t0\t" and "0\t0\n". Adding a number below 10 to one of their zeros prints that number. */
const TWO_ZEROS = 0x09300930
const TWO_ZEROS_AND_LF = 0x0a300930

/** What the rows of a run share. */
interface Run {
  /** The position whose last three digits are 000. */
  firstPosition: number
  prefixLength: number
  thousandsLength: number
  percent: PercentOf
}

/** The contig, a tab, and the thousands of the position. */
const prefixWords = new Float64Array(MAX_PREFIX_WORDS)
const thousandsWord = new Float64Array(1)
const labelWords = new Float64Array(MAX_LABELS * MAX_LABEL_WORDS)
/** The length of each label's text, or 0 if it is too long. */
const labelLengths = new Int32Array(MAX_LABELS)
/** Whose texts those two hold. */
let loadedLabels: readonly PackedText[] | undefined

/** Copies the text [start, end) of `rowBuffer` into `words`, from the index `first` on. */
function keepWords(start: number, end: number, words: Float64Array, first: number): void {
  rowView.setFloat64(end, 0, true)
  for (let i = 0; start + WORD_BYTES * i < end; i++) words[first + i] = rowView.getFloat64(start + WORD_BYTES * i, true)
}

/** The free part of `rowBuffer`, from the cursor on, serves as working space here and in `putRun`. */
function loadLabels({ labels, cursor }: PrintState): void {
  labelLengths.fill(0)
  for (let label = 0; label < Math.min(MAX_LABELS, labels.length / Row.STRAND_SIGNS.length); label++) {
    const text = labels[label * Row.STRAND_SIGNS.length]
    if (text.length > MAX_LABEL_WORDS * WORD_BYTES) continue
    keepWords(cursor, putText(cursor, text), labelWords, MAX_LABEL_WORDS * label)
    labelLengths[label] = text.length
  }
  loadedLabels = labels
}

/** Writes the valid coverage, the percent modified of all the row's reads, and the modified count. */
function putShareOfTotal(offset: number, rows: Int32Array, row: number): number {
  const percentAt = putInteger(offset, rows[row + Row.VALID]) + 1
  const modifiedAt = putPercent(percentAt, rows[row + Row.MODIFIED], totalOf(rows, row)) + 1
  return putInteger(modifiedAt, rows[row + Row.MODIFIED]) + 1
}

function putRows(state: PrintState, run: Run): void {
  const { rows } = state
  // `| 0` has each number checked once here, and not at each use in the loop.
  const endRow = state.endRow | 0
  const cursorLimit = state.cursorLimit | 0
  const firstPosition = run.firstPosition | 0
  const prefixLength = run.prefixLength | 0
  const thousandsLength = run.thousandsLength | 0
  const isPercentOfTotal = run.percent === 'total'
  const thousands = thousandsWord[0]
  let row = smallIndex(state.row)
  let cursor = state.cursor | 0
  for (; row < endRow && cursor < cursorLimit; row = smallIndex(row + Row.ROW_LENGTH)) {
    // All the fields are read first, because V8 checks the array again after each write to the buffer.
    const lastDigits = (rows[row + Row.START] - firstPosition) | 0
    const strand = rows[row + Row.STRAND]
    const label = rows[row + Row.LABEL]
    const valid = rows[row + Row.VALID]
    const modified = rows[row + Row.MODIFIED]
    const canonical = rows[row + Row.CANONICAL]
    const other = rows[row + Row.OTHER]
    const deleted = rows[row + Row.DELETED]
    const failed = rows[row + Row.FAILED]
    const different = rows[row + Row.DIFFERENT]
    const noCall = rows[row + Row.NO_CALL]
    const lastCounts = deleted | failed | different | noCall
    // `>>> 0` makes a negative number huge, so each comparison tests both ends of a range.
    if (lastDigits >>> 0 >= LAST_DIGITS_LIMIT || (valid | canonical | other | lastCounts) >>> 0 >= COUNT_LIMIT) break
    const labelLength = label < MAX_LABELS ? labelLengths[label] : 0
    if (labelLength === 0) break
    const startDigits = paddedField(lastDigits)
    const endDigits = paddedField(lastDigits + 1)

    cursor = putPrefix(cursor, prefixLength)
    rowView.setInt32(cursor, startDigits, true)
    cursor = putPosition((cursor + 4) | 0, thousands, thousandsLength, endDigits)
    rowView.setFloat64(cursor, labelWords[label << 1], true)
    if (labelLength > WORD_BYTES) rowView.setFloat64(cursor + WORD_BYTES, labelWords[(label << 1) | 1], true)
    cursor = putSmallField((cursor + labelLength) | 0, valid)
    rowView.setInt32(cursor, ((SIGNS >> (strand << 3)) & 0xff) | TAB_IN_SECOND_BYTE, true)
    cursor = putPosition((cursor + 2) | 0, thousands, thousandsLength, startDigits)
    cursor = putPosition(cursor, thousands, thousandsLength, endDigits)
    rowView.setFloat64(cursor, COLOUR, true)
    cursor = (cursor + WORD_BYTES) | 0
    cursor = (isPercentOfTotal ? putShareOfTotal(cursor, rows, row) : putShare(cursor, modified, valid)) | 0
    cursor = putSmallField(putSmallField(cursor, canonical), other)
    const areSingleDigits = lastCounts < 8
    if (areSingleDigits) {
      rowView.setInt32(cursor, TWO_ZEROS | deleted | (failed << 16), true)
      rowView.setInt32((cursor + 4) | 0, TWO_ZEROS_AND_LF | different | (noCall << 16), true)
      cursor = (cursor + 8) | 0
    } else {
      cursor = putSmallField(putSmallField(putSmallField(putSmallField(cursor, deleted), failed), different), noCall)
      rowBuffer[cursor - 1] = LF
    }
  }
  state.row = row
  state.cursor = cursor
}

function putPrefix(offset: number, length: number): number {
  rowView.setFloat64(offset, prefixWords[0], true)
  for (let i = 1; i << 3 < length; i = (i + 1) | 0) rowView.setFloat64((offset + (i << 3)) | 0, prefixWords[i], true)
  return (offset + length) | 0
}

/** Writes a position, as its thousands and its last three digits, and a tab. */
function putPosition(offset: number, thousands: number, thousandsLength: number, lastDigits: number): number {
  const digitsAt = (offset + thousandsLength) | 0
  rowView.setFloat64(offset, thousands, true)
  rowView.setInt32(digitsAt, lastDigits, true)
  return (digitsAt + 4) | 0
}

/** Prints the next rows, for as long as they lie in one thousand of positions and are ordinary. It may print none. */
export function putRun(state: PrintState, percent: PercentOf): void {
  const { rows, row, cursor, contig } = state
  const thousands = Math.trunc(rows[row + Row.START] / 1000)
  if (thousands === 0 || contig.length > (MAX_PREFIX_WORDS - 1) * WORD_BYTES) return
  if (loadedLabels !== state.labels) loadLabels(state)
  const thousandsAt = putText(cursor, contig)
  const end = putInteger(thousandsAt, thousands)
  keepWords(cursor, end, prefixWords, 0)
  keepWords(thousandsAt, end, thousandsWord, 0)
  putRows(state, {
    firstPosition: 1000 * thousands,
    prefixLength: end - cursor,
    thousandsLength: end - thousandsAt,
    percent,
  })
}
