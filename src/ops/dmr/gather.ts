// Reads all the samples into one table of sites.

import { ModstreamError } from '../../core/errors.ts'
import { optionName } from '../../core/option-spelling.ts'
import type { Runtime } from '../../io/runtime.ts'
import { compareCodes } from '../../modbam/codes.ts'
import { type JoinedSites, joinSamples, type SampleInput } from '../compare/join.ts'
import type { DmrSettings } from './options.ts'
import type { DmrReport, DmrSampleReport } from './report.ts'
import { SiteTable } from './site-table.ts'

export interface Gathered extends Pick<DmrReport, 'samples' | 'codes' | 'unsharedSites'> {
  table: SiteTable
}

/**
 * The fewest samples of a group that must have a site. In a region any one will do. A site that is tested alone needs
 * half of them, or else the stray sites that sequencing errors make would swell the number of tests.
 */
const samplesNeeded = (groupSize: number, { mode }: DmrSettings): number =>
  mode === 'sites' ? Math.ceil(groupSize / 2) : 1

/** Adds the sites that both groups have to the table, and their calls to the reports. */
function addSharedSites(sites: JoinedSites, table: SiteTable, reports: DmrSampleReport[], settings: DmrSettings): void {
  const { samplesInA, sampleCount } = table
  const neededInA = samplesNeeded(samplesInA, settings)
  const neededInB = samplesNeeded(sampleCount - samplesInA, settings)
  const counts = new Int32Array(2 * sampleCount)
  for (let site = 0; site < sites.length; site++) {
    let inA = 0
    let inB = 0
    for (let sample = 0; sample < sampleCount; sample++) {
      const { modified, total } = sites.samples[sample]
      counts[2 * sample] = modified[site]
      counts[2 * sample + 1] = total[site]
      if (total[site] === 0) continue
      if (sample < samplesInA) inA++
      else inB++
    }
    if (inA < neededInA || inB < neededInB) continue
    table.add(sites.contig, sites.start[site], sites.strand[site], sites.base[site], counts)
    for (let sample = 0; sample < sampleCount; sample++) {
      const report = reports[sample]
      report.modified += counts[2 * sample]
      report.valid += counts[2 * sample + 1]
      if (counts[2 * sample + 1] > 0) report.sites++
    }
  }
}

function emptyReports(group: 'a' | 'b', size: number): DmrSampleReport[] {
  return Array.from({ length: size }, (_, i) => ({
    id: `${group}${i + 1}`,
    name: '',
    group,
    sites: 0,
    valid: 0,
    modified: 0,
  }))
}

export async function gatherSites(
  runtime: Runtime,
  a: readonly SampleInput[],
  b: readonly SampleInput[],
  settings: DmrSettings,
): Promise<Gathered> {
  const { code, bases, minCoverage, counting } = settings
  const table = new SiteTable(a.length, b.length)
  const samples = [...emptyReports('a', a.length), ...emptyReports('b', b.length)]
  const inputs = [...a, ...b].map((input, i) => ({ ...input, group: samples[i].group }))
  const joined = joinSamples(runtime, inputs, {
    ...settings.input,
    codes: code === undefined ? undefined : [code],
    bases,
    minCoverage,
    regions: counting.includeBed ?? settings.regions,
    usesStrandsOfRegions: counting.includeBed?.some(({ strand }) => strand === '+' || strand === '-'),
    reference: counting.reference,
    mask: counting.mask,
    onReport(reports) {
      for (const [i, { name }] of reports.entries()) samples[i].name = name
    },
  })
  let allSites = 0
  let codes: readonly string[] = []
  for await (const sites of joined) {
    addSharedSites(sites, table, samples, settings)
    allSites += sites.length
    codes = sites.codes
  }
  if (table.length === 0) {
    throw new ModstreamError('empty', 'no site has calls in half of the samples of each group', {
      remedy: `Test regions, which need less depth: leave out ${optionName('sites')}.`,
    })
  }
  return { table, samples, codes: codes.toSorted(compareCodes), unsharedSites: allSites - table.length }
}
