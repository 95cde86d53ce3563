import { fractionOf } from '../../../core/numbers.ts'
import { fieldsOf, RowBatch } from '../../../io/table/table.ts'
import type { Syntax } from '../../../io/table/text.ts'
import { packText, putInteger, putPercent, putText } from '../../../io/text/draft.ts'
import type { Label } from '../sites/labels.ts'
import { CONTIG, LABEL, MODIFIED, ROW, START, STRAND, STRAND_SIGNS, VALID } from '../sites/rows.ts'
import type { SiteBatch } from '../sites/site.ts'
import { type RowFormat, totalOf } from './writer.ts'

const TYPES = {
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

export const SITE_FIELDS = fieldsOf<typeof TYPES>(TYPES)
const NAMES = SITE_FIELDS.map(field => field.name)
const FIRST_LABEL = NAMES.indexOf('strand')
const FIRST_NUMBER = NAMES.indexOf('valid_coverage')

/** Named columns, with both percent figures. `noMotif` stands where there is none. */
export function siteLines({ header, lead, text, end }: Syntax, noMotif: string | null): RowFormat {
  const before = NAMES.map(lead)
  const leads = before.slice(FIRST_NUMBER).map(packText)
  const [beforeEnd, lineEnd] = [packText(before[2]), packText(end)]
  const labelValues = ({ base, code, name, motif }: Label, strand: string): (string | null)[] => [
    strand,
    base,
    code,
    name,
    motif ?? noMotif,
  ]
  return {
    header: header(NAMES),
    fixedBytes: [...leads, beforeEnd, lineEnd].reduce((sum, { length }) => sum + length, 0),
    contigText: name => `${before[0]}${text(name)}${before[1]}`,
    labelText: (label, strand) =>
      labelValues(label, strand)
        .map((value, i) => before[FIRST_LABEL + i] + text(value))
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

/** The same columns for Arrow, where the percent figures are not rounded. */
export function siteColumns(batch: SiteBatch): RowBatch<typeof TYPES> {
  const { rows, legend, length } = batch
  const field = (at: number): Int32Array => new Int32Array(length).map((_, i) => rows[i * ROW + at])
  const labels = field(LABEL)
  const labelled = (of: (label: Label) => string): { codes: Int32Array; labels: string[] } => ({
    codes: labels,
    labels: legend.labels.all.map(of),
  })
  const percent = (whole: (row: number) => number): Float32Array =>
    new Float32Array(length).map((_, i) => 100 * fractionOf(rows[i * ROW + MODIFIED], whole(i * ROW)))
  const names: string[] = []
  const contigs = field(CONTIG).map(
    (id, i, ids) => (i > 0 && id === ids[i - 1] ? names.length : names.push(legend.contigs[id].name)) - 1,
  )
  return new RowBatch<typeof TYPES>(SITE_FIELDS, length, {
    chrom: { codes: contigs, labels: names },
    start: field(START),
    end: field(START).map(start => start + 1),
    strand: { codes: field(STRAND), labels: STRAND_SIGNS },
    base: labelled(label => label.base),
    mod_code: labelled(label => label.code),
    mod_name: labelled(label => label.name),
    motif: legend.labels.all[labels[0]].motif === undefined ? null : labelled(label => label.motif ?? ''),
    valid_coverage: field(VALID),
    percent_modified: percent(row => rows[row + VALID]),
    percent_modified_total: percent(row => totalOf(rows, row)),
    count_modified: field(MODIFIED),
    count_canonical: batch.column('canonical'),
    count_other_mod: batch.column('otherModified'),
    count_delete: batch.column('deleted'),
    count_fail: batch.column('failed'),
    count_diff: batch.column('different'),
    count_nocall: batch.column('noCall'),
  })
}
