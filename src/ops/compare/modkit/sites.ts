// The table of `modkit dmr pair` without regions: a row for each site that both sides have.

import { KB } from '../../../core/limits.ts'
import { fractionOf, shortestDouble } from '../../../core/numbers.ts'
import type { Runtime } from '../../../io/runtime.ts'
import { closingOnError } from '../../../io/source/open.ts'
import { MINUS } from '../../pileup/sites/rows.ts'
import {
  type JoinedSites,
  type JoinOptions,
  joinOpenSamples,
  openSamples,
  type SampleColumns,
  type SampleInput,
} from '../join.ts'
import { type CapOptions, findCaps } from './caps.ts'
import { COHEN_COLUMNS, CountsPrinter, cohenText, firstColumns, headerLine } from './columns.ts'
import { type Calls, checkMapOptions, type MapOptions, MapTest } from './map-p-value.ts'
import { PooledCounts } from './pooled-counts.ts'
import { likelihoodScore } from './score.ts'
import { checkSegmentOptions, SEGMENT_COLUMNS, Segmenter, type SegmentOptions } from './segments.ts'

export interface SiteTableOptions extends JoinOptions, MapOptions, CapOptions {
  header?: boolean
  /** If this is given, the table of segments is made too. */
  segments?: SegmentOptions
}

/** The next lines of each table. Either text may be empty. */
export interface SiteTableText {
  sites: string
  segments: string
}

export interface SiteTableReport {
  rows: number
  /** The sites that only one side has. */
  unsharedSites: number
  caps: [a: number, b: number]
  segments: Segmenter['counts'] | undefined
}

/** A text is built of many small strings. Giving it out in short pieces lets them be freed while that is cheap. */
const TEXT_PIECE_LENGTH = 32 * KB

const BALANCED_COLUMNS = ['balanced_map_pvalue', 'balanced_effect_size', 'pct_a_samples', 'pct_b_samples']
const REPLICATE_COLUMNS = ['replicate_map_pvalues', 'replicate_effect_sizes']

export function checkSiteTableOptions(options: SiteTableOptions): void {
  checkMapOptions(options)
  if (options.segments) checkSegmentOptions(options.segments)
}

function poolSite(side: readonly SampleColumns[], site: number): PooledCounts {
  const pooled = new PooledCounts()
  for (const sample of side) pooled.addSite(sample, site)
  return pooled
}

/** A side's calls after each of its files that has the site is scaled to their mean depth, with modkit's rounding. */
function balancedCalls(present: readonly SampleColumns[], site: number, pooled: PooledCounts): Calls {
  if (present.length === 1) return pooled
  const meanDepth = fractionOf(pooled.total, present.length)
  let modified = 0
  for (const { total, counts } of present) {
    for (const countsOfCode of counts) {
      modified += Math.floor(Math.fround(fractionOf(countsOfCode[site], total[site]) * meanDepth))
    }
  }
  const total = present.length * Math.floor(meanDepth)
  return { modified: Math.min(modified, total), total }
}

/** Prints the rows of batches whose first `filesOfA` samples are side a, and whose others are side b. */
class SiteTable {
  readonly columns: string[]
  readonly report: SiteTableReport
  readonly segmenter: Segmenter | undefined
  private readonly filesOfA: number
  private readonly hasReplicates: boolean
  private readonly hasPairs: boolean
  private readonly test: MapTest
  private readonly printer = new CountsPrinter()

  constructor(filesOfA: number, filesOfB: number, caps: [a: number, b: number], options: SiteTableOptions) {
    this.filesOfA = filesOfA
    this.hasReplicates = filesOfA > 1 || filesOfB > 1
    this.hasPairs = this.hasReplicates && filesOfA === filesOfB
    this.test = new MapTest(caps, options)
    this.segmenter = options.segments && new Segmenter(options.segments, this.printer)
    this.report = { rows: 0, unsharedSites: 0, caps, segments: this.segmenter?.counts }
    this.columns = [
      ...firstColumns(),
      ...['map_pvalue', 'effect_size'],
      ...(this.hasReplicates ? BALANCED_COLUMNS : []),
      ...(this.hasPairs ? REPLICATE_COLUMNS : []),
      ...COHEN_COLUMNS,
    ]
  }

  /** Yields the rows of a batch, in texts that are never empty. */
  *print({ contig, length, start, strand, codes, samples }: JoinedSites): Generator<string> {
    const { printer, report } = this
    const sideA = samples.slice(0, this.filesOfA)
    const sideB = samples.slice(this.filesOfA)
    printer.setCodes(codes)
    let text = ''
    for (let site = 0; site < length; site++) {
      const a = poolSite(sideA, site)
      const b = poolSite(sideB, site)
      if (a.total === 0 || b.total === 0) {
        report.unsharedSites++
        continue
      }
      const score = likelihoodScore(a, b)
      const sign = strand[site] === MINUS ? '-' : '+'
      text += `${contig}\t${start[site]}\t${start[site] + 1}\t.\t${shortestDouble(score)}\t${sign}\t`
      text += `${printer.bothSides(a, b)}\t${this.testText(a, b)}\t`
      if (this.hasReplicates) text += `${this.balancedText(sideA, sideB, site, a, b)}\t`
      if (this.hasPairs) text += `${this.pairsText(sideA, sideB, site)}\t`
      text += `${cohenText(a, b)}\n`
      report.rows++
      this.segmenter?.add(contig, start[site], score, a, b)
      if (text.length >= TEXT_PIECE_LENGTH) {
        yield text
        text = ''
      }
    }
    if (text !== '') yield text
  }

  private testText(a: Calls, b: Calls): string {
    const { pValue, effect } = this.test.compare(a, b)
    return `${shortestDouble(pValue)}\t${shortestDouble(effect)}`
  }

  /** The four `BALANCED_COLUMNS`. */
  private balancedText(
    sideA: SampleColumns[],
    sideB: SampleColumns[],
    site: number,
    a: PooledCounts,
    b: PooledCounts,
  ): string {
    const presentInA = sideA.filter(({ total }) => total[site] > 0)
    const presentInB = sideB.filter(({ total }) => total[site] > 0)
    const test = this.testText(balancedCalls(presentInA, site, a), balancedCalls(presentInB, site, b))
    const percentOfA = Math.floor((100 * presentInA.length) / sideA.length)
    const percentOfB = Math.floor((100 * presentInB.length) / sideB.length)
    return `${test}\t${percentOfA}\t${percentOfB}`
  }

  /** The two `REPLICATE_COLUMNS`, which compare each file of a with the file of b at the same place. */
  private pairsText(sideA: SampleColumns[], sideB: SampleColumns[], site: number): string {
    const callsOf = ({ modified, total }: SampleColumns): Calls => ({ modified: modified[site], total: total[site] })
    const pValues: string[] = []
    const effects: string[] = []
    for (const [pair, sample] of sideA.entries()) {
      const a = callsOf(sample)
      const b = callsOf(sideB[pair])
      const result = a.total > 0 && b.total > 0 ? this.test.compare(a, b) : undefined
      pValues.push(result ? shortestDouble(result.pValue) : '-')
      effects.push(result ? shortestDouble(result.effect) : '-')
    }
    return `${pValues.join(',')}\t${effects.join(',')}`
  }
}

/** Compares two sides at each site, and yields the text of modkit's tables. It returns a report. */
export async function* siteTables(
  runtime: Runtime,
  a: readonly SampleInput[],
  b: readonly SampleInput[],
  options: SiteTableOptions,
): AsyncGenerator<SiteTableText, SiteTableReport> {
  checkSiteTableOptions(options)
  const inputs = [...a.map(sample => ({ ...sample, group: 'a' })), ...b.map(sample => ({ ...sample, group: 'b' }))]
  const samples = await openSamples(runtime, inputs, options)
  const indexes = [...inputs.keys()]
  const sides = [indexes.slice(0, a.length), indexes.slice(a.length)] as const
  const caps = await closingOnError(samples, () => findCaps(samples, sides, options))
  const table = new SiteTable(a.length, b.length, caps, options)
  const { segmenter } = table
  // The headers wait for the first row, so that samples which cannot be compared write nothing.
  let siteHeader = options.header ? headerLine(table.columns) : ''
  let segmentHeader = options.header && segmenter ? headerLine(SEGMENT_COLUMNS) : ''
  for await (const sites of joinOpenSamples(samples, options)) {
    for (const rows of table.print(sites)) {
      yield { sites: siteHeader + rows, segments: segmentHeader + (segmenter?.takeText() ?? '') }
      siteHeader = ''
      segmentHeader = ''
    }
  }
  segmenter?.endChain()
  yield { sites: '', segments: segmenter?.takeText() ?? '' }
  return table.report
}
