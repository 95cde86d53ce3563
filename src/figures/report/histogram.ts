import type { Markish } from '@observablehq/plot'
import { COLOURS, COUNT_AXIS, chart } from '../chart.ts'
import { figure, type Markup } from '../markup.ts'
import { gridY, rectY, ruleX, ruleY, text } from '../plotting.ts'

/** One bar of a histogram. */
export interface Bin {
  from: number
  to: number
  value: number
}

/** With more bars than this, there is no room for a gap between them. */
const MAX_SEPARATED_BARS = 100

/** Adds up the values of each bin number, and returns the bins in order. `startOf(i)` is where bin `i` starts. */
export function sumIntoBins(
  entries: Iterable<readonly [bin: number, value: number]>,
  startOf: (bin: number) => number,
): Bin[] {
  const sums = new Map<number, number>()
  for (const [bin, value] of entries) sums.set(bin, (sums.get(bin) ?? 0) + value)
  return [...sums]
    .sort(([a], [b]) => a - b)
    .map(([bin, value]) => ({ from: startOf(bin), to: startOf(bin + 1), value }))
}

/** A dashed vertical line at `x`, with a label above the chart. */
export const labelledLine = (x: number, label: string): Markish[] => [
  ruleX([x], { stroke: COLOURS.black, strokeDasharray: '4 3' }),
  text([x], { x: (value: number) => value, text: () => label, frameAnchor: 'top', lineAnchor: 'bottom', dy: -3 }),
]

/** A captioned histogram. `line` marks one value, such as the median. */
export function histogram(
  title: string,
  bins: Bin[],
  xAxis: object,
  yLabel: string,
  line?: [x: number, label: string],
): Markup {
  const bars = rectY(bins, {
    x1: 'from',
    x2: 'to',
    y: 'value',
    fill: COLOURS.blue,
    insetLeft: bins.length > MAX_SEPARATED_BARS ? 0 : 0.5,
  })
  const svg = chart(title, {
    marginRight: 44,
    x: xAxis,
    y: { label: yLabel, ...COUNT_AXIS },
    marks: [gridY({ ticks: 5 }), bars, ruleY([0]), line && labelledLine(...line)],
  })
  return figure(title, svg)
}
