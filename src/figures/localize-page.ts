import { countWithNoun, withCommas } from '../core/numbers.ts'
import { baseIndex } from '../modbam/bases.ts'
import { modName } from '../modbam/codes.ts'
import type { LocalizeRow } from '../ops/stats/localize.ts'
import { COLOURS, COUNT_AXIS, chart, codeColours, legend } from './chart.ts'
import { renderPage } from './html-page.ts'
import { figure, html, type Markup, section } from './markup.ts'
import { dot, gridY, lineY, ruleX, ruleY } from './plotting.ts'

/** Everything that `localizePage` shows. */
export interface LocalizePage {
  title: string
  facts: readonly (readonly [label: string, value: string])[]
  remarks: readonly string[]
  rows: readonly LocalizeRow[]
  window: number
  /** Whether offsets grow from 5' to 3' along each region. */
  isOriented: boolean
  regions: number
  regionsWithSites: number
}

/** The calls of one code at neighbouring offsets. */
interface Bin {
  offset: number
  valid: number
  percent: number
}

/** Single offsets are noisy, so each side of the anchor is pooled into at most this many bins. */
const MAX_BINS_PER_SIDE = 100
/** Bins are also widened until the average one has this many calls, since at a usual depth fewer come from few sites. */
const WANTED_CALLS_PER_BIN = 1000
const MIN_BINS_PER_SIDE = 10

// Sizes in pixels.
const WIDTH = 1040
const LEVEL_HEIGHT = 340
const DEPTH_HEIGHT = 170

/** A pileup that combines modifications writes the base as the code. */
const nameOf = (code: string): string => (baseIndex(code) >= 0 ? `any modification of ${code}` : modName(code))

/** An odd number of bases, so that one bin is centred on the anchor and the others mirror each other. */
function binWidthOf(rows: readonly LocalizeRow[], codeCount: number, window: number): number {
  const callsPerSide = rows.reduce((sum, row) => sum + row.n_valid, 0) / codeCount / 2
  const bins = Math.min(MAX_BINS_PER_SIDE, Math.max(MIN_BINS_PER_SIDE, callsPerSide / WANTED_CALLS_PER_BIN))
  const width = Math.ceil(window / bins)
  return width % 2 === 1 ? width : width + 1
}

/** A bin without calls has a percent of NaN, at which Observable Plot breaks a line. */
function binsOf(rows: readonly LocalizeRow[], window: number, binWidth: number): Bin[] {
  const binsPerSide = Math.round(window / binWidth)
  const sums = Array.from({ length: 2 * binsPerSide + 1 }, () => ({ valid: 0, modified: 0 }))
  for (const row of rows) {
    const sum = sums[binsPerSide + Math.round(row.offset / binWidth)]
    sum.valid += row.n_valid
    sum.modified += row.n_mod
  }
  return sums.map(({ valid, modified }, i) => ({
    offset: Math.max(-window, Math.min(window, (i - binsPerSide) * binWidth)),
    valid,
    percent: (100 * modified) / valid,
  }))
}

function profileFigures({ rows, window, isOriented }: LocalizePage): Markup {
  const codes = [...new Set(rows.map(row => row.mod_code))]
  const colourOf = codeColours(codes)
  const binWidth = binWidthOf(rows, codes.length, window)
  const series = codes.map(code => {
    const ofCode = rows.filter(row => row.mod_code === code)
    return { colour: colourOf(code), bins: binsOf(ofCode, window, binWidth) }
  })
  const direction = isOriented ? '5′ to 3′ along each region' : 'positive is to the left on the reference'
  const x = { domain: [-window, window], label: `Offset from the midpoint (bp; ${direction})` }
  const midpoint = ruleX([0], { stroke: COLOURS.grey, strokeDasharray: '3,3' })
  const levels = chart(`Percent of ${codes.map(nameOf).join(' and ')} by offset`, {
    width: WIDTH,
    height: LEVEL_HEIGHT,
    x,
    y: { label: 'Modified calls (%)', zero: true, nice: true },
    marks: [
      gridY({ ticks: 5 }),
      ruleY([0]),
      midpoint,
      series.map(({ colour, bins }) => [
        lineY(bins, { x: 'offset', y: 'percent', stroke: colour }),
        dot(bins, { x: 'offset', y: 'percent', fill: colour, r: 2 }),
      ]),
    ],
  })
  const depths = chart('Valid calls by offset', {
    width: WIDTH,
    height: DEPTH_HEIGHT,
    x,
    y: { label: 'Valid calls', zero: true, nice: true, ...COUNT_AXIS },
    marks: [ruleY([0]), series.map(({ colour, bins }) => lineY(bins, { x: 'offset', y: 'valid', stroke: colour }))],
  })
  const pooled = binWidth > 1 ? `Each point pools the calls of ${binWidth} offsets.` : 'Each point is one offset.'
  const depthNote = 'Codes on one base share their valid calls, so their lines coincide.'
  return html`${legend(codes.map(code => [nameOf(code), colourOf(code)]))}${figure(html`Level <small>${pooled}</small>`, levels)}${figure(
    html`Calls behind each point <small>${codes.length > 1 && depthNote}</small>`,
    depths,
  )}`
}

/** A page with the level of each code around the midpoints of some regions. */
export function localizePage(page: LocalizePage): string {
  const { title, facts, remarks, rows, window, regions, regionsWithSites } = page
  return renderPage({
    title,
    facts,
    tiles: [
      ['Regions', withCommas(regions)],
      ['Regions with calls', withCommas(regionsWithSites)],
      ['On each side', countWithNoun(window, 'base')],
    ],
    remarks,
    sections: rows.length > 0 && section('Around the midpoints', profileFigures(page)),
    footnote: 'Calls are pooled, so a deeply covered region weighs more than a shallow one.',
  })
}
