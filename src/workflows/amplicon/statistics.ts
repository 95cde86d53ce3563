import { html } from '../../figures/markup.ts'
import { spreadsheetText } from '../../io/text/spreadsheet.ts'
import type { AmpliconFindings, AmpliconSample } from './options.ts'

export const statusOf = ({ state, findings }: AmpliconSample): string =>
  state === 'failed' ? 'failed' : findings?.reason ? 'no consensus' : 'ok'

export const dropoutsOf = ({ amplicons }: AmpliconFindings, minDepth: number): string[] =>
  amplicons.filter(({ aligned }) => aligned < minDepth).map(({ name }) => name)

type Cell = string | number | undefined

function rowOf(sample: AmpliconSample, minDepth: number): Record<string, Cell> {
  const { findings: found, clade, problem } = sample
  const rounded = (value: number | undefined, by = 1): Cell => value && Number((by * value).toFixed(2))
  return {
    status: statusOf(sample),
    platform: found?.platform,
    reads: found?.reads.given,
    passed_filters: found?.reads.screened,
    complete_amplicons: found?.amplicons.length ? found.reads.complete : undefined,
    kept: found?.reads.kept,
    aligned: found?.reads.aligned,
    mean_depth: rounded(found?.meanDepth),
    percent_complete: rounded(found?.completeness, 100),
    amplicon_dropouts: found?.amplicons.length ? dropoutsOf(found, minDepth).length : undefined,
    variants: found?.variants,
    consensus_variants: found?.consensusVariants,
    clade,
    reason: problem ?? found?.reason,
  }
}

function spreadsheetCell(cell: Cell): string {
  return typeof cell === 'string' ? spreadsheetText(cell) : `${cell ?? ''}`
}

export function samplesTable(samples: readonly AmpliconSample[], minDepth: number): string {
  const rows = samples.map(sample => ({ sample: sample.name, ...rowOf(sample, minDepth) }))
  const lines = [Object.keys(rows[0] ?? { sample: '' }), ...rows.map(row => Object.values<Cell>(row))]
  return lines.map(cells => `${cells.map(spreadsheetCell).join('\t')}\n`).join('')
}

/** MultiQC puts names and cells into its page as they are, and so reads them as HTML. */
const multiqcText = (text: string): string => html`${text}`.text

function multiqcRow(sample: AmpliconSample, minDepth: number): Record<string, Cell> {
  const cells = Object.entries(rowOf(sample, minDepth))
  return Object.fromEntries(
    cells.map(([column, cell]) => [column, typeof cell === 'string' ? multiqcText(cell) : cell]),
  )
}

/** MultiQC's custom content, for a file whose name ends in _mqc.json. */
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
