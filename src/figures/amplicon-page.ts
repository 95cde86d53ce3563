import { countWithNoun, withCommas } from '../core/numbers.ts'
import {
  dropoutsOf,
  type ReadsByStep,
  type SampleNumbers,
  type SampleSummary,
  statusOf,
} from '../ops/amplicons/sample-summary.ts'
import { COLOURS, COUNT_AXIS, chart, formatDepth, formatPercent, legend, positionScale } from './chart.ts'
import { renderPage } from './html-page.ts'
import { type Content, figure, grid, html, printable, section, table } from './markup.ts'
import { areaY, rect, ruleX, ruleY } from './plotting.ts'

/** Everything that the report of an amplicon run shows. */
export interface AmpliconReport {
  /** The contigs of the reference. */
  segments: readonly { length: number }[]
  /** Undefined if the run has no primer scheme. */
  amplicons: readonly { name: string }[] | undefined
  samples: readonly SampleSummary[]
  minDepth: number
  /** Labelled lines under the title, such as the reference's name. */
  sources: readonly (readonly [label: string, value: string])[]
  remarks: readonly string[]
}

/** A sample that did not fail, and so has a row in the charts. */
type Row = SampleSummary & { findings: SampleNumbers }

const MAX_DEPTH_CHARTS = 96
const MAX_AXIS_LABELS = 70
const MAX_LABEL_LENGTH = 22
const MAX_LISTED_DROPOUTS = 12
const MAX_WARNINGS = 30
/** With more amplicons than this, white lines between their columns would hide the colours. */
const MAX_SEPARATED_COLUMNS = 200
const ROW_HEIGHT = 20

/** The options of a chart that has a row for each sample. */
function rowChartOptions(rows: readonly Row[], marginBottom: number): object {
  return {
    width: 1060,
    height: 10 + ROW_HEIGHT * rows.length + marginBottom,
    marginTop: 10,
    marginLeft: 190,
    marginRight: 30,
    marginBottom,
    y: {
      domain: [rows.length - 0.5, -0.5],
      ticks: [...rows.keys()],
      tickFormat: (row: number) => printable(rows[row].name, 24),
      label: null,
    },
  }
}

/** The top and bottom of a box in a row, leaving a small gap to the next row. */
const rowExtent = (row: number): { y1: number; y2: number } => ({ y1: row - 0.44, y2: row + 0.44 })
const BOX_CHANNELS = { x1: 'x1', x2: 'x2', y1: 'y1', y2: 'y2', fill: 'colour' }

/** Says why a sample failed or has no consensus, if that is so. */
function problemRemark({ name, problem, findings }: SampleSummary): Content {
  // Folders are removed from paths, because reports are shared with other people.
  const failure = problem?.replace(/(^|\s)\/\S*\//g, '$1')
  const text = failure ?? (findings?.reason && `${findings.reason}.`)
  return text && html`<p class="remark"><b>${printable(name)}</b>: ${printable(text, 400)}</p>`
}

function samplesSection({ samples, amplicons, minDepth }: AmpliconReport): Content {
  type Column = [heading: string, cell: (sample: SampleSummary) => Content]
  // The numbers of a failed sample are left empty.
  const numbers = (heading: string, cell: (findings: SampleNumbers) => Content): Column => [
    heading,
    ({ findings }) => findings && cell(findings),
  ]
  const readCount = (heading: string, step: keyof ReadsByStep): Column =>
    numbers(heading, ({ reads }) => withCommas(reads[step]))

  const columns: Column[] = [
    ['Sample', ({ name }) => printable(name, 40)],
    ['Result', statusOf],
    readCount('#Reads', 'given'),
    readCount('#Passed', 'screened'),
  ]
  if (amplicons) columns.push(readCount('#Complete', 'complete'), readCount('#Kept', 'kept'))
  columns.push(
    readCount('#Aligned', 'aligned'),
    numbers('#Depth', ({ meanDepth }) => formatDepth(meanDepth)),
    numbers('#Called', ({ completeness }) => formatPercent(completeness)),
  )
  if (amplicons) columns.push(numbers('#Dropouts', findings => dropoutsOf(findings, minDepth).length))
  columns.push(numbers('#Variants', ({ consensusVariants, variants }) => `${consensusVariants} of ${variants}`))
  if (samples.some(({ clade }) => clade)) columns.push(['Clade', ({ clade }) => clade])

  const headings = columns.map(([heading]) => heading)
  const rows = samples.map(sample => columns.map(([, cell]) => cell(sample)))
  return section(
    'Samples',
    table(headings, rows),
    samples.map(problemRemark),
    html`<p class="note">A pair is one read. Passed is by length and quality${amplicons && '; complete reads have both primers; kept ones are left after downsampling'}. Called is the share of the reference at a depth of ${minDepth} or more. Variants are those in the consensus, of all in the VCF.</p>`,
  )
}

/** The parts of a sample's bar, from left to right. Each ends at the number of reads that were left after its step. */
const BAR_PARTS: { name: string; colour: string; step: keyof ReadsByStep }[] = [
  { name: 'Aligned', colour: COLOURS.blue, step: 'aligned' },
  { name: 'Not aligned', colour: COLOURS.black, step: 'kept' },
  { name: 'Left out by downsampling', colour: COLOURS.sky, step: 'complete' },
  { name: 'Not a complete amplicon', colour: COLOURS.orange, step: 'screened' },
  { name: 'Failed length or quality', colour: COLOURS.grey, step: 'given' },
]

function stepsSection(rows: readonly Row[]): Content {
  const boxes = rows
    .flatMap(({ findings: { reads } }, row) =>
      BAR_PARTS.map(({ colour, step }, i) => {
        const start = i === 0 ? 0 : reads[BAR_PARTS[i - 1].step]
        return { x1: start, x2: reads[step], colour, ...rowExtent(row) }
      }),
    )
    .filter(({ x1, x2 }) => x2 > x1)
  if (boxes.length === 0) return undefined
  const drawnParts = BAR_PARTS.filter(({ colour }) => boxes.some(box => box.colour === colour))
  return section(
    'Reads at each step',
    legend(drawnParts.map(({ name, colour }) => [name, colour])),
    chart('What became of the reads', {
      ...rowChartOptions(rows, 40),
      x: { label: 'Reads', grid: true, ...COUNT_AXIS },
      marks: [rect(boxes, BOX_CHANNELS), ruleX([0])],
    }),
  )
}

function dropoutList(names: readonly string[], ampliconCount: number): string {
  if (names.length === ampliconCount) return 'All'
  const listed = names.slice(0, MAX_LISTED_DROPOUTS).map(name => printable(name, 40))
  if (names.length > listed.length) listed.push(`and ${names.length - listed.length} more`)
  return listed.join(', ')
}

function dropoutSection(rows: readonly Row[], { amplicons, minDepth }: AmpliconReport): Content {
  if (!amplicons || rows.length === 0) return undefined
  const levels: [limit: number, label: string, colour: string][] = [
    [1, 'No reads', COLOURS.vermilion],
    [minDepth, `Under ${minDepth}`, COLOURS.orange],
    [10 * minDepth, `Under ${10 * minDepth}`, COLOURS.sky],
    [Infinity, `${10 * minDepth} or more`, COLOURS.blue],
  ]
  // Neighbouring cells of one colour become one box, which keeps the file small for a plate of many samples.
  const boxes = rows.flatMap(({ findings }, row) => {
    const colours = findings.amplicons.map(({ aligned }) => levels.find(([limit]) => aligned < limit)?.[2])
    const starts = [...colours.keys()].filter(i => colours[i] !== colours[i - 1])
    return starts.map((from, i) => ({
      x1: from - 0.5,
      x2: (starts[i + 1] ?? colours.length) - 0.5,
      colour: colours[from],
      ...rowExtent(row),
    }))
  })
  const columns = [...amplicons.keys()]
  const labelEvery = Math.ceil(amplicons.length / MAX_AXIS_LABELS)
  const labelLength = Math.min(MAX_LABEL_LENGTH, Math.max(...amplicons.map(({ name }) => name.length)))
  const separators = amplicons.length <= MAX_SEPARATED_COLUMNS ? columns.map(column => column + 0.5) : []
  const drawn = chart('Aligned reads of each amplicon', {
    // The labels are upright, and take about 7 pixels a letter.
    ...rowChartOptions(rows, 40 + 7 * labelLength),
    x: {
      domain: [-0.5, amplicons.length - 0.5],
      label: 'Amplicon',
      ticks: columns.filter(i => i % labelEvery === 0),
      tickFormat: (i: number) => printable(amplicons[i].name, MAX_LABEL_LENGTH),
      tickRotate: -90,
    },
    marks: [rect(boxes, BOX_CHANNELS), ruleX(separators, { stroke: '#fff' })],
  })
  const dropouts = rows
    .map(({ name, findings }) => ({ name, names: dropoutsOf(findings, minDepth) }))
    .filter(({ names }) => names.length > 0)
  return section(
    'Amplicon dropout',
    legend(levels.map(([, name, colour]) => [name, colour])),
    drawn,
    dropouts.length > 0 &&
      table(
        ['Sample', `Amplicons with under ${countWithNoun(minDepth, 'aligned read')}`],
        dropouts.map(({ name, names }) => [printable(name, 40), dropoutList(names, amplicons.length)]),
      ),
  )
}

function depthSection(rows: readonly Row[], { segments, minDepth }: AmpliconReport): Content {
  const covered = rows.filter(({ findings }) => findings.meanDepth > 0)
  // The segments are drawn end to end on one axis.
  const ends = segments.map((_, i) => segments.slice(0, i + 1).reduce((sum, { length }) => sum + length, 0))
  const size = ends[ends.length - 1]
  const figures = covered.slice(0, MAX_DEPTH_CHARTS).map(({ name, findings: { depths } }) => {
    const top = 10 ** Math.ceil(Math.log10(Math.max(2 * minDepth, ...depths)))
    const points = depths.map((depth, i) => ({
      position: ((i + 0.5) * size) / depths.length,
      depth: Math.max(1, depth),
    }))
    return figure(
      printable(name),
      chart(`Depth of ${printable(name)}`, {
        height: 150,
        x: positionScale(0, size, segments.length > 1 ? 'Position, segments end to end' : 'Position'),
        y: {
          type: 'log',
          label: 'Depth (log scale)',
          domain: [1, top],
          ...COUNT_AXIS,
          ticks: Array.from({ length: 1 + Math.log10(top) }, (_, power) => 10 ** power),
        },
        marks: [
          areaY(points, { x: 'position', y1: 1, y2: 'depth', fill: COLOURS.blue, fillOpacity: 0.6, curve: 'step' }),
          ruleY([minDepth], { strokeDasharray: '4 3' }),
          ruleX(ends.length <= MAX_AXIS_LABELS ? ends.slice(0, -1) : []),
        ],
      }),
    )
  })
  const more = covered.length > MAX_DEPTH_CHARTS && ` Only the first ${MAX_DEPTH_CHARTS} samples are drawn.`
  return (
    figures.length > 0 &&
    section(
      'Depth',
      grid(figures),
      html`<p class="note">The dashed line is the depth that a base needs to be called.${more}</p>`,
    )
  )
}

/** Returns the report of an amplicon run as one HTML file. */
export function ampliconPage(run: AmpliconReport): string {
  const { samples, sources, amplicons } = run
  const rows = samples.filter((sample): sample is Row => sample.findings !== undefined)
  const warnings = rows.flatMap(({ name, findings }) => findings.warnings.map(warning => `${name}: ${warning}`))
  const more = warnings.length > MAX_WARNINGS ? [`There are ${warnings.length - MAX_WARNINGS} more warnings.`] : []
  return renderPage({
    title: 'Amplicon run',
    facts: sources,
    tiles: [
      ['Samples', withCommas(samples.length)],
      ['With a consensus', withCommas(samples.filter(sample => statusOf(sample) === 'ok').length)],
      ['Reads', withCommas(rows.reduce((sum, { findings }) => sum + findings.reads.given, 0))],
      ['Amplicons', amplicons !== undefined && withCommas(amplicons.length)],
    ],
    remarks: [...run.remarks, ...warnings.slice(0, MAX_WARNINGS), ...more],
    sections: [samplesSection(run), dropoutSection(rows, run), stepsSection(rows), depthSection(rows, run)],
  })
}
