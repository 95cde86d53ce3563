// The tables of `modkit dmr pair --regions` and `modkit dmr multi`: a row for each region, for a pair of groups.

import { ModstreamError, quote } from '../../../core/errors.ts'
import { countWithNoun, shortestDouble } from '../../../core/numbers.ts'
import type { BedInterval } from '../../../io/bed.ts'
import { contigHint } from '../../../io/genome/header.ts'
import type { Runtime } from '../../../io/runtime.ts'
import { type JoinOptions, joinSamples, type SampleInput, type SampleReport } from '../join.ts'
import { COHEN_COLUMNS, CountsPrinter, cohenText, firstColumns, headerLine, pooledEffectText } from './columns.ts'
import { RegionSums } from './region-sums.ts'
import { likelihoodScore } from './score.ts'

export interface RegionTableOptions extends JoinOptions {
  regions: readonly BedInterval[]
  header?: boolean
  /** What to do if a group has no row on a contig of the regions. Default `warn`. */
  missing?: 'quiet' | 'warn' | 'fail'
}

export interface RegionTableReport {
  rows: number
  /** The regions that were left out, because a side has no calls in them. */
  emptyRegions: number
}

type GroupedSample = SampleInput & { group: string }

function checkMissingContigs(group: string, reports: readonly SampleReport[], options: RegionTableOptions): void {
  const { regions, missing = 'warn', onNotice } = options
  const lacking = regions.filter(({ contig }) => !reports.some(({ contigs }) => contigs.has(contig)))
  if (lacking.length === 0 || missing === 'quiet') return
  const [{ contig }] = lacking
  const files = reports.length === 1 ? reports[0].name : `the files of ${quote(group)}`
  const problem = `there is no site on ${quote(contig)} in ${files}`
  const hint = contigHint(contig, [...reports[0].contigs])
  if (missing === 'fail')
    throw new ModstreamError('unknown-contig', `${problem}, and a region is on it`, { remedy: hint })
  const count = countWithNoun(lacking.length, 'region on such a contig is', 'regions on such contigs are')
  onNotice?.({ level: 'warning', message: `${problem}. ${count} left out. ${hint}` })
}

/** Reads all the samples once, and sums each group's sites over the regions. */
export async function sumRegions(
  runtime: Runtime,
  samples: readonly GroupedSample[],
  options: RegionTableOptions,
): Promise<RegionSums> {
  const groupOfSample = samples.map(({ group }) => group)
  const sums = new RegionSums(options.regions, groupOfSample)
  function onReport(reports: SampleReport[]): void {
    for (const group of new Set(groupOfSample)) {
      const reportsOfGroup = reports.filter((_, sample) => groupOfSample[sample] === group)
      checkMissingContigs(group, reportsOfGroup, options)
    }
    options.onReport?.(reports)
  }
  for await (const sites of joinSamples(runtime, samples, { ...options, allowNoSharedSites: true, onReport })) {
    sums.add(sites)
  }
  return sums
}

/** The lines that compare group `nameOfA` with `nameOfB`, in the order of the regions. They are counted in `report`. */
export function* regionLines(
  sums: RegionSums,
  [nameOfA, nameOfB]: readonly [string, string],
  { regions, header }: RegionTableOptions,
  report: RegionTableReport,
): Generator<string> {
  const printer = new CountsPrinter()
  printer.setCodes(sums.codes)
  if (header) yield headerLine([...firstColumns(nameOfA, nameOfB), 'effect_size', ...COHEN_COLUMNS])
  for (const [region, { contig, start, end, name, strand = '.' }] of regions.entries()) {
    const a = sums.countsOf(nameOfA, region)
    const b = sums.countsOf(nameOfB, region)
    if (a.total === 0 || b.total === 0) {
      report.emptyRegions++
      continue
    }
    const place = [
      contig,
      start,
      end,
      name ?? `${contig}:${start}-${end}`,
      shortestDouble(likelihoodScore(a, b)),
      strand,
    ]
    yield `${[...place, printer.bothSides(a, b), pooledEffectText(a, b), cohenText(a, b)].join('\t')}\n`
    report.rows++
  }
}

/** Each pair of names in sorted order, or else `reference` against each of the others. */
export function pairsOfGroups(groups: Iterable<string>, reference?: string): [a: string, b: string][] {
  const names = [...new Set(groups)].sort()
  if (reference !== undefined) return names.filter(name => name !== reference).map(name => [reference, name])
  return names.flatMap((a, index) => names.slice(index + 1).map((b): [string, string] => [a, b]))
}
