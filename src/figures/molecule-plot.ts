import type { RenderFunction } from '@observablehq/plot'
import { counted, grouped } from '../core/numbers.ts'
import type { Columns, Molecule } from '../jobs/plot/molecules.ts'
import { modName } from '../modbam/codes.ts'
import { COLOURS, chart, codeColours, FONT, positionScale, svgElement } from './chart.ts'
import { html, type Markup, printable } from './markup.ts'
import { dot, gridY, lineY, ruleY } from './plotting.ts'

/** By code and column. */
export type Levels = Map<string, Map<number, { modified: number; valid: number }>>

export interface Group {
  /** Empty if the reads are not parted. */
  name: string
  reads: number
  molecules: Molecule[]
  levels: Levels
}

export interface Figure {
  title: string
  subtitle: string
  contig: string
  columns: Columns
  codes: string[]
  groups: Group[]
  width: number
}

export const MARGINS = { marginLeft: 56, marginRight: 30 }
const UNMODIFIED = '#c3c9cf'
const [HEAD, PILEUP, AXIS, LABEL] = [76, 125, 44, 24]
const [STRENGTHS, FEW_POINTS] = [[0.45, 0.62, 0.8, 1], 300]
/** Pixels. A single base would be too thin to see. */
const LEAST_MARK = 2
/** Bases. */
const LONGEST_LINE = 300

/** Mixed with white, so that the read's line does not show through. */
const paler = (colour: string, strength: number): string =>
  colour.replace(/\w\w/g, hex =>
    Math.round(255 - strength * (255 - Number.parseInt(hex, 16)))
      .toString(16)
      .padStart(2, '0'),
  )

/** Reads share a row where they leave a gap between them. */
function rowsOf(molecules: readonly Molecule[], gap: number): number[] {
  const ends: number[] = []
  return molecules.map(({ start, end }) => {
    const free = ends.findIndex(last => last + gap <= start)
    const row = free < 0 ? ends.length : free
    ends[row] = end
    return row
  })
}

function pileupPanel({ columns, width }: Figure, { name, levels }: Group, colourOf: (code: string) => string): Markup {
  const gap = Math.max(LONGEST_LINE, 5 * columns.width)
  const marks = Array.from(levels, ([code, sums]) => {
    const points = [...sums]
      .sort(([a], [b]) => a - b)
      .map(([column, { modified, valid }]) => ({
        at: Math.min(columns.end, columns.start + (column + 0.5) * columns.width),
        level: (100 * modified) / valid,
      }))
    // The line breaks where there is no site for a long way.
    const line = points.flatMap((point, i) =>
      i > 0 && point.at - points[i - 1].at > gap ? [{ ...point, level: Number.NaN }, point] : [point],
    )
    const place = { x: 'at', y: 'level' }
    const isSparse = points.length <= FEW_POINTS
    return [
      lineY(line, { ...place, stroke: colourOf(code), strokeWidth: 1, strokeOpacity: isSparse ? 0.4 : 1 }),
      isSparse ? dot(points, { ...place, fill: colourOf(code), r: 2 }) : undefined,
    ]
  })
  const label = `Modified calls (%)${name && `, ${printable(name, 60)}`}`
  return chart(label, {
    ...MARGINS,
    width,
    height: PILEUP,
    marginBottom: 8,
    x: { domain: [columns.start, columns.end], axis: null },
    y: { domain: [0, 100], ticks: [0, 50, 100], label },
    marks: [gridY([50, 100]), ruleY([0]), marks],
  })
}

/** One path for each colour: an element for each call would make megabytes. */
function moleculeMark(
  { columns }: Figure,
  molecules: readonly Molecule[],
  rows: readonly number[],
  rowHeight: number,
  colourOf: (code: string) => string,
): RenderFunction {
  return (_, { x }) => {
    const toX = (position: number): number =>
      Math.round(10 * (x as (value: number) => number)(Math.max(columns.start, Math.min(columns.end, position)))) / 10
    const paths = new Map<string, string[]>([
      ['line', []],
      [UNMODIFIED, []],
    ])
    const draw = (key: string, from: number, to: number, y: number): void =>
      void paths
        .set(key, paths.get(key) ?? [])
        .get(key)
        ?.push(`M${from} ${y}H${Math.round(10 * to) / 10}`)
    for (const [i, { start, end, cells }] of molecules.entries()) {
      const y = LABEL + (rows[i] + 0.5) * rowHeight
      draw('line', toX(start), toX(end), y)
      const keys = new Map(
        Array.from(cells, ([column, { calls, modified }]) => {
          const [[code, count] = ['', 0]] = [...modified].sort(([, a], [, b]) => b - a)
          return [
            column,
            code ? paler(colourOf(code), STRENGTHS[Math.ceil((STRENGTHS.length * count) / calls) - 1]) : UNMODIFIED,
          ]
        }),
      )
      for (const [column, key] of keys) {
        if (keys.get(column - 1) === key) continue
        let last = column
        while (keys.get(last + 1) === key) last++
        const from = toX(columns.start + column * columns.width)
        draw(key, from, Math.max(from + LEAST_MARK, toX(columns.start + (last + 1) * columns.width)), y)
      }
    }
    const elements = Array.from(paths, ([key, pieces]) =>
      svgElement('path', {
        class: key === 'line' ? 'reads' : 'calls',
        d: pieces.join(''),
        stroke: key === 'line' ? COLOURS.grey : key,
        'stroke-width': key === 'line' ? 0.6 : 0.75 * rowHeight,
      }),
    )
    return svgElement('g', { fill: 'none' }, elements)
  }
}

/** A standalone SVG: the pileup of each group, and under those its molecules. */
export function drawFigure(figure: Figure): string {
  const { title, subtitle, contig, columns, codes, groups, width } = figure
  const colourOf = codeColours(codes)
  const layouts = groups.map(({ molecules }) => rowsOf(molecules, (columns.end - columns.start) / 100))
  const counts = layouts.map(rows => Math.max(0, ...rows) + 1)
  const rowHeight = Math.max(4, Math.min(12, Math.floor(640 / counts.reduce((a, b) => a + b))))
  const panels = groups.map(group => ({ height: PILEUP, label: '', drawn: pileupPanel(figure, group, colourOf) }))
  for (const [i, { name, reads, molecules }] of groups.entries()) {
    const isLast = i === groups.length - 1
    const height = LABEL + counts[i] * rowHeight + (isLast ? AXIS : 4)
    const label = `${name && `${printable(name, 60)}: `}${molecules.length < reads ? `${grouped(molecules.length)} of ` : ''}${counted(reads, 'read')}`
    const scale = positionScale(columns.start, columns.end, `Position on ${printable(contig, 60)}`)
    const drawn = chart(label, {
      ...MARGINS,
      width,
      height,
      marginBottom: isLast ? AXIS - 4 : 0,
      x: isLast ? scale : { domain: scale.domain, axis: null },
      marks: [moleculeMark(figure, molecules, layouts[i], rowHeight, colourOf)],
    })
    panels.push({ height, label, drawn })
  }
  let [top, left] = [HEAD, MARGINS.marginLeft]
  const body = panels.map(({ height, label, drawn }) => {
    top += height
    return html`<g transform="translate(0,${top - height})">${drawn}${label && html`<text x="${MARGINS.marginLeft}" y="17" font-weight="600">${label}</text>`}</g>\n`
  })
  const keys = [...codes.map(code => [modName(code), colourOf(code)]), ['unmodified', UNMODIFIED]].map(
    ([name, colour]) => {
      const at = left
      left += 36 + 8 * name.length
      return html`<rect x="${at}" y="55" width="12" height="12" fill="${colour}"/><text x="${at + 17}" y="65">${name}</text>`
    },
  )
  const shade =
    columns.width > 1 &&
    html`<text x="${left}" y="65" fill="#4c5761">A mark is ${counted(columns.width, 'base')}; it is paler if only some of its calls are modified.</text>`
  return html`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${top}" viewBox="0 0 ${width} ${top}" font-family="${FONT}" font-size="12" color="#1c2329" fill="#1c2329">
<title>${printable(title, 120)}</title><rect width="${width}" height="${top}" fill="#fff"/>
<text x="${MARGINS.marginLeft}" y="24" font-size="16" font-weight="600">${printable(title, 120)}</text>
<text x="${MARGINS.marginLeft}" y="43" fill="#4c5761">${printable(subtitle, 160)}</text>
${keys}${shade}
${body}</svg>
`.text
}
