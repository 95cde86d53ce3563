import type { PlotOptions } from '@observablehq/plot'
import { modName } from '../modbam/codes.ts'
import { html, Markup } from './markup.ts'
import { DOMParser, plot } from './plotting.ts'

/** Okabe and Ito's colours, which stay apart under each kind of colour blindness. */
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

const OWN_COLOURS: Partial<Record<string, string>> = {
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

/** The common modifications have the same colour in every figure. */
export function codeColours(codes: readonly string[]): (code: string) => string {
  const spare = SPARE_COLOURS.filter(colour => !codes.some(code => OWN_COLOURS[code] === colour))
  const others = codes.filter(code => !OWN_COLOURS[code])
  return code => OWN_COLOURS[code] ?? spare[others.indexOf(code) % spare.length]
}

export const codeLegend = (codes: readonly string[], colourOf: (code: string) => string): Markup =>
  legend(codes.map(code => [modName(code), colourOf(code)]))

export const legend = (entries: readonly (readonly [name: string, colour: string])[]): Markup =>
  html`<p class="legend">${entries.map(([name, colour]) => html`<span><i style="background:${colour}"></i>${name}</span>`)}</p>`

const document = new DOMParser().parseFromString('<html><body></body></html>', 'text/html') as unknown as Document

/** Draws with Observable Plot, as SVG that needs no script. */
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
  // linkedom escapes only the quotes of an attribute, and XML asks for more.
  svg.setAttribute('aria-label', description.replace(/[<&]/g, ' '))
  // A tenth of a pixel is enough, and halves the size.
  for (const path of svg.querySelectorAll('path[d]'))
    path.setAttribute('d', path.getAttribute('d')?.replace(/(\d\.\d)\d+/g, '$1') ?? '')
  return new Markup(svg.outerHTML)
}

/** An element for a mark of our own. */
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

/** Such as 12.3 Mb. */
export function inBases(count: number): string {
  const power = Math.min(4, Math.max(0, Math.floor(Math.log10(count + 0.5) / 3)))
  return `${Number((count / 1000 ** power).toPrecision(3))} ${['bp', 'kb', 'Mb', 'Gb', 'Tb'][power]}`
}

export const inDepth = (depth: number): string => `${depth.toLocaleString('en-US', { maximumSignificantDigits: 3 })}×`

export const inPercent = (share: number, digits = 1): string => `${(100 * share).toFixed(digits)}%`

/** A scale for positions between these two, in the unit that suits them. */
export function positionScale(from: number, to: number, where = 'Position'): NonNullable<PlotOptions['x']> {
  const [unit, size] = to - from >= 2e6 ? ['Mb', 1e6] : to - from >= 5000 ? ['kb', 1000] : ['bp', 1]
  return {
    domain: [from, to],
    // Labels in the millions are wide.
    tickSpacing: 50 + 10 * `${Math.round(to / size)}`.length,
    label: `${where} (${unit})`,
    tickFormat: (position: number) => (Number.isInteger(position) ? (position / size).toLocaleString('en-US') : ''),
  }
}
