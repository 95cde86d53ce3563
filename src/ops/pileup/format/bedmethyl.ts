import { encodeText, viewOf } from '../../../core/bytes.ts'
import {
  putFields,
  putInteger,
  putPercent,
  putRange,
  putShare,
  putText,
  rowBuffer,
  rowView,
} from '../../../io/text/row-buffer.ts'
import * as Row from '../sites/rows.ts'
import { type PercentOf, type RowFormat, totalOf } from './writer.ts'

const COLUMNS =
  'chrom chromStart chromEnd name score strand thickStart thickEnd color valid_coverage percent_modified ' +
  'count_modified count_canonical count_other_mod count_delete count_fail count_diff count_nocall'

const LF = 10

// These texts are held as numbers, so that each takes one write.
const COLOUR = viewOf(encodeText('255,0,0\t')).getFloat64(0, true)
/** The signs of the strands, one to a byte. */
const SIGNS = viewOf(encodeText(Row.STRAND_SIGNS.join('').padEnd(4))).getInt32(0, true)
const TAB_IN_SECOND_BYTE = 0x0900
/** "0\t0\t". Adding a number below 10 to one of its zeros prints that number. */
const TWO_ZEROS = 0x09300930

/** Writes the valid coverage, the percent modified of all the row's reads, and the modified count. */
function putShareOfTotal(offset: number, rows: Int32Array, row: number): number {
  const percentAt = putInteger(offset, rows[row + Row.VALID]) + 1
  const modifiedAt = putPercent(percentAt, rows[row + Row.MODIFIED], totalOf(rows, row)) + 1
  return putInteger(modifiedAt, rows[row + Row.MODIFIED]) + 1
}

/** The bedMethyl format, with modkit's 18 columns. */
export function bedMethyl(percent: PercentOf): RowFormat {
  const isPercentOfTotal = percent === 'total'
  return {
    header: `${COLUMNS.replaceAll(' ', '\t')}\n`,
    fixedBytes: 32,
    contigText: name => `${name}\t`,
    labelText: ({ label }) => `${label}\t`,
    // V8 inlines only so much code into one function. This one is long enough to be compiled alone, with all its helpers.
    put(from, rows, row, contig, label) {
      // All the fields are read first, because V8 checks the array again after each write to the buffer.
      const start = rows[row + Row.START]
      const strand = rows[row + Row.STRAND]
      const valid = rows[row + Row.VALID]
      const modified = rows[row + Row.MODIFIED]
      const canonical = rows[row + Row.CANONICAL]
      const other = rows[row + Row.OTHER]
      const deleted = rows[row + Row.DELETED]
      const failed = rows[row + Row.FAILED]
      const different = rows[row + Row.DIFFERENT]
      const noCall = rows[row + Row.NO_CALL]
      // Each function returns where its text ends. A tab is left after each number, and adding 1 keeps that tab.
      let cursor = putText(from, contig)
      cursor = putRange(cursor, start)
      cursor = putText(cursor, label)
      cursor = putInteger(cursor, valid) + 1
      rowView.setInt32(cursor, ((SIGNS >> (strand << 3)) & 0xff) | TAB_IN_SECOND_BYTE, true)
      cursor = putRange(cursor + 2, start)
      rowView.setFloat64(cursor, COLOUR, true)
      cursor += 8
      cursor = isPercentOfTotal ? putShareOfTotal(cursor, rows, row) : putShare(cursor, modified, valid)
      cursor = putInteger(cursor, canonical) + 1
      cursor = putInteger(cursor, other) + 1
      const areSingleDigits = (deleted | failed | different | noCall) < 8
      if (areSingleDigits) {
        rowView.setInt32(cursor, TWO_ZEROS | deleted | (failed << 16), true)
        rowView.setInt32(cursor + 4, TWO_ZEROS | different | (noCall << 16), true)
        cursor += 8
      } else {
        cursor = putFields(cursor, rows, row + Row.DELETED, row + Row.ROW_LENGTH)
      }
      rowBuffer[cursor - 1] = LF
      return cursor
    },
  }
}
