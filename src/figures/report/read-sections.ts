import { withCommas } from '../../core/numbers.ts'
import { UNCLASSIFIED } from '../../ops/reads/barcodes.ts'
import { IDENTITY_STEPS, QUALITY_STEPS, type ReadFigures, type Yields } from '../../ops/stats/read-figures.ts'
import { COLOURS, COUNT_AXIS, chart, formatBases, formatPercent } from '../chart.ts'
import { type Content, figure, grid, html, printable, section, table } from '../markup.ts'
import { areaY, barX, gridY, lineY, ruleX, ruleY } from '../plotting.ts'
import { type Bin, histogram, sumIntoBins } from './histogram.ts'

const MAX_BARCODES = 100
const MAX_CHANNEL_BARS = 300
/** The channels of a Flongle, a MinION and a PromethION flow cell. */
const FLOW_CELL_CHANNELS = [126, 512, 3000]
const IDENTITY_BARS = 50
const MAX_TIME_BARS = 100
/** The widths that a bar of the time charts may have, in minutes. */
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 240]

/** The smallest key that at least `fraction` of the reads do not exceed: 0.5 gives the median, and 1 the maximum. */
export function quantileOf(counts: Yields<number>, fraction: number): number {
  const sorted = [...counts].sort(([a], [b]) => a - b)
  let readsLeft = fraction * sorted.reduce((sum, [, { reads }]) => sum + reads, 0)
  for (const [key, { reads }] of sorted) {
    readsLeft -= reads
    if (readsLeft <= 0) return key
  }
  return Number.NaN
}

function lengthFigures({ lengths }: ReadFigures): Content {
  if (lengths.counts.size === 0) return undefined
  const { length_n50, length_median, length_min, length_max } = lengths.figures('length')
  // The axis is logarithmic, and a wide range of lengths gets fewer bars for each factor of ten.
  const barsPerDecade = length_max > 30 * length_min ? 20 : 40
  const binsOf = (value: (length: number, reads: number) => number): Bin[] =>
    sumIntoBins(
      Array.from(lengths.counts, ([length, reads]) => [
        Math.floor(barsPerDecade * Math.log10(length)),
        value(length, reads),
      ]),
      bin => 10 ** (bin / barsPerDecade),
    )
  const domain = [10 ** Math.floor(Math.log10(length_min)), 10 ** (Math.floor(Math.log10(length_max)) + 1)]
  const x = { type: 'log', label: 'Read length (bases)', domain, ticks: 5 }
  return [
    histogram(
      'Reads by length',
      binsOf((_, reads) => reads),
      x,
      'Reads',
      [length_median, `median ${formatBases(length_median)}`],
    ),
    histogram(
      'Bases by read length',
      binsOf((length, reads) => length * reads),
      x,
      'Bases',
      [length_n50, `N50 ${formatBases(length_n50)}`],
    ),
  ]
}

function qualityFigure({ qualities }: ReadFigures): Content {
  if (qualities.size === 0) return undefined
  // Older basecallers give whole qualities, which would leave every second half-unit bar empty.
  const isWhole = [...qualities.keys()].every(key => key % QUALITY_STEPS === 0)
  const step = isWhole || quantileOf(qualities, 1) > 40 * QUALITY_STEPS ? 1 : 0.5
  const bins = sumIntoBins(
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
  // The axis starts at the multiple of 5 below the 1st percentile. Any lower reads go into the first bar.
  const lowest = Math.min(95, 5 * Math.floor(percentOf(quantileOf(identities, 0.01)) / 5))
  const step = (100 - lowest) / IDENTITY_BARS
  const bins = sumIntoBins(
    Array.from(identities, ([key, { reads }]) => [
      Math.max(0, Math.min(IDENTITY_BARS - 1, Math.floor((percentOf(key) - lowest) / step))),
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
  const duration = quantileOf(timeline, 1) + 1
  const wholeHoursStep = 60 * Math.ceil(duration / (60 * MAX_TIME_BARS))
  const step = TIME_STEPS.find(minutes => duration / minutes <= MAX_TIME_BARS) ?? wholeHoursStep
  const bins = sumIntoBins(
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
  const marks = [
    gridY({ ticks: 5 }),
    areaY(curve, { x: 'hours', y2: 'bases', y1: 0, fill: COLOURS.blue, fillOpacity: 0.15 }),
    lineY(curve, { x: 'hours', y: 'bases', stroke: COLOURS.blue }),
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
  const highestChannel = quantileOf(channels, 1)
  const channelCount = FLOW_CELL_CHANNELS.find(count => highestChannel <= count) ?? highestChannel
  const step = Math.ceil(channelCount / MAX_CHANNEL_BARS)
  const basesByChannel = sumIntoBins(
    Array.from(channels, ([channel, { bases }]) => [Math.floor((channel - 1) / step), bases]),
    bin => 1 + bin * step,
  )
  const maxReads = [...channels.values()].reduce((max, { reads }) => Math.max(max, reads), 0)
  const width = Math.ceil(maxReads / 40)
  const channelsByReads = sumIntoBins(
    Array.from(channels.values(), ({ reads }) => [Math.floor(reads / width), 1]),
    bin => bin * width - 0.5,
  )
  return [
    histogram(
      `Yield by channel: ${withCommas(channels.size)} gave reads`,
      basesByChannel,
      { label: 'Channel', domain: [1, channelCount + step] },
      step === 1 ? 'Bases' : `Bases in ${step} channels`,
    ),
    histogram(
      'Channels by their number of reads',
      channelsByReads,
      {
        label: 'Reads from the channel',
        ...COUNT_AXIS,
        domain: [-0.5, channelsByReads[channelsByReads.length - 1].to + width],
      },
      'Channels',
    ),
  ]
}

/** Sorts barcode2 before barcode10, and the unclassified reads last. */
function compareBarcodes(a: string, b: string): number {
  return Number(a === UNCLASSIFIED) - Number(b === UNCLASSIFIED) || a.localeCompare(b, 'en', { numeric: true })
}

function barcodeSection({ barcodes, reads: totalReads }: ReadFigures): Content {
  if ([...barcodes.keys()].every(name => name === UNCLASSIFIED)) return undefined
  const largest = [...barcodes].sort(([, a], [, b]) => b.reads - a.reads).slice(0, MAX_BARCODES)
  const rows = largest.sort(([a], [b]) => compareBarcodes(a, b)).map(([name, sums], row) => ({ name, row, ...sums }))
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
    withCommas(reads),
    formatPercent(reads / totalReads),
    formatBases(bases),
  ])
  const note =
    barcodes.size > MAX_BARCODES &&
    html`<p class="note">These are the ${MAX_BARCODES} largest of ${withCommas(barcodes.size)}.</p>`
  return section(
    'Barcodes',
    grid(figure('Reads by barcode', bars), table(['Barcode', '#Reads', '#Share', '#Yield'], cells)),
    note,
  )
}

/** The report's sections on the reads, the sequencing run and the barcodes. */
export const readSections = (figures: ReadFigures): Content[] => [
  section('Reads', grid(lengthFigures(figures), qualityFigure(figures), identityFigure(figures))),
  section('The run', grid(timeFigures(figures), channelFigures(figures))),
  barcodeSection(figures),
]
