import { countWithNoun, withCommas } from '../../core/numbers.ts'
import { baseOfCode, compareCodes, modName } from '../../modbam/codes.ts'
import type { ThresholdReport } from '../../ops/calling/report.ts'
import {
  BINS,
  type ContigProfile,
  MAX_PROFILED_CONTIGS,
  type MethylationProfile,
} from '../../ops/stats/methylation-profile.ts'
import type { ReadFigures } from '../../ops/stats/read-figures.ts'
import {
  COLOURS,
  COUNT_AXIS,
  type ColourOf,
  chart,
  codeLegend,
  formatBases,
  formatDepth,
  formatPercent,
  positionScale,
} from '../chart.ts'
import { type Content, figure, grid, html, printable, section, table } from '../markup.ts'
import { areaY, dot, gridY, lineY, rectY, ruleY } from '../plotting.ts'
import { labelledLine, sumIntoBins } from './histogram.ts'

/** The most modification codes that a report shows. */
export const MAX_CODES = 8
const MAX_DRAWN_CONTIGS = 24
/** A probability is stored in the ML tag as one of 256 values. */
const ML_VALUES = 256
const ML_VALUES_PER_BAR = 4
/** A line with fewer points than this is also drawn as dots. */
const DOT_LIMIT = 60

function sumOf(values: Iterable<number> = []): number {
  let sum = 0
  for (const value of values) sum += value
  return sum
}

/** Up to `maxCount` modification codes, chosen by their number of calls and returned in the usual order of codes. */
export function mostCalledCodes(
  { probabilities }: ReadFigures,
  profile: MethylationProfile,
  maxCount: number,
): string[] {
  // Unaligned reads have no pileup, so their calls are counted from the probabilities.
  const callCount = (code: string): number => profile.calls.get(code)?.valid || sumOf(probabilities.get(code))
  const codes = new Set([...probabilities.keys(), ...profile.calls.keys()])
  return [...codes]
    .filter(code => callCount(code) > 0)
    .sort((a, b) => callCount(b) - callCount(a))
    .slice(0, maxCount)
    .sort(compareCodes)
}

function thresholdOf(code: string, thresholds: ThresholdReport | undefined): number | undefined {
  if (!thresholds) return undefined
  if (thresholds.codes[code] !== undefined) return thresholds.codes[code]
  const base = baseOfCode(code)
  if (base) return thresholds.codes[base] ?? thresholds.bases[base]
  // The base of this code is not known, so its threshold is known only if all bases have the same one.
  const values = Object.values(thresholds.bases)
  return new Set(values).size === 1 ? values[0] : undefined
}

/** The section with a histogram of the probabilities of each modification. */
export function probabilitySection(
  { probabilities }: ReadFigures,
  codes: readonly string[],
  thresholds: ThresholdReport | undefined,
  colourOf: ColourOf,
): Content {
  const figures = codes.flatMap(code => {
    const counts = probabilities.get(code)
    if (!counts) return []
    const bins = sumIntoBins(
      Array.from(counts, (count, ml) => [Math.floor(ml / ML_VALUES_PER_BAR), count]),
      bin => (bin * ML_VALUES_PER_BAR) / ML_VALUES,
    ).filter(({ value }) => value > 0)
    const name = modName(code)
    const threshold = thresholdOf(code, thresholds)
    const decades = Math.ceil(Math.log10(1 + Math.max(...bins.map(({ value }) => value))))
    const ticks = Array.from({ length: decades + 1 }, (_, power) => 10 ** power)
    const drawn = chart(`Probabilities of ${name}`, {
      x: { label: `Probability of ${name}`, domain: [0, 1] },
      y: { type: 'log', label: 'Calls (log scale)', domain: [0.5, 10 ** decades], ...COUNT_AXIS, ticks },
      marks: [
        gridY(ticks),
        rectY(bins, {
          x1: 'from',
          x2: 'to',
          y1: 0.5,
          y2: 'value',
          fill: colourOf(code),
          fillOpacity: ({ from, to }) => ((from + to) / 2 >= (threshold ?? 0) ? 1 : 0.45),
          insetLeft: 0.5,
        }),
        ruleY([0.5]),
        threshold === undefined ? undefined : labelledLine(threshold, `threshold ${Number(threshold.toFixed(3))}`),
      ],
      opacity: { type: 'identity' },
    })
    return [figure(`${name}: ${countWithNoun(sumOf(counts), 'call')}`, drawn)]
  })
  const note = html`<p class="note">A call counts as modified if its probability reaches the threshold, and as unmodified if the plain base's does. Those between fail. The dark bars are the modified calls. Calls that the basecaller left out as surely unmodified are not drawn.</p>`
  return figures.length > 0 && section('Modification calls', grid(figures), note)
}

/** The methylation and the depth along one contig. */
function trackFigure(track: ContigProfile, codes: readonly string[], colourOf: ColourOf): Content {
  const { name, start, end, width, depth, length } = track
  const bins = Array.from({ length: Math.min(BINS, Math.ceil((end - start) / width)) }, (_, bin) => {
    const from = start + bin * width
    const to = Math.min(end, from + width)
    return { bin, position: (from + to) / 2, depth: depth[bin] / (to - from) }
  })
  const levels = codes.flatMap(code => {
    const sums = track.codes.get(code)
    // Covered bins without a site are skipped, or narrow bins would break the line everywhere.
    // Bins without reads are kept. Their level is NaN, which breaks the line.
    const points = bins
      .filter(({ bin, depth }) => sums?.valid[bin] || depth === 0)
      .map(({ bin, position }) => ({
        position,
        level: sums ? (100 * sums.modified[bin]) / sums.valid[bin] : Number.NaN,
      }))
    const known = points.filter(({ level }) => level >= 0)
    const channels = { x: 'position', y: 'level' }
    if (known.length === 0) return []
    return [
      lineY(points, { ...channels, stroke: colourOf(code), strokeWidth: 1.3 }),
      known.length < DOT_LIMIT ? dot(known, { ...channels, fill: colourOf(code), r: 2 }) : undefined,
    ]
  })
  const x = positionScale(start, end)
  const size = { width: 1060, marginLeft: 52, marginRight: 24 }
  const methylation =
    levels.length > 0 &&
    chart(`Methylation along ${printable(name)}`, {
      ...size,
      height: 160,
      marginBottom: 6,
      x: { domain: x.domain, axis: null },
      y: { label: 'Modified calls (%)', zero: true, nice: true, ticks: 4 },
      marks: [gridY({ ticks: 4 }), ruleY([0]), levels],
    })
  const coverage = chart(`Coverage along ${printable(name)}`, {
    ...size,
    height: 125,
    x,
    y: { label: 'Depth (reads)', zero: true, nice: true, ticks: 2 },
    marks: [areaY(bins, { x: 'position', y: 'depth', fill: COLOURS.grey, fillOpacity: 0.6 }), ruleY([0])],
  })
  const spanNote = end - start < 0.9 * length ? `, of which the reads span ${formatBases(end - start)}` : ''
  return figure(
    html`${printable(name)} <small>${formatBases(length)}${spanNote}; in windows of ${formatBases(width)}</small>`,
    [methylation, coverage],
  )
}

/** The section with a table of the contigs, and charts along those with the most aligned bases. */
export function contigSection(profile: MethylationProfile, codes: readonly string[], colourOf: ColourOf): Content {
  const drawn = profile.largest(MAX_DRAWN_CONTIGS).filter(({ start, end }) => end > start)
  if (drawn.length === 0) return undefined
  const calledCodes = codes.filter(code => profile.calls.get(code)?.valid)
  const level = ({ codes: sums }: ContigProfile, code: string): string => {
    const modified = sumOf(sums.get(code)?.modified)
    const valid = sumOf(sums.get(code)?.valid)
    return valid > 0 ? formatPercent(modified / valid, 2) : ''
  }
  const rows = profile
    .largest(MAX_PROFILED_CONTIGS)
    .map(track => [
      printable(track.name),
      withCommas(track.length),
      withCommas(track.reads),
      formatDepth(track.alignedBases / track.length),
      ...calledCodes.map(code => level(track, code)),
    ])
  const note =
    profile.contigs > MAX_DRAWN_CONTIGS &&
    html`<p class="note">Of ${countWithNoun(profile.contigs, 'contig')} with reads, the ${MAX_DRAWN_CONTIGS} with the most aligned bases are drawn, and ${rows.length} are listed.</p>`
  return section(
    calledCodes.length > 0 ? 'Methylation and coverage' : 'Coverage',
    table(
      ['Contig', '#Length', '#Alignments', '#Mean depth', ...calledCodes.map(code => `#${modName(code)}, of calls`)],
      rows,
    ),
    note,
    calledCodes.length > 0 && codeLegend(calledCodes, colourOf),
    drawn.map(track => trackFigure(track, calledCodes, colourOf)),
  )
}
