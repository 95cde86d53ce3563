import { grouped } from '../../core/numbers.ts'
import { UNCLASSIFIED } from '../../ops/reads/barcodes.ts'
import { IDENTITY_STEPS, QUALITY_STEPS, type ReadFigures, type Yields } from '../../ops/stats/read-figures.ts'
import { COLOURS, chart, inBases, inPercent } from '../chart.ts'
import { type Content, figure, grid, html, type Markup, printable, section, table } from '../markup.ts'
import { areaY, barX, gridY, lineY, rectY, ruleX, ruleY, text } from '../plotting.ts'

const MAX_BARCODES = 100
const MAX_CHANNEL_BARS = 300

export interface Bin {
  from: number
  to: number
  value: number
}

/** `edgeOf(i)` is where bin `i` starts. */
export function binned(
  entries: Iterable<readonly [bin: number, value: number]>,
  edgeOf: (bin: number) => number,
): Bin[] {
  const sums = new Map<number, number>()
  for (const [bin, value] of entries) sums.set(bin, (sums.get(bin) ?? 0) + value)
  return [...sums].sort(([a], [b]) => a - b).map(([bin, value]) => ({ from: edgeOf(bin), to: edgeOf(bin + 1), value }))
}

/** The least key that at least this share of the reads does not exceed. */
export function quantileOf(counts: Yields<number>, share: number): number {
  const sorted = [...counts].sort(([a], [b]) => a - b)
  let left = share * sorted.reduce((sum, [, { reads }]) => sum + reads, 0)
  for (const [key, { reads }] of sorted) {
    left -= reads
    if (left <= 0) return key
  }
  return Number.NaN
}

/** Whole numbers only, short. */
export const COUNT_AXIS = {
  tickFormat: (count: number): string => (Number.isInteger(count) ? inBases(count).replace(/ bp| (.)b/, '$1') : ''),
  ticks: 5,
}

/** A labelled line, whose label stands above the frame. */
export const marker = (x: number, label: string) => [
  ruleX([x], { stroke: COLOURS.black, strokeDasharray: '4 3' }),
  text([x], { x: (value: number) => value, text: () => label, frameAnchor: 'top', lineAnchor: 'bottom', dy: -3 }),
]

function histogram(title: string, bins: Bin[], x: object, y: string, mark?: [at: number, label: string]): Markup {
  const bars = rectY(bins, {
    x1: 'from',
    x2: 'to',
    y: 'value',
    fill: COLOURS.blue,
    insetLeft: bins.length > 100 ? 0 : 0.5,
  })
  return figure(
    title,
    chart(title, {
      marginRight: 44,
      x,
      y: { label: y, ...COUNT_AXIS },
      marks: [gridY({ ticks: 5 }), bars, ruleY([0]), mark && marker(...mark)],
    }),
  )
}

function lengthFigures({ lengths }: ReadFigures): Content {
  if (lengths.counts.size === 0) return undefined
  const { length_n50, length_median, length_min, length_max } = lengths.figures('length')
  const perDecade = length_max > 30 * length_min ? 20 : 40
  const binsOf = (value: (length: number, reads: number) => number): Bin[] =>
    binned(
      Array.from(lengths.counts, ([length, reads]) => [
        Math.floor(perDecade * Math.log10(length)),
        value(length, reads),
      ]),
      bin => 10 ** (bin / perDecade),
    )
  const domain = [10 ** Math.floor(Math.log10(length_min)), 10 ** (Math.floor(Math.log10(length_max)) + 1)]
  const x = { type: 'log', label: 'Read length (bases)', domain, ticks: 5 }
  return [
    histogram(
      'Reads by length',
      binsOf((_, reads) => reads),
      x,
      'Reads',
      [length_median, `median ${inBases(length_median)}`],
    ),
    histogram(
      'Bases by read length',
      binsOf((length, reads) => length * reads),
      x,
      'Bases',
      [length_n50, `N50 ${inBases(length_n50)}`],
    ),
  ]
}

function qualityFigure({ qualities }: ReadFigures): Content {
  if (qualities.size === 0) return undefined
  // Older basecallers state whole numbers.
  const isWhole = [...qualities.keys()].every(key => key % QUALITY_STEPS === 0)
  const step = isWhole || quantileOf(qualities, 1) > 40 * QUALITY_STEPS ? 1 : 0.5
  const bins = binned(
    Array.from(qualities, ([key, { reads }]) => [Math.floor(key / QUALITY_STEPS / step), reads]),
    bin => bin * step,
  )
  const median = quantileOf(qualities, 0.5) / QUALITY_STEPS
  const x = { label: 'Mean quality of the read (Phred)', domain: [0, Math.max(30, bins[bins.length - 1].to)] }
  return histogram('Reads by quality', bins, x, 'Reads', [median, `median Q${median.toFixed(1)}`])
}

function identityFigure({ identities }: ReadFigures): Content {
  if (identities.size === 0) return undefined
  const percentOf = (key: number): number => (100 * key) / IDENTITY_STEPS
  const lowest = Math.min(95, 5 * Math.floor(percentOf(quantileOf(identities, 0.01)) / 5))
  const step = (100 - lowest) / 50
  const bins = binned(
    Array.from(identities, ([key, { reads }]) => [
      Math.max(0, Math.min(49, Math.floor((percentOf(key) - lowest) / step))),
      reads,
    ]),
    bin => lowest + bin * step,
  )
  const median = percentOf(quantileOf(identities, 0.5))
  return histogram(
    'Reads by identity to the reference',
    bins,
    { label: 'Identity, gaps included (%)', domain: [lowest, 100] },
    'Reads',
    [median, `median ${median.toFixed(1)}%`],
  )
}

function timeFigures({ timeline }: ReadFigures): Content {
  if (timeline.size < 2) return undefined
  const last = quantileOf(timeline, 1) + 1
  const step = [1, 2, 5, 10, 15, 30, 60, 120, 240].find(minutes => last / minutes <= 100) ?? 60 * Math.ceil(last / 6000)
  const bins = binned(
    Array.from(timeline, ([minute, { bases }]) => [Math.floor(minute / step), bases]),
    bin => (bin * step) / 60,
  )
  const x = { label: 'Time since the start of the run (hours)', domain: [0, bins[bins.length - 1].to] }
  let total = 0
  const curve = bins.flatMap(({ from, to, value }) => {
    total += value
    return [
      { hours: from, bases: total - value },
      { hours: to, bases: total },
    ]
  })
  const place = { x: 'hours', y: 'bases' }
  const marks = [
    gridY({ ticks: 5 }),
    areaY(curve, { x: 'hours', y2: 'bases', y1: 0, fill: COLOURS.blue, fillOpacity: 0.15 }),
    lineY(curve, { ...place, stroke: COLOURS.blue }),
    ruleY([0]),
  ]
  return [
    figure(
      'Yield over time',
      chart('Yield over time', { marginRight: 44, x, y: { label: 'Bases so far', ...COUNT_AXIS }, marks }),
    ),
    histogram('Rate over time', bins, x, `Bases in ${step % 60 === 0 ? `${step / 60} h` : `${step} min`}`),
  ]
}

function channelFigures({ channels }: ReadFigures): Content {
  if (channels.size === 0) return undefined
  const last = quantileOf(channels, 1)
  const all = [126, 512, 3000].find(count => last <= count) ?? last
  const step = Math.ceil(all / MAX_CHANNEL_BARS)
  const along = binned(
    Array.from(channels, ([channel, { bases }]) => [Math.floor((channel - 1) / step), bases]),
    bin => 1 + bin * step,
  )
  const width = Math.ceil([...channels.values()].reduce((most, { reads }) => Math.max(most, reads), 0) / 40)
  const spread = binned(
    Array.from(channels.values(), ({ reads }) => [Math.floor(reads / width), 1]),
    bin => bin * width - 0.5,
  )
  return [
    histogram(
      `Yield by channel: ${grouped(channels.size)} gave reads`,
      along,
      { label: 'Channel', domain: [1, all + step] },
      step === 1 ? 'Bases' : `Bases in ${step} channels`,
    ),
    histogram(
      'Channels by their number of reads',
      spread,
      { label: 'Reads from the channel', ...COUNT_AXIS, domain: [-0.5, spread[spread.length - 1].to + width] },
      'Channels',
    ),
  ]
}

function barcodeSection({ barcodes, reads: all }: ReadFigures): Content {
  if ([...barcodes.keys()].every(name => name === UNCLASSIFIED)) return undefined
  const largest = [...barcodes].sort(([, a], [, b]) => b.reads - a.reads).slice(0, MAX_BARCODES)
  const rows = largest
    .sort(
      ([a], [b]) =>
        Number(a === UNCLASSIFIED) - Number(b === UNCLASSIFIED) || a.localeCompare(b, 'en', { numeric: true }),
    )
    .map(([name, sums], row) => ({ name, row, ...sums }))
  const bars = chart('Reads by barcode', {
    height: 60 + 22 * rows.length,
    marginTop: 10,
    marginLeft: 150,
    x: { label: 'Reads', grid: true, ...COUNT_AXIS },
    y: { type: 'band', label: null, tickFormat: (row: number) => printable(rows[row].name, 20) },
    marks: [
      barX(rows, { y: 'row', x: 'reads', fill: ({ name }) => (name === UNCLASSIFIED ? COLOURS.grey : COLOURS.blue) }),
      ruleX([0]),
    ],
  })
  const cells = rows.map(({ name, reads, bases }) => [
    printable(name),
    grouped(reads),
    inPercent(reads / all),
    inBases(bases),
  ])
  const more =
    barcodes.size > MAX_BARCODES &&
    html`<p class="note">These are the ${MAX_BARCODES} largest of ${grouped(barcodes.size)}.</p>`
  return section(
    'Barcodes',
    grid(figure('Reads by barcode', bars), table(['Barcode', '#Reads', '#Share', '#Yield'], cells)),
    more,
  )
}

export const readSections = (figures: ReadFigures): Content[] => [
  section('Reads', grid(lengthFigures(figures), qualityFigure(figures), identityFigure(figures))),
  section('The run', grid(timeFigures(figures), channelFigures(figures))),
  barcodeSection(figures),
]
