import { packText, putFields, putInteger, putPercent, putText, rowBuffer } from '../../../io/text/row-buffer.ts'
import * as Row from '../sites/rows.ts'
import { putRun } from './bedmethyl-runs.ts'
import { type PercentOf, type RowFormat, totalOf } from './writer.ts'

const COLUMNS =
  'chrom chromStart chromEnd name score strand thickStart thickEnd color valid_coverage percent_modified ' +
  'count_modified count_canonical count_other_mod count_delete count_fail count_diff count_nocall'

const LF = 10

const COLOUR = packText('255,0,0\t')
const STRAND_TEXTS = Row.STRAND_SIGNS.map(sign => packText(`${sign}\t`))

/** Writes `position` and `position + 1`, each followed by a tab. */
function putRange(offset: number, position: number): number {
  return putInteger(putInteger(offset, position) + 1, position + 1) + 1
}

/** The bedMethyl format, with modkit's 18 columns. */
export function bedMethyl(percent: PercentOf): RowFormat {
  return {
    header: `${COLUMNS.replaceAll(' ', '\t')}\n`,
    fixedBytes: 32,
    contigText: name => `${name}\t`,
    labelText: ({ label }) => `${label}\t`,
    putRun: state => putRun(state, percent),
    put(from, rows, row, contig, label) {
      const start = rows[row + Row.START]
      const valid = rows[row + Row.VALID]
      // Each function returns where its text ends. A tab is left after each number, and adding 1 keeps that tab.
      let cursor = putText(from, contig)
      cursor = putRange(cursor, start)
      cursor = putText(cursor, label)
      cursor = putInteger(cursor, valid) + 1
      cursor = putText(cursor, STRAND_TEXTS[rows[row + Row.STRAND]])
      cursor = putRange(cursor, start)
      cursor = putText(cursor, COLOUR)
      cursor = putInteger(cursor, valid) + 1
      cursor = putPercent(cursor, rows[row + Row.MODIFIED], percent === 'total' ? totalOf(rows, row) : valid) + 1
      cursor = putFields(cursor, rows, row + Row.MODIFIED, row + Row.ROW_LENGTH)
      rowBuffer[cursor - 1] = LF
      return cursor
    },
  }
}
