// The page of `modstream dmr --html`.

import { countWithNoun, withCommas } from '../core/numbers.ts'
import type { DmrOverview, TopRow } from '../ops/dmr/overview.ts'
import {
  type DmrReport,
  type DmrSampleReport,
  describeCodes,
  METHOD_NAMES,
  REPORTED_Q_VALUE,
} from '../ops/dmr/report.ts'
import { COLOURS, COUNT_AXIS, chart, formatDepth, formatPercent, legend, positionScale } from './chart.ts'
import { dendrogram } from './dendrogram.ts'
import { renderPage } from './html-page.ts'
import { figure, grid, html, type Markup, printable, section, table } from './markup.ts'
import { dot, gridY, lineY, rect, rectY, ruleX, ruleY } from './plotting.ts'

/** Everything that `dmrPage` shows. */
export interface DmrPage {
  report: DmrReport
  overview: DmrOverview
  /** What the user calls the groups, if not a and b. */
  groupNames?: readonly [a: string, b: string]
  facts: readonly (readonly [label: string, value: string])[]
  remarks: readonly string[]
}

const GROUP_COLOURS = { a: COLOURS.vermilion, b: COLOURS.blue }
const REGION_SHADE = '#f0e9d2'
const MAX_NAME_LENGTH = 34
/** A sample's line pools each point with this many on either side. */
const SMOOTHING_POINTS = 2
/** A line is broken where sites are further apart than this share of the figure's width. */
const MAX_LINE_GAP = 0.25

const groupName = ({ groupNames }: DmrPage, group: 'a' | 'b'): string =>
  printable(groupNames?.[group === 'a' ? 0 : 1] ?? group, MAX_NAME_LENGTH)

const rowNoun = ({ mode }: DmrReport): string => (mode === 'sites' ? 'site' : 'region')
const formatPValue = (value: number): string => (value < 0.001 ? value.toExponential(1) : value.toPrecision(2))
const formatEffect = (effect: number): string => `${effect < 0 ? '−' : '+'}${Math.abs(100 * effect).toFixed(1)}`
const placeOf = ({ contig, start, end }: TopRow): string => `${printable(contig)}:${start}-${end}`

/** A long name keeps both its ends, since samples may differ at either, as haplotypes do at the last. */
function leafName({ name }: DmrSampleReport): string {
  const letters = [...name]
  if (letters.length <= MAX_NAME_LENGTH) return printable(name)
  const kept = Math.floor((MAX_NAME_LENGTH - 1) / 2)
  return printable([...letters.slice(0, kept), '…', ...letters.slice(-kept)].join(''))
}

function samplesSection(page: DmrPage): Markup | undefined {
  const { samples } = page.report
  const rows = samples.map(sample => [
    html`<b style="color:${GROUP_COLOURS[sample.group]}">${sample.id}</b>`,
    page.groupNames ? groupName(page, sample.group) : sample.group,
    printable(sample.name, 120),
    withCommas(sample.sites),
    sample.sites > 0 && formatDepth(sample.valid / sample.sites),
    sample.sites > 0 && formatPercent(sample.modified / sample.valid),
  ])
  const leaves = samples.map(sample => ({
    label: `${sample.id}  ${leafName(sample)}`,
    colour: GROUP_COLOURS[sample.group],
  }))
  const distances = page.overview.distances.map(row => row.map(distance => 100 * distance))
  const advice =
    samples.length > 2
      ? 'A sample that joins late, or joins the other group, may be shallow, faulty or mislabelled.'
      : 'Two samples have only one distance.'
  return section(
    'Samples',
    table(['Sample', 'Group', 'Input', '#Sites', '#Depth', '#Modified'], rows),
    figure(
      html`How the samples cluster <small>Average linkage over the tested ${rowNoun(page.report)}s. ${advice}</small>`,
      dendrogram(leaves, distances, 'Root mean square difference in level (percentage points)'),
    ),
  )
}

function volcanoFigure(page: DmrPage): Markup {
  const { volcano } = page.overview
  const points = volcano.map(({ effect, pValue, isSignificant }) => ({
    x: 100 * effect,
    y: -Math.log10(pValue),
    colour: isSignificant ? GROUP_COLOURS[effect > 0 ? 'a' : 'b'] : COLOURS.grey,
  }))
  const reach = Math.max(1, ...points.map(point => Math.abs(point.x)))
  const svg = chart('Effect against p-value', {
    height: 320,
    x: {
      domain: [-reach, reach],
      nice: true,
      label: `${groupName(page, 'a')} − ${groupName(page, 'b')} (percentage points)`,
    },
    y: { domain: [0, Math.max(2, ...points.map(point => point.y))], nice: true, label: '−log10 p' },
    color: { type: 'identity' },
    marks: [
      gridY({ ticks: 5 }),
      ruleX([0], { stroke: COLOURS.grey }),
      dot(points.toReversed(), { x: 'x', y: 'y', fill: 'colour', fillOpacity: 0.6, r: points.length > 200 ? 2 : 4 }),
    ],
  })
  const thinned =
    volcano.length < page.report.tested && ' The smallest p-values are all drawn, and a sample of the rest.'
  return figure(html`Volcano plot <small>Coloured where q ≤ ${REPORTED_Q_VALUE}.${thinned}</small>`, svg)
}

function pValueFigure({ overview: { pValueCounts }, report }: DmrPage): Markup {
  const binCount = pValueCounts.length
  const bars = pValueCounts.map((count, bin) => ({ from: bin / binCount, to: (bin + 1) / binCount, count }))
  const svg = chart('The distribution of p-values', {
    height: 320,
    x: { domain: [0, 1], label: 'p-value' },
    y: { label: 'Tests', ...COUNT_AXIS },
    marks: [
      gridY({ ticks: 5 }),
      rectY(bars, { x1: 'from', x2: 'to', y: 'count', fill: COLOURS.grey, insetLeft: 1 }),
      ruleY([0]),
      ruleY([report.tested / binCount], { strokeDasharray: '4,3' }),
    ],
  })
  const advice = 'Chance alone gives the dashed line. Differences pile up near 0, and tests of few calls near 1.'
  return figure(html`P-values <small>${advice}</small>`, svg)
}

/** One sample's levels along a row: as they were counted, and smoothed. */
function sampleMarks({ profile, view }: TopRow, sample: number, colour: string, drawsDots: boolean) {
  const points = profile.filter(point => point.valid[sample] > 0)
  const maxGap = MAX_LINE_GAP * (view[1] - view[0])
  const counted = points.map(({ position, modified, valid }) => [position, (100 * modified[sample]) / valid[sample]])
  const smoothed = points.flatMap(({ position }, i) => {
    const around = points.slice(Math.max(0, i - SMOOTHING_POINTS), i + SMOOTHING_POINTS + 1)
    const near = around.filter(point => Math.abs(point.position - position) <= maxGap)
    const modified = near.reduce((sum, point) => sum + point.modified[sample], 0)
    const valid = near.reduce((sum, point) => sum + point.valid[sample], 0)
    const point = [position, (100 * modified) / valid]
    // Observable Plot breaks a line at NaN.
    return i > 0 && position - points[i - 1].position > maxGap ? [[position, Number.NaN], point] : [point]
  })
  return [
    drawsDots ? dot(counted, { fill: colour, fillOpacity: 0.35, r: 2 }) : undefined,
    lineY(smoothed, { x: point => point[0], y: point => point[1], stroke: colour, strokeWidth: 1.5 }),
  ]
}

/** With more samples than this, their single sites would hide the lines. */
const MAX_SAMPLES_WITH_DOTS = 8

function profileFigure(row: TopRow, rank: number, { samples }: DmrReport): Markup {
  const [start, end] = row.view
  const drawsDots = samples.length <= MAX_SAMPLES_WITH_DOTS
  const svg = chart(`Each sample's levels around ${placeOf(row)}`, {
    height: 210,
    marginRight: 36,
    x: positionScale(start, end, printable(row.contig, MAX_NAME_LENGTH)),
    y: { domain: [0, 100], label: 'Modified (%)' },
    marks: [
      rect([row], { x1: 'start', x2: 'end', y1: 0, y2: 100, fill: REGION_SHADE, stroke: REGION_SHADE, strokeWidth: 4 }),
      gridY({ ticks: 5 }),
      samples.map(({ group }, sample) => sampleMarks(row, sample, GROUP_COLOURS[group], drawsDots)),
    ],
  })
  const title = row.name === undefined ? placeOf(row) : printable(row.name)
  const numbers = `${formatEffect(row.levels.effect)} points, q = ${formatPValue(row.qValue)}`
  const verdict = row.qValue > REPORTED_Q_VALUE && ', not significant'
  return figure(html`${rank}. ${title} <small>${numbers}${verdict}</small>`, svg)
}

function topSection(page: DmrPage): Markup | undefined {
  const { top } = page.overview
  const a = groupName(page, 'a')
  const b = groupName(page, 'b')
  const rows = top.map((row, i) => [
    i + 1,
    html`${placeOf(row)} <small>${row.name !== undefined && printable(row.name)}</small>`,
    withCommas(row.sites),
    formatPercent(row.levels.a),
    formatPercent(row.levels.b),
    formatEffect(row.levels.effect),
    formatPValue(row.pValue),
    formatPValue(row.qValue),
  ])
  return section(
    `Top ${rowNoun(page.report)}s`,
    table(['', 'Place', '#Sites', `#Level in ${a}`, `#Level in ${b}`, '#Effect (points)', '#p', '#q'], rows),
    legend([
      [a, GROUP_COLOURS.a],
      [b, GROUP_COLOURS.b],
    ]),
    html`<p class="note">Each line is one sample, smoothed over five points. The shaded part was tested.</p>`,
    grid(top.map((row, i) => profileFigure(row, i + 1, page.report))),
  )
}

/** A page with the samples' clustering, a volcano plot, the p-values, and the best rows with each sample's levels. */
export function dmrPage(page: DmrPage): string {
  const { report } = page
  const a = groupName(page, 'a')
  const b = groupName(page, 'b')
  const tested = { regions: 'Given regions', sites: 'Single sites', search: 'Regions found in the data' }[report.mode]
  return renderPage({
    title: `Differential methylation: ${a} against ${b}`,
    facts: [
      ['Modification', describeCodes(report)],
      ['Test', `${tested}, by ${METHOD_NAMES[report.method]}`],
      ...page.facts,
    ],
    tiles: [
      ['Sites compared', withCommas(report.sites)],
      ['Tested', countWithNoun(report.tested, rowNoun(report))],
      [`Higher in ${a} (q ≤ ${REPORTED_Q_VALUE})`, withCommas(report.higherInA)],
      [`Higher in ${b} (q ≤ ${REPORTED_Q_VALUE})`, withCommas(report.higherInB)],
    ],
    remarks: page.remarks,
    sections: [
      samplesSection(page),
      section('All tests', grid(volcanoFigure(page), pValueFigure(page))),
      topSection(page),
    ],
    footnote:
      'Places are 0-based, with the end not included. A q-value is a false discovery rate (Benjamini and Hochberg).',
  })
}
