import { fractionOf } from '../../../core/numbers.ts'
import { fieldsOf, RowBatch } from '../../../io/table/table.ts'
import type { Syntax } from '../../../io/table/text.ts'
import { packText, putInteger, putPercent, putText } from '../../../io/text/row-buffer.ts'
import type { Label } from '../sites/labels.ts'
import {
  CANONICAL,
  CONTIG,
  DELETED,
  DIFFERENT,
  FAILED,
  LABEL,
  MODIFIED,
  NO_CALL,
  OTHER,
  ROW_LENGTH,
  START,
  STRAND,
  STRAND_SIGNS,
  VALID,
} from '../sites/rows.ts'
import type { SiteBatch } from '../sites/site.ts'
import { type RowFormat, totalOf } from './writer.ts'

const COLUMN_TYPES = {
  chrom: 'text',
  start: 'int',
  end: 'int',
  strand: 'text',
  base: 'text',
  mod_code: 'text',
  mod_name: 'text',
  motif: 'text',
  valid_coverage: 'int',
  percent_modified: 'float',
  percent_modified_total: 'float',
  count_modified: 'int',
  count_canonical: 'int',
  count_other_mod: 'int',
  count_delete: 'int',
  count_fail: 'int',
  count_diff: 'int',
  count_nocall: 'int',
} as const

/** The columns of the TSV, JSON lines and Arrow outputs. */
export const SITE_FIELDS = fieldsOf<typeof COLUMN_TYPES>(COLUMN_TYPES)
const COLUMN_NAMES = SITE_FIELDS.map(field => field.name)
const FIRST_LABEL = COLUMN_NAMES.indexOf('strand')
const FIRST_NUMBER = COLUMN_NAMES.indexOf('valid_coverage')

/** The TSV or JSON lines format, with both percent figures. `noMotif` is printed for a site without a motif. */
export function siteLines({ header, lead, text, end }: Syntax, noMotif: string | null): RowFormat {
  // A prefix is the text before a value: a tab in TSV, and the key in JSON.
  const prefixes = COLUMN_NAMES.map(lead)
  const numberPrefixes = prefixes.slice(FIRST_NUMBER).map(packText)
  const endPrefix = packText(prefixes[COLUMN_NAMES.indexOf('end')])
  const lineEnd = packText(end)
  const [validPrefix, percentPrefix, totalPercentPrefix, ...countPrefixes] = numberPrefixes
  const labelValues = ({ base, code, name, motif }: Label, strand: string): (string | null)[] => [
    strand,
    base,
    code,
    name,
    motif ?? noMotif,
  ]
  return {
    header: header(COLUMN_NAMES),
    fixedBytes: [...numberPrefixes, endPrefix, lineEnd].reduce((sum, { length }) => sum + length, 0),
    contigText: name => `${prefixes[0]}${text(name)}${prefixes[1]}`,
    labelText: (label, strand) =>
      labelValues(label, strand)
        .map((value, i) => prefixes[FIRST_LABEL + i] + text(value))
        .join(''),
    put(from, rows, row, contig, label) {
      let cursor = putText(from, contig)
      cursor = putInteger(cursor, rows[row + START])
      cursor = putText(cursor, endPrefix)
      cursor = putInteger(cursor, rows[row + START] + 1)
      cursor = putText(cursor, label)
      cursor = putText(cursor, validPrefix)
      cursor = putInteger(cursor, rows[row + VALID])
      cursor = putText(cursor, percentPrefix)
      cursor = putPercent(cursor, rows[row + MODIFIED], rows[row + VALID])
      cursor = putText(cursor, totalPercentPrefix)
      cursor = putPercent(cursor, rows[row + MODIFIED], totalOf(rows, row))
      for (let field = MODIFIED; field < ROW_LENGTH; field++) {
        cursor = putText(cursor, countPrefixes[field - MODIFIED])
        cursor = putInteger(cursor, rows[row + field])
      }
      return putText(cursor, lineEnd)
    },
  }
}

/** The number at one offset of every row. */
function fieldColumn(rows: Int32Array, offset: number): Int32Array {
  const values = new Int32Array(rows.length / ROW_LENGTH)
  for (let i = 0; i < values.length; i++) values[i] = rows[i * ROW_LENGTH + offset]
  return values
}

/** A batch of sites as columns, for Arrow. The percent figures are not rounded. */
export function siteColumns(batch: SiteBatch): RowBatch<typeof COLUMN_TYPES> {
  const { rows, legend, length } = batch
  const field = (offset: number): Int32Array => fieldColumn(rows, offset)
  const labels = field(LABEL)
  const labelColumn = (textOf: (label: Label) => string): { codes: Int32Array; labels: string[] } => ({
    codes: labels,
    labels: legend.labels.all.map(textOf),
  })
  const ends = field(START)
  const percent = new Float32Array(length)
  const percentOfTotal = new Float32Array(length)
  for (let i = 0; i < length; i++) {
    const row = i * ROW_LENGTH
    ends[i]++
    percent[i] = 100 * fractionOf(rows[row + MODIFIED], rows[row + VALID])
    percentOfTotal[i] = 100 * fractionOf(rows[row + MODIFIED], totalOf(rows, row))
  }
  // Only the contigs of this batch are named, since a header can have very many.
  const names: string[] = []
  const contigs = field(CONTIG).map((id, i, ids) => {
    if (i === 0 || id !== ids[i - 1]) names.push(legend.contigs[id].name)
    return names.length - 1
  })
  return new RowBatch<typeof COLUMN_TYPES>(SITE_FIELDS, length, {
    chrom: { codes: contigs, labels: names },
    start: field(START),
    end: ends,
    strand: { codes: field(STRAND), labels: STRAND_SIGNS },
    base: labelColumn(label => label.base),
    mod_code: labelColumn(label => label.code),
    mod_name: labelColumn(label => label.name),
    motif: legend.labels.all[labels[0]].motif === undefined ? null : labelColumn(label => label.motif ?? ''),
    valid_coverage: field(VALID),
    percent_modified: percent,
    percent_modified_total: percentOfTotal,
    count_modified: field(MODIFIED),
    count_canonical: field(CANONICAL),
    count_other_mod: field(OTHER),
    count_delete: field(DELETED),
    count_fail: field(FAILED),
    count_diff: field(DIFFERENT),
    count_nocall: field(NO_CALL),
  })
}
