import { badOption } from '../../core/errors.ts'
import { optionName } from '../../core/option-spelling.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import type { BedInterval } from '../../io/bed.ts'
import { Table } from '../../io/table/table.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { checkBedContigs } from '../calling/scope.ts'
import type { PileupCounts } from '../pileup/report.ts'
import type { PileupScope } from '../pileup/scope.ts'
import type { Op } from '../pipe.ts'
import { EntropyBlock } from './entropy-block.ts'
import { type EntropyOptions, entropySettings, type WindowRules } from './entropy-options.ts'
import { EntropyCalculator } from './pattern-tree.ts'
import { type RegionEntropyRow, RegionSummary } from './region-entropy.ts'
import { countPatterns, type PatternCounter } from './run.ts'
import { type BlockMaker, Sweep, type SweepInput } from './sweep.ts'
import { type EntropyRow, entropyFields, entropyRows, shownWindows, type WindowBatch } from './window-batch.ts'
import { WindowFinder } from './windows.ts'

/** Works out the entropy of each window in a scope. It gives those of entropy 0 too, for the statistics of regions. */
export class EntropyCounter implements PatternCounter<WindowBatch>, BlockMaker<WindowBatch> {
  readonly scope: PileupScope
  readonly rules: WindowRules
  readonly finder: WindowFinder
  readonly reach: number
  readonly intervalsOn: WindowFinder['intervalsOn']
  private readonly calculator: EntropyCalculator

  constructor(scope: PileupScope, rules: WindowRules) {
    this.scope = scope
    this.rules = rules
    this.finder = new WindowFinder(scope, rules)
    this.reach = rules.windowSize
    this.intervalsOn = this.finder.intervalsOn
    this.calculator = new EntropyCalculator(rules.numPositions, rules.minCoverage)
  }

  get noRowsWarning(): string {
    const { numPositions, windowSize, minCoverage, dropZeros } = this.rules
    const needs = `${numPositions} sites within ${windowSize} bases, each with passing calls in ${minCoverage} or more reads`
    const options = `${optionName('numPositions')}, ${optionName('windowSize')} and ${optionName('minCoverage')}`
    return `no window passed${dropZeros ? ' with an entropy above 0' : ''}. One needs ${needs}. See ${options}.`
  }

  /** Warns of regions on contigs that the reads lack, or throws if that is all of them. */
  checkRegions(): void {
    const { origin, settings } = this.scope
    const wanted = new Set(this.rules.regions?.map(region => region.contig))
    const names = origin.header.contigs.map(contig => contig.name)
    checkBedContigs([...wanted], names, origin.file, settings.options.onNotice)
  }

  async open(contig: number, start: number, end: number): Promise<EntropyBlock> {
    return new EntropyBlock(contig, await this.finder.find(contig, start, end), this.rules, this.calculator)
  }

  async *count(input: SweepInput, thresholds: Thresholds): AsyncGenerator<WindowBatch, PileupCounts> {
    const sweep = new Sweep(this.scope, thresholds, this, input)
    for await (const batch of sweep.results()) {
      sweep.counts.sites += shownWindows(batch, this.rules.dropZeros).length
      yield batch
    }
    return sweep.counts
  }
}

/** Checks the options at once. The op gives each batch with the counter that made it. */
function countWindows(options: EntropyOptions): Op<Items<Read>, AsyncIterable<[WindowBatch, EntropyCounter]>> {
  const { settings, rules } = entropySettings(options)
  return async function* (reads) {
    let counter: EntropyCounter | undefined
    const batches = countPatterns(reads, settings, scope => {
      counter = new EntropyCounter(scope, rules)
      counter.checkRegions()
      return counter
    })
    for await (const batch of batches) yield [batch, counter as EntropyCounter]
  }
}

/**
 * Measures how much molecules differ in their patterns of modification, in each window of a few successive sites, as
 * modkit's `entropy` does. It takes reads sorted by position. The report's `sites` is the number of rows.
 *
 * @example
 * const table = pipe(bam.reads(), entropy({ reference, cpg: true }))
 * for await (const row of table) console.log(row.chrom, row.start, row.end, row.entropy)
 */
export function entropy(options: EntropyOptions): Op<Items<Read>, Table<EntropyRow>> {
  const windowsOf = countWindows(options)
  return reads =>
    new Table(entropyFields(), async function* () {
      for await (const [batch, { scope, rules }] of windowsOf(reads)) {
        const rows = entropyRows(batch, scope.origin.header, rules.dropZeros)
        if (rows.length > 0) yield rows
      }
    })
}

/**
 * The statistics of the windows of `entropy` in each region. There is a row for each region and strand that has a
 * passing window, in the order of the regions.
 *
 * @example
 * const rows = await regionEntropy(bam.reads(), { reference, cpg: true, regions: await readBed('islands.bed') })
 */
export async function regionEntropy(
  reads: Items<Read>,
  options: EntropyOptions & { regions: readonly BedInterval[] },
): Promise<RegionEntropyRow[]> {
  const windowsOf = countWindows(options)
  if (options.regions === undefined) throw badOption('regionEntropy needs `regions`')
  let summary: RegionSummary | undefined
  for await (const [batch, { scope, finder }] of windowsOf(reads)) {
    summary ??= new RegionSummary(finder, scope.origin.header)
    await summary.add(batch)
  }
  return summary ? (await summary.finish()).rows : []
}
