import type { RenderFunction } from '@observablehq/plot'
import { countWithNoun, withCommas } from '../core/numbers.ts'
import { modName } from '../modbam/codes.ts'
import { COLOURS, type ColourOf, chart, codeColours, FONT, positionScale, svgElement } from './chart.ts'
import { html, type Markup, printable } from './markup.ts'
import { dot, gridY, lineY, ruleY } from './plotting.ts'

/** Divides a region into the columns of the plot. Each column covers the same number of bases. */
export class Columns {
  readonly start: number
  readonly end: number
  /** The number of bases in a column. */
  readonly width: number
  readonly count: number

  constructor(start: number, end: number, maxCount: number) {
    this.start = start
    this.end = end
    this.width = Math.ceil((end - start) / maxCount)
    this.count = Math.ceil((end - start) / this.width)
  }

  /** The column of a reference position, or -1 outside the region. */
  indexOf(position: number): number {
    if (position < this.start || position >= this.end) return -1
    return Math.floor((position - this.start) / this.width)
  }
}

/** The passing calls of one read in one column. */
export interface Cell {
  calls: number
  /** The number of modified calls, by modification code. */
  modified: Map<string, number>
}

/** One read: where it aligns, and its calls by column. */
export interface Molecule {
  start: number
  end: number
  cells: Map<number, Cell>
}

/** The pileup's counts, by modification code and then by column. */
export type Levels = Map<string, Map<number, { modified: number; valid: number }>>

/** The reads that share a value of the grouping tag, such as one haplotype. */
export interface Group {
  /** Empty if the reads are not grouped. */
  name: string
  /** The number of reads in the group. `molecules` may be a sample of them. */
  reads: number
  molecules: Molecule[]
  levels: Levels
}

/** Everything that `drawMoleculePlot` draws. */
export interface MoleculePlot {
  title: string
  subtitle: string
  contig: string
  columns: Columns
  codes: string[]
  groups: Group[]
  /** In pixels. */
  width: number
  /** Leaves out the panels of reads, for counts that come from a file. */
  levelsOnly?: boolean
}

interface Panel {
  height: number
  label: string
  svg: Markup
}

// Sizes in pixels.
export const MARGINS = { marginLeft: 56, marginRight: 30 }
const HEADER_HEIGHT = 76
const PILEUP_HEIGHT = 125
const AXIS_HEIGHT = 44
const LABEL_HEIGHT = 24
const MIN_ROW_HEIGHT = 4
const MAX_ROW_HEIGHT = 12
/** Rows get thinner so that all of them together fit into this height. */
const ALL_ROWS_HEIGHT = 640
/** A single base would be too thin to see. */
const MIN_MARK_WIDTH = 2

const UNMODIFIED_COLOUR = '#c3c9cf'
/** The strength of a cell's colour when up to a quarter, a half, three quarters, or all of its calls are modified. */
const COLOUR_STRENGTHS = [0.45, 0.62, 0.8, 1]
/** Up to this many points of a pileup are also drawn as dots. */
const MAX_DOTS = 300
/** The pileup's line is broken where two sites are more than this many bases apart. */
const MAX_LINE_GAP = 300

const roundToTenth = (pixels: number): number => Math.round(10 * pixels) / 10

/** Mixes a #rrggbb colour with white. A transparent colour would let the read's line show through. */
function paler(colour: string, strength: number): string {
  return colour.replace(/\w\w/g, hex => {
    const channel = Math.round(255 - strength * (255 - Number.parseInt(hex, 16)))
    return channel.toString(16).padStart(2, '0')
  })
}

/** Returns the row of each read. Reads share a row if they are at least `gap` bases apart. */
function assignRows(molecules: readonly Molecule[], gap: number): number[] {
  const rowEnds: number[] = []
  return molecules.map(({ start, end }) => {
    const freeRow = rowEnds.findIndex(rowEnd => rowEnd + gap <= start)
    const row = freeRow < 0 ? rowEnds.length : freeRow
    rowEnds[row] = end
    return row
  })
}

const axisOf = ({ contig, columns }: MoleculePlot): ReturnType<typeof positionScale> =>
  positionScale(columns.start, columns.end, `Position on ${printable(contig, 60)}`)

function pileupPanel(plot: MoleculePlot, group: Group, colourOf: ColourOf): Panel {
  const { columns, width } = plot
  const { name, levels } = group
  const hasAxis = plot.levelsOnly && group === plot.groups.at(-1)
  const axisHeight = hasAxis ? AXIS_HEIGHT - 12 : 0
  const maxGap = Math.max(MAX_LINE_GAP, 5 * columns.width)
  const marks = Array.from(levels, ([code, sums]) => {
    const points = [...sums]
      .sort(([a], [b]) => a - b)
      .map(([column, { modified, valid }]) => ({
        position: Math.min(columns.end, columns.start + (column + 0.5) * columns.width),
        level: (100 * modified) / valid,
      }))
    // Observable Plot breaks a line at a NaN.
    const line = points.flatMap((point, i) => {
      const followsGap = i > 0 && point.position - points[i - 1].position > maxGap
      return followsGap ? [{ ...point, level: Number.NaN }, point] : [point]
    })
    const channels = { x: 'position', y: 'level' }
    const isSparse = points.length <= MAX_DOTS
    return [
      lineY(line, { ...channels, stroke: colourOf(code), strokeWidth: 1, strokeOpacity: isSparse ? 0.4 : 1 }),
      isSparse ? dot(points, { ...channels, fill: colourOf(code), r: 2 }) : undefined,
    ]
  })
  const label = `Modified calls (%)${name && `, ${printable(name, 60)}`}`
  const svg = chart(label, {
    ...MARGINS,
    width,
    height: PILEUP_HEIGHT + axisHeight,
    marginBottom: 8 + axisHeight,
    x: hasAxis ? axisOf(plot) : { domain: [columns.start, columns.end], axis: null },
    y: { domain: [0, 100], ticks: [0, 50, 100], label },
    marks: [gridY([50, 100]), ruleY([0]), marks],
  })
  return { height: PILEUP_HEIGHT + axisHeight, label: '', svg }
}

/** The colour of a cell's most frequent modification, made paler if only some of its calls have it. */
function cellColour({ calls, modified }: Cell, colourOf: ColourOf): string {
  if (modified.size === 0) return UNMODIFIED_COLOUR
  const commonestFirst = [...modified].sort(([, countA], [, countB]) => countB - countA)
  const [code, count] = commonestFirst[0]
  const step = Math.ceil((COLOUR_STRENGTHS.length * count) / calls) - 1
  return paler(colourOf(code), COLOUR_STRENGTHS[step])
}

/** Joins a read's neighbouring cells of the same colour. `first` and `last` are columns. */
function* colourRuns(
  { cells }: Molecule,
  colourOf: ColourOf,
): Iterable<{ colour: string; first: number; last: number }> {
  const colours = new Map(Array.from(cells, ([column, cell]) => [column, cellColour(cell, colourOf)]))
  for (const [first, colour] of colours) {
    if (colours.get(first - 1) === colour) continue
    let last = first
    while (colours.get(last + 1) === colour) last++
    yield { colour, first, last }
  }
}

/** Draws the reads with one SVG path for each colour, because an element for each call would take megabytes. */
function moleculeMark(
  columns: Columns,
  molecules: readonly Molecule[],
  rows: readonly number[],
  rowHeight: number,
  colourOf: ColourOf,
): RenderFunction {
  return (_, scales) => {
    const scaleX = scales.x as (position: number) => number
    const toX = (position: number): number =>
      roundToTenth(scaleX(Math.max(columns.start, Math.min(columns.end, position))))
    const segment = (left: number, right: number, y: number): string => `M${left} ${y}H${roundToTenth(right)}`
    const readLines: string[] = []
    // Unmodified calls come first, so that modified ones are drawn over them.
    const segmentsByColour = new Map<string, string[]>([[UNMODIFIED_COLOUR, []]])
    for (const [i, molecule] of molecules.entries()) {
      const y = LABEL_HEIGHT + (rows[i] + 0.5) * rowHeight
      readLines.push(segment(toX(molecule.start), toX(molecule.end), y))
      for (const { colour, first, last } of colourRuns(molecule, colourOf)) {
        const left = toX(columns.start + first * columns.width)
        const right = Math.max(left + MIN_MARK_WIDTH, toX(columns.start + (last + 1) * columns.width))
        const segments = segmentsByColour.get(colour) ?? []
        segments.push(segment(left, right, y))
        segmentsByColour.set(colour, segments)
      }
    }
    const reads = svgElement('path', {
      class: 'reads',
      d: readLines.join(''),
      stroke: COLOURS.grey,
      'stroke-width': 0.6,
    })
    const calls = Array.from(segmentsByColour, ([colour, segments]) =>
      svgElement('path', { class: 'calls', d: segments.join(''), stroke: colour, 'stroke-width': 0.75 * rowHeight }),
    )
    return svgElement('g', { fill: 'none' }, [reads, ...calls])
  }
}

/** Such as "HP 1: 50 of 120 reads". */
function groupLabel({ name, reads, molecules }: Group): string {
  const prefix = name ? `${printable(name, 60)}: ` : ''
  const drawn = molecules.length < reads ? `${withCommas(molecules.length)} of ` : ''
  return `${prefix}${drawn}${countWithNoun(reads, 'read')}`
}

/** A panel of reads for each group. Only the last has the axis of positions. */
function moleculePanels(plot: MoleculePlot, colourOf: ColourOf): Panel[] {
  const { columns, groups, width } = plot
  const gapBetweenReads = (columns.end - columns.start) / 100
  const rowsByGroup = groups.map(({ molecules }) => assignRows(molecules, gapBetweenReads))
  const rowCounts = rowsByGroup.map(rows => Math.max(0, ...rows) + 1)
  const totalRows = rowCounts.reduce((a, b) => a + b)
  const rowHeight = Math.max(MIN_ROW_HEIGHT, Math.min(MAX_ROW_HEIGHT, Math.floor(ALL_ROWS_HEIGHT / totalRows)))
  return groups.map((group, i) => {
    const isLast = i === groups.length - 1
    const height = LABEL_HEIGHT + rowCounts[i] * rowHeight + (isLast ? AXIS_HEIGHT : 4)
    const label = groupLabel(group)
    const scale = axisOf(plot)
    const svg = chart(label, {
      ...MARGINS,
      width,
      height,
      marginBottom: isLast ? AXIS_HEIGHT - 4 : 0,
      x: isLast ? scale : { domain: scale.domain, axis: null },
      marks: [moleculeMark(columns, group.molecules, rowsByGroup[i], rowHeight, colourOf)],
    })
    return { height, label, svg }
  })
}

function legendLine({ codes, columns, levelsOnly }: MoleculePlot, colourOf: ColourOf): Markup[] {
  const entries = codes.map(code => [modName(code), colourOf(code)])
  if (!levelsOnly) entries.push(['unmodified', UNMODIFIED_COLOUR])
  const parts: Markup[] = []
  let x = MARGINS.marginLeft
  for (const [name, colour] of entries) {
    parts.push(
      html`<rect x="${x}" y="55" width="12" height="12" fill="${colour}"/><text x="${x + 17}" y="65">${name}</text>`,
    )
    // Text cannot be measured here, so a letter is taken to be 8 pixels wide.
    x += 36 + 8 * name.length
  }
  if (columns.width > 1) {
    const bases = countWithNoun(columns.width, 'base')
    const note = levelsOnly
      ? `A point sums the calls of ${bases}.`
      : `A mark is ${bases}; it is paler if only some of its calls are modified.`
    parts.push(html`<text x="${x}" y="65" fill="#4c5761">${note}</text>`)
  }
  return parts
}

/** Returns a standalone SVG file with the pileup of each group at the top, and the reads of each group below. */
export function drawMoleculePlot(plot: MoleculePlot): string {
  const { title, subtitle, codes, groups, width } = plot
  const colourOf = codeColours(codes)
  const panels = groups.map(group => pileupPanel(plot, group, colourOf))
  if (!plot.levelsOnly) panels.push(...moleculePanels(plot, colourOf))
  const body: Markup[] = []
  let height = HEADER_HEIGHT
  for (const panel of panels) {
    const label = panel.label && html`<text x="${MARGINS.marginLeft}" y="17" font-weight="600">${panel.label}</text>`
    body.push(html`<g transform="translate(0,${height})">${panel.svg}${label}</g>\n`)
    height += panel.height
  }
  return html`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="${FONT}" font-size="12" color="#1c2329" fill="#1c2329">
<title>${printable(title, 120)}</title><rect width="${width}" height="${height}" fill="#fff"/>
<text x="${MARGINS.marginLeft}" y="24" font-size="16" font-weight="600">${printable(title, 120)}</text>
<text x="${MARGINS.marginLeft}" y="43" fill="#4c5761">${printable(subtitle, 160)}</text>
${legendLine(plot, colourOf)}
${body}</svg>
`.text
}
