import { counted, grouped } from '../../core/numbers.ts'
import { baseOfCode, compareCodes, modName } from '../../modbam/codes.ts'
import type { ThresholdReport } from '../../ops/calling/report.ts'
import { BINS, KEPT_TRACKS, type Profile, type Track } from '../../ops/stats/methylation-profile.ts'
import type { ReadFigures } from '../../ops/stats/read-figures.ts'
import { COLOURS, chart, codeLegend, inBases, inDepth, inPercent, positionScale } from '../chart.ts'
import { type Content, figure, grid, html, printable, section, table } from '../markup.ts'
import { areaY, dot, gridY, lineY, rectY, ruleY } from '../plotting.ts'
import { binned, COUNT_AXIS, marker } from './read-sections.ts'

export const MAX_CODES = 8
const MAX_DRAWN = 24
const ML_STEP = 4

type ColourOf = (code: string) => string

/** Those with the most calls. */
export function codesOf({ probabilities }: ReadFigures, profile: Profile, most: number): string[] {
  const calls = (code: string): number =>
    profile.calls.get(code)?.valid || (probabilities.get(code)?.reduce((a, b) => a + b) ?? 0)
  const all = [...new Set([...probabilities.keys(), ...profile.calls.keys()])].filter(calls)
  return all
    .sort((a, b) => calls(b) - calls(a))
    .slice(0, most)
    .sort(compareCodes)
}

function thresholdOf(code: string, thresholds: ThresholdReport | undefined): number | undefined {
  const [base, all] = [baseOfCode(code), Object.values(thresholds?.bases ?? {})]
  return thresholds?.codes[code] ?? (base ? thresholds?.bases[base] : new Set(all).size === 1 ? all[0] : undefined)
}

export function probabilitySection(
  { probabilities }: ReadFigures,
  codes: readonly string[],
  thresholds: ThresholdReport | undefined,
  colourOf: ColourOf,
): Content {
  const figures = codes.flatMap(code => {
    const counts = probabilities.get(code)
    if (!counts) return []
    const bins = binned(
      Array.from(counts, (count, ml) => [Math.floor(ml / ML_STEP), count]),
      bin => (bin * ML_STEP) / 256,
    ).filter(({ value }) => value > 0)
    const [name, threshold] = [modName(code), thresholdOf(code, thresholds)]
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
        threshold === undefined ? undefined : marker(threshold, `threshold ${Number(threshold.toFixed(3))}`),
      ],
      opacity: { type: 'identity' },
    })
    return [
      figure(
        `${name}: ${counted(
          counts.reduce((a, b) => a + b),
          'call',
        )}`,
        drawn,
      ),
    ]
  })
  const note = html`<p class="note">A call counts as modified if its probability reaches the threshold, and as unmodified if the plain base's does. Those between fail. The dark bars are the modified calls. Calls that the basecaller left out as surely unmodified are not drawn.</p>`
  return figures.length > 0 && section('Modification calls', grid(figures), note)
}

function trackFigure(track: Track, codes: readonly string[], colourOf: ColourOf): Content {
  const { name, start, end, width, depth, length } = track
  const bins = Array.from({ length: Math.min(BINS, Math.ceil((end - start) / width)) }, (_, bin) => {
    const [from, to] = [start + bin * width, Math.min(end, start + (bin + 1) * width)]
    return { bin, at: (from + to) / 2, depth: depth[bin] / (to - from) }
  })
  const levels = codes.flatMap(code => {
    const sums = track.codes.get(code)
    // In narrow bins most have no site, and the line would be all gaps.
    const points = bins
      .filter(({ bin, depth }) => sums?.valid[bin] || depth === 0)
      .map(({ bin, at }) => ({ at, level: sums ? (100 * sums.modified[bin]) / sums.valid[bin] : Number.NaN }))
    const known = points.filter(({ level }) => level >= 0)
    const place = { x: 'at', y: 'level' }
    return known.length === 0
      ? []
      : [
          lineY(points, { ...place, stroke: colourOf(code), strokeWidth: 1.3 }),
          known.length < 60 ? dot(known, { ...place, fill: colourOf(code), r: 2 }) : undefined,
        ]
  })
  const [x, size] = [positionScale(start, end), { width: 1060, marginLeft: 52, marginRight: 24 }]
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
    marks: [areaY(bins, { x: 'at', y: 'depth', fill: COLOURS.grey, fillOpacity: 0.6 }), ruleY([0])],
  })
  const part = end - start < 0.9 * length ? `, of which the reads span ${inBases(end - start)}` : ''
  return figure(html`${printable(name)} <small>${inBases(length)}${part}; in windows of ${inBases(width)}</small>`, [
    methylation,
    coverage,
  ])
}

export function contigSection(profile: Profile, codes: readonly string[], colourOf: ColourOf): Content {
  const drawn = profile.largest(MAX_DRAWN).filter(({ start, end }) => end > start)
  if (drawn.length === 0) return undefined
  const counts = codes.filter(code => profile.calls.get(code)?.valid)
  const level = ({ codes: sums }: Track, code: string): string => {
    const [modified, valid] = [sums.get(code)?.modified, sums.get(code)?.valid].map(
      bins => bins?.reduce((a, b) => a + b) ?? 0,
    )
    return valid > 0 ? inPercent(modified / valid, 2) : ''
  }
  const rows = profile
    .largest(KEPT_TRACKS)
    .map(track => [
      printable(track.name),
      grouped(track.length),
      grouped(track.reads),
      inDepth(track.alignedBases / track.length),
      ...counts.map(code => level(track, code)),
    ])
  const more =
    profile.contigs > MAX_DRAWN &&
    html`<p class="note">Of ${counted(profile.contigs, 'contig')} with reads, the ${MAX_DRAWN} with the most aligned bases are drawn, and ${rows.length} are listed.</p>`
  return section(
    counts.length > 0 ? 'Methylation and coverage' : 'Coverage',
    table(
      ['Contig', '#Length', '#Alignments', '#Mean depth', ...counts.map(code => `#${modName(code)}, of calls`)],
      rows,
    ),
    more,
    counts.length > 0 && codeLegend(counts, colourOf),
    drawn.map(track => trackFigure(track, counts, colourOf)),
  )
}
