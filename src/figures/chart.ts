// src/figures draws charts and HTML pages from numbers. It reads no files, and runs in any runtime.
// Start with `chart`, below, which every figure is drawn with, and markup.ts, which builds escaped HTML.
// The finished products are report/page.ts, amplicon-page.ts and molecule-plot.ts.

import type { PlotOptions } from '@observablehq/plot'
import { modName } from '../modbam/codes.ts'
import { html, Markup } from './markup.ts'
import { DOMParser, plot } from './plotting.ts'

/** Okabe and Ito's colours, which can be told apart with every kind of colour blindness. */
export const COLOURS = {
  blue: '#0072b2',
  vermilion: '#d55e00',
  green: '#009e73',
  orange: '#e69f00',
  purple: '#cc79a7',
  sky: '#56b4e9',
  grey: '#8b949c',
  black: '#222222',
}
export const FONT = 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif'

/** The colours of 6mA, 5mC, 5hmC and 4mC, by their codes in the MM tag. */
const FIXED_COLOURS: Partial<Record<string, string>> = {
  a: COLOURS.vermilion,
  m: COLOURS.blue,
  h: COLOURS.orange,
  21839: COLOURS.green,
}
const SPARE_COLOURS = [
  COLOURS.purple,
  COLOURS.black,
  COLOURS.sky,
  COLOURS.orange,
  COLOURS.green,
  COLOURS.blue,
  COLOURS.vermilion,
]

/** Gives the colour of a modification code. */
export type ColourOf = (code: string) => string

/** Returns a function that gives the colour of each of these codes. The common modifications have the same colour in every figure. */
export function codeColours(codes: readonly string[]): ColourOf {
  const spare = SPARE_COLOURS.filter(colour => !codes.some(code => FIXED_COLOURS[code] === colour))
  const others = codes.filter(code => !FIXED_COLOURS[code])
  return code => FIXED_COLOURS[code] ?? spare[others.indexOf(code) % spare.length]
}

/** A legend of modification codes. */
export const codeLegend = (codes: readonly string[], colourOf: ColourOf): Markup =>
  legend(codes.map(code => [modName(code), colourOf(code)]))

/** A line of coloured swatches with their names. */
export const legend = (entries: readonly (readonly [name: string, colour: string])[]): Markup =>
  html`<p class="legend">${entries.map(([name, colour]) => html`<span><i style="background:${colour}"></i>${name}</span>`)}</p>`

/** Observable Plot needs a DOM to draw into, and linkedom provides one outside a browser. */
const document = new DOMParser().parseFromString('<html><body></body></html>', 'text/html') as unknown as Document

/** Draws a chart with Observable Plot, and returns SVG that needs no script. Screen readers announce `description`. */
export function chart(description: string, options: PlotOptions): Markup {
  const svg = plot({
    document,
    width: 520,
    height: 250,
    marginTop: 28,
    marginLeft: 52,
    marginBottom: 40,
    className: 'chart',
    style: { fontSize: '12px' },
    ...options,
    x: options.x?.axis === null ? options.x : { labelAnchor: 'center', labelArrow: 'none', ...options.x },
    y: { labelArrow: 'none', ...options.y },
  })
  svg.setAttribute('role', 'img')
  // linkedom escapes only quotes in an attribute, but XML also forbids < and & there.
  svg.setAttribute('aria-label', description.replace(/[<&]/g, ' '))
  // Coordinates are cut to a tenth of a pixel, which halves the size of the file.
  for (const path of svg.querySelectorAll('path[d]')) {
    path.setAttribute('d', path.getAttribute('d')?.replace(/(\d\.\d)\d+/g, '$1') ?? '')
  }
  return new Markup(svg.outerHTML)
}

/** Creates an SVG element, for a custom mark that Observable Plot does not have. */
export function svgElement(
  name: string,
  attributes: Record<string, string | number>,
  children: readonly Element[] = [],
): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', name) as SVGElement
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, `${value}`)
  for (const child of children) element.appendChild(child)
  return element
}

const BASE_UNITS = ['bp', 'kb', 'Mb', 'Gb', 'Tb']

/** A number of bases to three significant digits, such as "12.3 Mb". */
export function formatBases(count: number): string {
  // Adding a half keeps the logarithm of 0 finite.
  const thousands = Math.floor(Math.log10(count + 0.5) / 3)
  const unit = Math.min(BASE_UNITS.length - 1, Math.max(0, thousands))
  return `${Number((count / 1000 ** unit).toPrecision(3))} ${BASE_UNITS[unit]}`
}

/** A depth to three significant digits, such as "31.5×". */
export const formatDepth = (depth: number): string =>
  `${depth.toLocaleString('en-US', { maximumSignificantDigits: 3 })}×`

/** A fraction from 0 to 1 as a percentage, such as "12.5%". */
export const formatPercent = (fraction: number, digits = 1): string => `${(100 * fraction).toFixed(digits)}%`

/** Options for an axis of counts. Only whole numbers are labelled, in a short form such as "12k". */
export const COUNT_AXIS = {
  tickFormat: (count: number): string => (Number.isInteger(count) ? formatBases(count).replace(/ bp| (.)b/, '$1') : ''),
  ticks: 5,
}

function unitForSpan(span: number): { name: string; bases: number } {
  if (span >= 2e6) return { name: 'Mb', bases: 1e6 }
  if (span >= 5000) return { name: 'kb', bases: 1000 }
  return { name: 'bp', bases: 1 }
}

/** An x axis for the positions from `start` to `end`, in the unit that suits that span. */
export function positionScale(start: number, end: number, label = 'Position'): NonNullable<PlotOptions['x']> {
  const unit = unitForSpan(end - start)
  const labelDigits = `${Math.round(end / unit.bases)}`.length
  return {
    domain: [start, end],
    // Long labels need more pixels between them.
    tickSpacing: 50 + 10 * labelDigits,
    label: `${label} (${unit.name})`,
    tickFormat: (position: number) =>
      Number.isInteger(position) ? (position / unit.bases).toLocaleString('en-US') : '',
  }
}
