import { modName } from '../modbam/codes.ts'
import type { StateBins } from '../ops/stats/probability-bins.ts'
import { UNMODIFIED_CODE } from '../ops/stats/summary-counter.ts'
import { COLOURS, COUNT_AXIS, chart } from './chart.ts'
import { renderPage } from './html-page.ts'
import { figure, grid, type Markup, section } from './markup.ts'
import { gridY, rectY, ruleY } from './plotting.ts'

/** What the height of a bar shows. */
export type BarHeight = 'count' | 'fraction'

function stateFigure({ base, code, bins }: StateBins, height: BarHeight): Markup {
  const title = code === UNMODIFIED_CODE ? `Unmodified ${base}` : `${modName(code)} on ${base}`
  const bars = rectY(bins, { x1: 'from', x2: 'to', y: height, fill: COLOURS.blue })
  const svg = chart(title, {
    x: { domain: [0, 1], label: 'Probability of the likeliest state' },
    y: height === 'count' ? { label: 'Calls', ...COUNT_AXIS } : { label: "Fraction of the state's calls" },
    marks: [gridY({ ticks: 5 }), bars, ruleY([0])],
  })
  return figure(title, svg)
}

/** A page with a histogram of call confidence for each state of each base. */
export function probabilityPage(states: readonly StateBins[], height: BarHeight): string {
  return renderPage({
    title: height === 'count' ? 'Call confidence: counts' : 'Call confidence: proportions',
    facts: [],
    tiles: [],
    remarks: states.length === 0 ? ['The sample has no calls.'] : [],
    sections: section('Histograms', grid(states.map(state => stateFigure(state, height)))),
    footnote: 'Calls that MM implies but does not list are in the last bar of the unmodified base.',
  })
}
