import { counted, grouped } from '../../core/numbers.ts'
import { COLOURS, chart, inDepth, inPercent, legend, positionScale } from '../../figures/chart.ts'
import { type Content, figure, grid, html, printable, section, table } from '../../figures/markup.ts'
import { areaY, rect, ruleX, ruleY } from '../../figures/plotting.ts'
import { COUNT_AXIS } from '../../figures/report/read-sections.ts'
import { pageOf } from '../../figures/shell.ts'
import type { AmpliconFindings, AmpliconSample } from './options.ts'
import { dropoutsOf, statusOf } from './statistics.ts'
import type { LoadedTarget } from './target.ts'

export interface RunFindings extends LoadedTarget {
  samples: readonly AmpliconSample[]
  minDepth: number
  sources: readonly (readonly [label: string, value: string])[]
  remarks: readonly string[]
}

type Row = AmpliconSample & { findings: AmpliconFindings }

const [MAX_DEPTH_CHARTS, MAX_LABELS, MAX_NAMED, MAX_REMARKS] = [96, 70, 12, 30]
const ROW_HEIGHT = 20

/** A chart with a row for each sample. */
function byRow(rows: readonly Row[], marginBottom: number): object {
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

const place = (row: number) => ({ y1: row - 0.44, y2: row + 0.44 })
const BOXES = { x1: 'x1', x2: 'x2', y1: 'y1', y2: 'y2', fill: 'colour' }

function samplesSection({ samples, amplicons, minDepth }: RunFindings): Content {
  const hasClades = samples.some(({ clade }) => clade)
  const rows = samples.map(sample => {
    const { findings: found, name, clade } = sample
    const { given, screened, complete, kept, aligned } = found?.reads ?? {}
    const counts = [given, screened, ...(amplicons ? [complete, kept] : []), aligned].map(
      count => count !== undefined && grouped(count),
    )
    const results = [
      found && inDepth(found.meanDepth),
      found && inPercent(found.completeness),
      ...(amplicons ? [found && dropoutsOf(found, minDepth).length] : []),
      found && `${found.consensusVariants} of ${found.variants}`,
    ]
    return [printable(name, 40), statusOf(sample), ...counts, ...results, ...(hasClades ? [clade] : [])]
  })
  const headings = [
    'Sample',
    'Result',
    '#Reads',
    '#Passed',
    ...(amplicons ? ['#Complete', '#Kept'] : []),
    '#Aligned',
    '#Depth',
    '#Called',
  ]
  return section(
    'Samples',
    table([...headings, ...(amplicons ? ['#Dropouts'] : []), '#Variants', ...(hasClades ? ['Clade'] : [])], rows),
    samples.map(({ name, problem, findings }) => {
      // A report is passed around, and so names no folder.
      const why = problem?.replace(/(^|\s)\/\S*\//g, '$1') ?? (findings?.reason && `${findings.reason}.`)
      return why && html`<p class="remark"><b>${printable(name)}</b>: ${printable(why, 400)}</p>`
    }),
    html`<p class="note">A pair is one read. Passed is by length and quality${amplicons && '; complete reads have both primers; kept ones are left after downsampling'}. Called is the share of the reference at a depth of ${minDepth} or more. Variants are those in the consensus, of all in the VCF.</p>`,
  )
}

function stepsSection(rows: readonly Row[]): Content {
  const fates: [string, string, (reads: AmpliconFindings['reads']) => number][] = [
    ['Aligned', COLOURS.blue, ({ aligned }) => aligned],
    ['Not aligned', COLOURS.black, ({ kept }) => kept],
    ['Left out by downsampling', COLOURS.sky, ({ complete }) => complete],
    ['Not a complete amplicon', COLOURS.orange, ({ screened }) => screened],
    ['Failed length or quality', COLOURS.grey, ({ given }) => given],
  ]
  const boxes = rows
    .flatMap(({ findings: { reads } }, row) =>
      fates.map(([, colour, end], i) => ({ x1: fates[i - 1]?.[2](reads) ?? 0, x2: end(reads), colour, ...place(row) })),
    )
    .filter(({ x1, x2 }) => x2 > x1)
  if (boxes.length === 0) return undefined
  return section(
    'Reads at each step',
    legend(
      fates.filter(([, colour]) => boxes.some(box => box.colour === colour)).map(([name, colour]) => [name, colour]),
    ),
    chart('What became of the reads', {
      ...byRow(rows, 40),
      x: { label: 'Reads', grid: true, ...COUNT_AXIS },
      marks: [rect(boxes, BOXES), ruleX([0])],
    }),
  )
}

function dropoutSection(rows: readonly Row[], { amplicons, minDepth }: RunFindings): Content {
  if (!amplicons || rows.length === 0) return undefined
  const levels: [number, string, string][] = [
    [1, 'No reads', COLOURS.vermilion],
    [minDepth, `Under ${minDepth}`, COLOURS.orange],
    [10 * minDepth, `Under ${10 * minDepth}`, COLOURS.sky],
    [Infinity, `${10 * minDepth} or more`, COLOURS.blue],
  ]
  // A box for each run of equal cells keeps a large plate small.
  const boxes = rows.flatMap(({ findings }, row) => {
    const colours = findings.amplicons.map(({ aligned }) => levels.find(([limit]) => aligned < limit)?.[2])
    const starts = [...colours.keys()].filter(i => colours[i] !== colours[i - 1])
    return starts.map((from, i) => ({
      x1: from - 0.5,
      x2: (starts[i + 1] ?? colours.length) - 0.5,
      colour: colours[from],
      ...place(row),
    }))
  })
  const columns = [...amplicons.keys()]
  const step = Math.ceil(amplicons.length / MAX_LABELS)
  const drawn = chart('Aligned reads of each amplicon', {
    ...byRow(rows, 40 + 7 * Math.min(22, Math.max(...amplicons.map(({ name }) => name.length)))),
    x: {
      domain: [-0.5, amplicons.length - 0.5],
      label: 'Amplicon',
      ticks: columns.filter(i => i % step === 0),
      tickFormat: (i: number) => printable(amplicons[i].name, 22),
      tickRotate: -90,
    },
    marks: [rect(boxes, BOXES), ruleX(amplicons.length <= 200 ? columns.map(i => i + 0.5) : [], { stroke: '#fff' })],
  })
  const lost = rows
    .map(({ name, findings }) => ({ name, names: dropoutsOf(findings, minDepth) }))
    .filter(({ names }) => names.length > 0)
  const listed = (names: readonly string[]): string =>
    names.length === amplicons.length
      ? 'All'
      : `${names
          .slice(0, MAX_NAMED)
          .map(name => printable(name, 40))
          .join(', ')}${names.length > MAX_NAMED ? `, and ${names.length - MAX_NAMED} more` : ''}`
  return section(
    'Amplicon dropout',
    legend(levels.map(([, name, colour]) => [name, colour])),
    drawn,
    lost.length > 0 &&
      table(
        ['Sample', `Amplicons with under ${counted(minDepth, 'aligned read')}`],
        lost.map(({ name, names }) => [printable(name, 40), listed(names)]),
      ),
  )
}

function depthSection(rows: readonly Row[], { segments, minDepth }: RunFindings): Content {
  const covered = rows.filter(({ findings }) => findings.meanDepth > 0)
  const ends = segments.map((_, i) => segments.slice(0, i + 1).reduce((sum, { length }) => sum + length, 0))
  const size = ends[ends.length - 1]
  const figures = covered.slice(0, MAX_DEPTH_CHARTS).map(({ name, findings: { depths } }) => {
    const top = 10 ** Math.ceil(Math.log10(Math.max(2 * minDepth, ...depths)))
    const points = depths.map((depth, i) => ({ at: ((i + 0.5) * size) / depths.length, depth: Math.max(1, depth) }))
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
          areaY(points, { x: 'at', y1: 1, y2: 'depth', fill: COLOURS.blue, fillOpacity: 0.6, curve: 'step' }),
          ruleY([minDepth], { strokeDasharray: '4 3' }),
          ruleX(ends.length <= MAX_LABELS ? ends.slice(0, -1) : []),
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

export function ampliconPage(run: RunFindings): string {
  const { samples, sources, amplicons } = run
  const rows = samples.filter((sample): sample is Row => sample.findings !== undefined)
  const warnings = rows.flatMap(({ name, findings }) => findings.warnings.map(warning => `${name}: ${warning}`))
  const more = warnings.length > MAX_REMARKS ? [`There are ${warnings.length - MAX_REMARKS} more warnings.`] : []
  return pageOf({
    title: 'Amplicon run',
    facts: sources,
    tiles: [
      ['Samples', grouped(samples.length)],
      ['With a consensus', grouped(samples.filter(sample => statusOf(sample) === 'ok').length)],
      ['Reads', grouped(rows.reduce((sum, { findings }) => sum + findings.reads.given, 0))],
      ['Amplicons', amplicons !== undefined && grouped(amplicons.length)],
    ],
    remarks: [...run.remarks, ...warnings.slice(0, MAX_REMARKS), ...more],
    sections: [samplesSection(run), dropoutSection(rows, run), stepsSection(rows), depthSection(rows, run)],
  })
}
