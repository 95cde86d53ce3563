import { draft, packText, putFields, putInteger, putPercent, putText, Thousands } from '../../../io/text/draft.ts'
import { MODIFIED, ROW, START, STRAND, STRAND_SIGNS, VALID } from '../sites/rows.ts'
import { type PercentOf, type RowFormat, totalOf } from './writer.ts'

const COLUMNS =
  'chrom chromStart chromEnd name score strand thickStart thickEnd color valid_coverage percent_modified ' +
  'count_modified count_canonical count_other_mod count_delete count_fail count_diff count_nocall'

const TAB = 9
const LF = 10
const COLOUR = packText('255,0,0\t')
const SIGNS = Uint8Array.from(STRAND_SIGNS, sign => sign.charCodeAt(0))

/** modkit's 18 columns. */
export function bedMethyl(percent: PercentOf): RowFormat {
  const ofTotal = percent === 'total'
  const positions = new Thousands()
  return {
    header: `${COLUMNS.replaceAll(' ', '\t')}\n`,
    fixedBytes: 32,
    contigText: name => `${name}\t`,
    labelText: ({ label }) => `${label}\t`,
    put(from, rows, row, contig, label) {
      const start = rows[row + START]
      const valid = rows[row + VALID]
      let at = putText(positions.putRange(putText(from, contig), start), label)
      at = putInteger(at, valid) + 1
      draft[at] = SIGNS[rows[row + STRAND]]
      draft[at + 1] = TAB
      at = putText(positions.putRange(at + 2, start), COLOUR)
      at = putPercent(putInteger(at, valid) + 1, rows[row + MODIFIED], ofTotal ? totalOf(rows, row) : valid)
      at = putFields(at + 1, rows, row + MODIFIED, row + ROW)
      draft[at - 1] = LF
      return at
    },
  }
}
