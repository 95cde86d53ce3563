// The steps of a comparison, once its inputs are open. The op and the command's job share them.

import { ModstreamError } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { optionName } from '../../core/option-spelling.ts'
import type { Runtime } from '../../io/runtime.ts'
import type { Table } from '../../io/table/table.ts'
import { NO_THRESHOLDS } from '../../modbam/thresholds.ts'
import { type FoundThresholds, thresholdReport } from '../calling/report.ts'
import type { SampleInput } from '../compare/join.ts'
import { finishPileup } from '../pileup/run.ts'
import type { SiteBatch } from '../pileup/sites/site.ts'
import { describeCopies, describeMixedBases, MIXED_INPUTS_WARNING } from './doubts.ts'
import { gatherSites } from './gather.ts'
import { type DmrSettings, refuseCountOptions } from './options.ts'
import { type BamSample, sharedThresholds } from './reads/bam-sample.ts'
import type { ReadCallsRequest } from './reads/read-calls.ts'
import { findTagValues, splitPartitions } from './reads/tag-groups.ts'
import { caveatsOf, type DmrMethod, type DmrReport, REPORTED_Q_VALUE } from './report.ts'
import { RowCounts } from './row-counts.ts'
import { type Row, type Rows, regionRows, rowAt, siteRows } from './rows.ts'
import { searchRows } from './search/search.ts'
import { fisherTest, strandsTest, worstCaseTest } from './significance/counts.ts'
import { ReadScores } from './significance/reads.ts'
import { replicatesTest } from './significance/replicates.ts'
import { strandsShareReads } from './significance/shared-strands.ts'
import type { SiteTable } from './site-table.ts'
import { PValues } from './statistics/p-values.ts'
import { type DmrRow, resultTable, type Tested } from './table.ts'

export type OpenSample = SampleInput | { bam: BamSample; name?: string }

/** Two groups of samples, or one BAM whose reads are grouped by a tag. */
export type OpenSamples =
  | { a: readonly OpenSample[]; b: readonly OpenSample[] }
  | { bam: BamSample; byTag: string; tagValues: readonly string[] | undefined }

/** What `dmr` gives. */
export interface DmrResult {
  /** A row for each test: in the order of the given regions, or else by position. */
  table: Table<DmrRow>
  report: DmrReport
  /** @internal */
  tested: Tested
}

function bamsOf(samples: OpenSamples): BamSample[] {
  if ('byTag' in samples) return [samples.bam]
  return [...samples.a, ...samples.b].flatMap(sample => ('bam' in sample ? [sample.bam] : []))
}

function hasCountedSample(samples: OpenSamples): boolean {
  return !('byTag' in samples) && [...samples.a, ...samples.b].some(sample => !('bam' in sample))
}

/** The samples as the join takes them. Each BAM's report is added to `pileups` when its sites end. */
function joinInputs(
  samples: OpenSamples,
  { thresholds, tagValues = [] }: ReadCallsRequest,
  pileups: Map<BamSample, DmrReport['pileups'][number]>,
): [a: SampleInput[], b: SampleInput[]] {
  async function* sitesOf(bam: BamSample, name: string): AsyncIterable<SiteBatch> {
    const counts = yield* bam.count(thresholds)
    pileups.set(bam, { name, report: await finishPileup(bam.passes, bam.scope, thresholds, counts) })
  }
  const contigsOf = ({ scope }: BamSample): string[] => scope.origin.header.contigs.map(contig => contig.name)

  function inputOf(sample: OpenSample): SampleInput {
    if (!('bam' in sample)) return sample
    const { bam, name = bam.scope.origin.file } = sample
    return { name, sites: sitesOf(bam, name), contigs: contigsOf(bam) }
  }

  if (!('byTag' in samples)) return [samples.a.map(inputOf), samples.b.map(inputOf)]
  const { bam, byTag } = samples
  const { file } = bam.scope.origin
  const [a, b] = splitPartitions(sitesOf(bam, file), tagValues).map((sites, i) => ({
    name: `${file} (${byTag}:${tagValues[i]})`,
    sites,
    contigs: contigsOf(bam),
  }))
  return [[a], [b]]
}

function rowsToTest(table: SiteTable, settings: DmrSettings): Rows {
  const { mode, regions, minSites, maxGap } = settings
  if (mode === 'sites') return siteRows(table)
  const rows = regions ? regionRows(table, regions, minSites) : searchRows(table, settings)
  if (rows.length > 0) return rows
  const sites = `${countWithNoun(minSites, 'site')} that both groups have calls at`
  if (regions) {
    const remedy = minSites > 1 ? `Lower ${optionName('minSites')}.` : "Check the regions' strands."
    throw new ModstreamError('empty', `no region has ${sites}`, { remedy })
  }
  throw new ModstreamError('empty', `there is no run of ${sites}, with at most ${maxGap} bases between neighbours`, {
    remedy: `Test single sites with ${optionName('sites')}, or raise ${optionName('maxGap')}.`,
  })
}

/** Whether there is one sample a side, and both have reads that can be read again. */
function canTestReads(samples: OpenSamples, table: SiteTable): boolean {
  const rereadable = bamsOf(samples).filter(bam => bam.passes.readSource?.rereadable)
  return 'byTag' in samples || (table.sampleCount === 2 && rereadable.length === 2)
}

const SHARED_STRANDS_WARNING =
  'the two strands seem to have the same reads, as in duplex or Fiber-seq data, so they are not taken as separate evidence.'

interface Outcome {
  method: DmrMethod
  pValues: PValues
}

/** Goes over the reads again, now that the rows are known. */
async function testReads(
  table: SiteTable,
  rows: readonly Row[],
  bams: readonly BamSample[],
  request: ReadCallsRequest,
): Promise<Outcome> {
  const scores = new ReadScores(table, rows)
  for (const [side, bam] of bams.entries()) {
    for await (const lists of bam.readCalls(request)) scores.add(lists, bam.scope, side)
  }
  const pValues = new PValues(rows.length, index => rows[index].searchFactor * scores.pValue(index))
  return { method: 'reads', pValues }
}

/** The strongest test that the counts allow. */
function testCounts(table: SiteTable, rows: Rows, { mode, input }: DmrSettings): Outcome {
  function run(method: DmrMethod, test: (row: Row) => number): Outcome {
    const pValues = new PValues(rows.length, index => {
      const row = rowAt(rows, index)
      return row.searchFactor * test(row)
    })
    return { method, pValues }
  }
  if (table.sampleCount > 2) return run('replicates', replicatesTest(table, rows))
  if (mode === 'sites') return run('fisher', fisherTest(table))
  const betweenStrands = strandsTest(table, rows)
  if (!betweenStrands) return run('counts', worstCaseTest(table, false))
  if (!strandsShareReads(table)) return run('strands', betweenStrands)
  input.onNotice?.({ level: 'warning', message: SHARED_STRANDS_WARNING })
  return run('counts', worstCaseTest(table, true))
}

function countDifferences({ table, rows, pValues }: Tested): Pick<DmrReport, 'higherInA' | 'higherInB'> {
  const counts = new RowCounts(table)
  const differences = { higherInA: 0, higherInB: 0 }
  for (let index = 0; index < rows.length; index++) {
    if (pValues.q(index) > REPORTED_Q_VALUE) continue
    counts.load(rowAt(rows, index))
    const isHigherInA = counts.meanLevel(0, table.samplesInA) > counts.meanLevel(table.samplesInA, table.sampleCount)
    differences[isHigherInA ? 'higherInA' : 'higherInB']++
  }
  return differences
}

export async function compareSamples(
  runtime: Runtime,
  samples: OpenSamples,
  settings: DmrSettings,
): Promise<DmrResult> {
  const bams = bamsOf(samples)
  if (bams.length === 0) refuseCountOptions(settings)
  for (const { scope } of bams) scope.check()
  const tagValues =
    'byTag' in samples
      ? await findTagValues(samples.bam.passes, samples.bam.scope, samples.byTag, samples.tagValues)
      : undefined
  const thresholds: FoundThresholds = bams.length > 0 ? await sharedThresholds(bams) : NO_THRESHOLDS
  const request = { thresholds, code: settings.code, tagValues }

  const pileups = new Map<BamSample, DmrReport['pileups'][number]>()
  const [a, b] = joinInputs(samples, request, pileups)
  const { table, ...gathered } = await gatherSites(runtime, a, b, settings)
  const rows = rowsToTest(table, settings)
  const { method, pValues } =
    settings.mode !== 'sites' && canTestReads(samples, table)
      ? await testReads(table, rows as Row[], bams, request)
      : testCounts(table, rows, settings)
  const isEstimatedForSome = bams.length > 0 && !bams[0].scope.settings.baseThresholds && hasCountedSample(samples)
  const warnings = [
    ...describeCopies(table, gathered.samples),
    ...(isEstimatedForSome ? [MIXED_INPUTS_WARNING] : []),
    ...(settings.mode === 'sites' ? [] : describeMixedBases(table)),
    ...caveatsOf(method),
  ]
  for (const message of warnings) settings.input.onNotice?.({ level: 'warning', message })

  const tested = { table, rows, pValues }
  const report: DmrReport = {
    mode: settings.mode,
    method,
    ...gathered,
    sites: table.length,
    tested: rows.length,
    untested: settings.regions ? settings.regions.length - rows.length : 0,
    ...countDifferences(tested),
    thresholds: bams.length > 0 ? thresholdReport(thresholds) : undefined,
    pileups: bams.flatMap(bam => pileups.get(bam) ?? []),
  }
  return { table: resultTable(tested, report, settings.maxQValue), report, tested }
}
