import { html } from '../../figures/markup.ts'
import { spreadsheetText } from '../../io/text/spreadsheet.ts'
import { dropoutsOf, statusOf } from '../../ops/amplicons/sample-summary.ts'
import type { AmpliconSample } from './options.ts'

type Cell = string | number | undefined

function rowOf(sample: AmpliconSample, minDepth: number): Record<string, Cell> {
  const { findings, clade, problem } = sample
  const rounded = (value: number | undefined, factor = 1): Cell => value && Number((factor * value).toFixed(2))
  return {
    status: statusOf(sample),
    platform: findings?.platform,
    reads: findings?.reads.given,
    passed_filters: findings?.reads.screened,
    complete_amplicons: findings?.amplicons.length ? findings.reads.complete : undefined,
    kept: findings?.reads.kept,
    aligned: findings?.reads.aligned,
    mean_depth: rounded(findings?.meanDepth),
    percent_complete: rounded(findings?.completeness, 100),
    amplicon_dropouts: findings?.amplicons.length ? dropoutsOf(findings, minDepth).length : undefined,
    variants: findings?.variants,
    consensus_variants: findings?.consensusVariants,
    clade,
    reason: problem ?? findings?.reason,
  }
}

function spreadsheetCell(cell: Cell): string {
  return typeof cell === 'string' ? spreadsheetText(cell) : `${cell ?? ''}`
}

/** The text of samples.tsv: a header, and a line for each sample. */
export function samplesTable(samples: readonly AmpliconSample[], minDepth: number): string {
  const rows = samples.map(sample => ({ sample: sample.name, ...rowOf(sample, minDepth) }))
  const lines = [Object.keys(rows[0] ?? { sample: '' }), ...rows.map(row => Object.values<Cell>(row))]
  return lines.map(cells => `${cells.map(spreadsheetCell).join('\t')}\n`).join('')
}

/** MultiQC inserts names and cells into its page unescaped, so they are escaped here. */
const multiqcText = (text: string): string => html`${text}`.text

function multiqcRow(sample: AmpliconSample, minDepth: number): Record<string, Cell> {
  const cells = Object.entries(rowOf(sample, minDepth))
  return Object.fromEntries(
    cells.map(([column, cell]) => [column, typeof cell === 'string' ? multiqcText(cell) : cell]),
  )
}

/** The same table as MultiQC's custom content, for a file whose name ends in _mqc.json. */
export function multiqcTable(samples: readonly AmpliconSample[], minDepth: number): string {
  const section = {
    id: 'modstream_amplicon',
    section_name: 'modstream amplicon',
    description: 'The reads left after each step, and the consensus and variants of each sample.',
    plot_type: 'table',
    pconfig: { id: 'modstream_amplicon_table', title: 'modstream: amplicon samples' },
    data: Object.fromEntries(samples.map(sample => [multiqcText(sample.name), multiqcRow(sample, minDepth)])),
  }
  return `${JSON.stringify(section, undefined, 2)}\n`
}
