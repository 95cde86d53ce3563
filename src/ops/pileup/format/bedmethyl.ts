import { packText, putInteger, putPercent, putText } from '../../../io/text/numbers.ts'
import {
  CANONICAL,
  DELETED,
  DIFFERENT,
  FAILED,
  MODIFIED,
  NO_CALL,
  START,
  STRAND,
  STRAND_SIGNS,
  VALID,
} from '../sites/rows.ts'
import { type PercentOf, type RowFormat, totalOf } from './writer.ts'

const COLUMNS =
  'chrom chromStart chromEnd name score strand thickStart thickEnd color valid_coverage percent_modified ' +
  'count_modified count_canonical count_other_mod count_delete count_fail count_diff count_nocall'

const TAB = 9
const LF = 10
const COLOUR = packText('255,0,0\t')
/** Each strand's sign and a tab. */
const STRAND_FIELDS = Uint16Array.from(STRAND_SIGNS, sign => sign.charCodeAt(0) | (TAB << 8))

function putField(view: DataView, at: number, value: number): number {
  const end = putInteger(view, at, value)
  view.setUint8(end, TAB)
  return end + 1
}

/** modkit's 18 columns. */
export function bedMethyl(percent: PercentOf): RowFormat {
  const ofTotal = percent === 'total'
  return {
    header: `${COLUMNS.replaceAll(' ', '\t')}\n`,
    fixedBytes: 32,
    contigText: name => `${name}\t`,
    labelText: ({ label }) => `${label}\t`,
    put(view, from, rows, row, contig, label) {
      const start = rows[row + START]
      const valid = rows[row + VALID]
      const modified = rows[row + MODIFIED]
      let at = putText(view, from, contig)
      at = putField(view, at, start)
      at = putField(view, at, start + 1)
      at = putText(view, at, label)
      at = putField(view, at, valid)
      view.setUint16(at, STRAND_FIELDS[rows[row + STRAND]], true)
      at = putField(view, at + 2, start)
      at = putField(view, at, start + 1)
      at = putText(view, at, COLOUR)
      at = putField(view, at, valid)
      at = putPercent(view, at, modified, ofTotal ? totalOf(rows, row) : valid)
      view.setUint8(at, TAB)
      at = putField(view, at + 1, modified)
      at = putField(view, at, rows[row + CANONICAL])
      at = putField(view, at, valid - modified - rows[row + CANONICAL])
      at = putField(view, at, rows[row + DELETED])
      at = putField(view, at, rows[row + FAILED])
      at = putField(view, at, rows[row + DIFFERENT])
      at = putField(view, at, rows[row + NO_CALL])
      view.setUint8(at - 1, LF)
      return at
    },
  }
}
