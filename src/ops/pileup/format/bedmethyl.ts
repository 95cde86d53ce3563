import {
  PositionWriter,
  packText,
  putFields,
  putInteger,
  putPercent,
  putText,
  rowBuffer,
} from '../../../io/text/row-buffer.ts'
import { MODIFIED, ROW_LENGTH, START, STRAND, STRAND_SIGNS, VALID } from '../sites/rows.ts'
import { type PercentOf, type RowFormat, totalOf } from './writer.ts'

const COLUMNS =
  'chrom chromStart chromEnd name score strand thickStart thickEnd color valid_coverage percent_modified ' +
  'count_modified count_canonical count_other_mod count_delete count_fail count_diff count_nocall'

const TAB = 9
const LF = 10
const COLOUR = packText('255,0,0\t')
const STRAND_BYTES = Uint8Array.from(STRAND_SIGNS, sign => sign.charCodeAt(0))

/** The bedMethyl format, with modkit's 18 columns. */
export function bedMethyl(percent: PercentOf): RowFormat {
  const isPercentOfTotal = percent === 'total'
  const positions = new PositionWriter()
  return {
    header: `${COLUMNS.replaceAll(' ', '\t')}\n`,
    fixedBytes: 32,
    contigText: name => `${name}\t`,
    labelText: ({ label }) => `${label}\t`,
    put(from, rows, row, contig, label) {
      const start = rows[row + START]
      const valid = rows[row + VALID]
      const denominator = isPercentOfTotal ? totalOf(rows, row) : valid
      // Each function returns where its text ends. A tab is left after each number, and adding 1 keeps that tab.
      let cursor = putText(from, contig)
      cursor = positions.putRange(cursor, start)
      cursor = putText(cursor, label)
      cursor = putInteger(cursor, valid) + 1
      rowBuffer[cursor] = STRAND_BYTES[rows[row + STRAND]]
      rowBuffer[cursor + 1] = TAB
      cursor = positions.putRange(cursor + 2, start)
      cursor = putText(cursor, COLOUR)
      cursor = putInteger(cursor, valid) + 1
      cursor = putPercent(cursor, rows[row + MODIFIED], denominator) + 1
      cursor = putFields(cursor, rows, row + MODIFIED, row + ROW_LENGTH)
      rowBuffer[cursor - 1] = LF
      return cursor
    },
  }
}
