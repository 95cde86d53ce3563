import { packText, putInteger, putPercent, putText } from '../../../io/text/draft.ts'
import type { Label } from '../sites/labels.ts'
import { MODIFIED, ROW, START, VALID } from '../sites/rows.ts'
import { type RowFormat, totalOf } from './writer.ts'

const LABEL_COLUMNS = ['strand', 'base', 'mod_code', 'mod_name', 'motif']
const COLUMNS = ['chrom', 'start', 'end', ...LABEL_COLUMNS].concat(
  ['valid_coverage', 'percent_modified', 'percent_modified_total', 'count_modified', 'count_canonical'],
  ['count_other_mod', 'count_delete', 'count_fail', 'count_diff', 'count_nocall'],
)

interface Syntax {
  header: string
  /** What comes before a column's value. */
  lead(column: string): string
  text(value: string | undefined): string
  end: string
}

/** Named columns, with both percent figures. */
function table({ header, lead, text, end }: Syntax): RowFormat {
  const leads = COLUMNS.slice(-10).map(column => packText(lead(column)))
  const [beforeEnd, lineEnd] = [packText(lead('end')), packText(end)]
  const labelValues = ({ base, code, name, motif }: Label, strand: string): (string | undefined)[] => [
    strand,
    base,
    code,
    name,
    motif,
  ]
  return {
    header,
    fixedBytes: [...leads, beforeEnd, lineEnd].reduce((sum, { length }) => sum + length, 0),
    contigText: name => `${lead('chrom')}${text(name)}${lead('start')}`,
    labelText: (label, strand) =>
      labelValues(label, strand)
        .map((value, i) => lead(LABEL_COLUMNS[i]) + text(value))
        .join(''),
    put(from, rows, row, contig, label) {
      let at = putInteger(putText(from, contig), rows[row + START])
      at = putInteger(putText(at, beforeEnd), rows[row + START] + 1)
      at = putInteger(putText(putText(at, label), leads[0]), rows[row + VALID])
      at = putPercent(putText(at, leads[1]), rows[row + MODIFIED], rows[row + VALID])
      at = putPercent(putText(at, leads[2]), rows[row + MODIFIED], totalOf(rows, row))
      for (let field = MODIFIED; field < ROW; field++)
        at = putInteger(putText(at, leads[3 + field - MODIFIED]), rows[row + field])
      return putText(at, lineEnd)
    },
  }
}

export function tsv(): RowFormat {
  const lead = (column: string): string => (column === COLUMNS[0] ? '' : '\t')
  return table({ header: `${COLUMNS.join('\t')}\n`, lead, text: value => value ?? '.', end: '\n' })
}

export function jsonLines(): RowFormat {
  const lead = (column: string): string => `${column === COLUMNS[0] ? '{' : ','}"${column}":`
  return table({ header: '', lead, text: value => JSON.stringify(value ?? null), end: '}\n' })
}
