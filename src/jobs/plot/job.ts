// `modstream plot`: draws the pileup and the single reads of one region. Start with `runPlot`.
// The region is read twice, to sample the reads and to pile them up. src/figures/molecule-plot.ts does the drawing.
// from-bedmethyl.ts draws files that are counted already.

import { badOption, ModstreamError } from '../../core/errors.ts'
import { withCommas } from '../../core/numbers.ts'
import { Columns, drawMoleculePlot, type Group, type Levels } from '../../figures/molecule-plot.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadSource } from '../../io/bam/stream.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { compareCodes, preferredCode } from '../../modbam/codes.ts'
import { noEvidence } from '../../ops/calling/evidence.ts'
import { noteRecord } from '../../ops/calling/note-calls.ts'
import { filePasses, findThresholds } from '../../ops/calling/passes.ts'
import { type FoundThresholds, noCalls, reportOf, thresholdReport } from '../../ops/calling/report.ts'
import { type PileupOptions, pileupSettings, type Settings } from '../../ops/pileup/options.ts'
import { isUngrouped, partitioner } from '../../ops/pileup/partitions.ts'
import { pileupBatches } from '../../ops/pileup/pileup.ts'
import { addCounts, emptyCounts, type PileupReport } from '../../ops/pileup/report.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import { mergeReads } from '../../ops/reads/merge.ts'
import { nothingLeftWarning } from '../../ops/reads/nothing-left.ts'
import { type JobListener, namesReference } from '../inputs.ts'
import { openScope, runJob } from '../job.ts'
import { shortNames } from '../report/warnings.ts'
import { type NamedReads, readsByFile } from './files.ts'
import { bedMethylsOf, plotBedMethyls } from './from-bedmethyl.ts'
import { addToLevels, checkRegionLength, maxColumnsFor, type PlotJob } from './layout.ts'
import { moleculeOf, ReadSampler } from './molecules.ts'

/** What `runPlot` counted and drew. */
export interface PlotReport {
  pileup: PileupReport
  /** The number of reads that were drawn. */
  drawn: number
}

const DEFAULT_GROUP_TAG = 'HP'
const MAX_GROUPS = 12

/** The value of the tag that groups the reads. It is undefined for the reads without the tag. */
type GroupValue = string | undefined

/** A different bit for each of the four bases on each strand, so that one byte records the sites at a position. */
function siteBit(strand: string, base: string): number {
  const strandOffset = strand === '-' ? 4 : 0
  return 1 << (strandOffset + 'ACGT'.indexOf(base))
}

/** How many reads of each group to draw. Groups get equal shares of `total`, and large ones use what small ones leave. */
function shareOutReads(groupSizes: readonly number[], total: number): number[] {
  const shares = [...groupSizes]
  const smallestFirst = [...groupSizes.keys()].sort((a, b) => groupSizes[a] - groupSizes[b])
  let readsLeft = total
  let groupsLeft = groupSizes.length
  for (const group of smallestFirst) {
    const equalShare = Math.max(1, Math.floor(readsLeft / groupsLeft))
    shares[group] = Math.min(groupSizes[group], equalShare)
    readsLeft -= shares[group]
    groupsLeft--
  }
  return shares
}

const groupName = (tag: string | false, value: GroupValue): string =>
  value === undefined ? `no ${tag}` : `${tag} ${value}`

function missingTagWarning(tag: string, drawn: readonly Read[]): string {
  const tags = new Set(drawn.flatMap(read => Object.keys(read.tags)))
  return `No read here has the tag ${tag}. Those drawn have ${[...tags].sort().join(', ') || 'no tags'}.`
}

/** The tag that groups the reads, or false for none. */
function groupTagOf({ groupBy, byFile }: PlotJob): string | false {
  return groupBy ?? (byFile ? false : DEFAULT_GROUP_TAG)
}

/** The tags that partition the reads into groups: the one to group by, or none. */
function partitionTagsOf(job: PlotJob): string[] | undefined {
  const tag = groupTagOf(job)
  return tag ? [tag] : undefined
}

/** The result of the first pass over one file, or over the merged files. */
interface SampledReads extends NamedReads {
  samplers: Map<GroupValue, ReadSampler>
  /** The tag's value for each partition of the pileup, by the partition's key. */
  valueByKey: Map<string | undefined, GroupValue>
  /** Why reads were skipped, if all of them were. */
  whyNoneLeft: string | undefined
}

/** The first pass: samples the reads of each value of the tag. */
async function sampleReads({ name, reads }: NamedReads, settings: Settings, job: PlotJob): Promise<SampledReads> {
  const { maxReads } = job
  const scope = new PileupScope((reads.readSource as ReadSource).origin, settings)
  const samplers = new Map<GroupValue, ReadSampler>()
  const valueByKey = new Map<string | undefined, GroupValue>()
  const partitionsOf = partitioner({ partitionTags: partitionTagsOf(job) })
  const counts = noCalls()
  const isDrawable = (read: Read): boolean =>
    scope.holds(read) && noteRecord(counts, read, scope.skipReason(read, false), scope.settings)
  for await (const batch of reads.batches()) {
    for (const read of batch.filter(isDrawable)) {
      const partitions = partitionsOf(read)
      const value = isUngrouped(partitions) ? undefined : partitions[0]?.name
      valueByKey.set(partitions[0]?.key, value)
      if (!samplers.has(value)) samplers.set(value, new ReadSampler(maxReads))
      if (samplers.size > MAX_GROUPS) {
        throw badOption(
          `the tag ${groupTagOf(job)} has more than ${MAX_GROUPS} values here`,
          'Group by another, or give --group-by none.',
        )
      }
      samplers.get(value)?.add(read)
    }
  }
  return { name, reads, samplers, valueByKey, whyNoneLeft: nothingLeftWarning(counts, counts.evidence.refusals) }
}

/** The reads that have one value of the tag. */
interface SampledGroup {
  source: SampledReads
  value: GroupValue
  sampler: ReadSampler
  /** How many of its reads are drawn. */
  drawn: number
}

/** Puts the groups in the order in which they are drawn, and shares out `maxReads` among them. */
function orderGroups(sources: readonly SampledReads[], maxReads: number): SampledGroup[] {
  const groups = sources.flatMap(source => {
    const { samplers } = source
    // A file without reads keeps its panel, so that it is not overlooked.
    if (samplers.size === 0) return [{ source, value: undefined, sampler: new ReadSampler(maxReads) }]
    // `sort` puts undefined last, so the reads without the tag are at the bottom.
    const values = [...samplers.keys()].sort((a = '', b = '') => a.localeCompare(b, 'en', { numeric: true }))
    return values.map(value => ({ source, value, sampler: samplers.get(value) as ReadSampler }))
  })
  const sizes = groups.map(({ sampler }) => sampler.count)
  const shares = shareOutReads(sizes, maxReads)
  return groups.map((group, i) => ({ ...group, drawn: shares[i] }))
}

/** The result of the second pass. */
interface GroupPileups {
  levels: Map<GroupValue, Levels>
  /** For each position of the region, the `siteBit` of each site that the pileup has there. */
  siteBits: Uint8Array
  codes: Set<string>
  report: PileupReport
}

/** The second pass: piles up all the reads of each group, not only the sample. */
async function pileUpGroups(
  { reads, samplers, valueByKey }: SampledReads,
  options: PileupOptions,
  columns: Columns,
): Promise<GroupPileups> {
  const { start, end } = columns
  const siteBits = new Uint8Array(end - start)
  const codes = new Set<string>()
  const levels = new Map<GroupValue, Levels>()
  for (const value of samplers.keys()) levels.set(value, new Map())
  const reports: PileupReport[] = []
  const settings = pileupSettings({ ...options, onReport: report => reports.push(report) })
  for await (const batch of pileupBatches(reads, settings)) {
    const value = valueByKey.get(batch.legend.partition?.key)
    const groupLevels = levels.get(value) as Levels
    for (const site of batch) {
      const code = preferredCode(site.code)
      addToLevels(groupLevels, code, columns.indexOf(site.start), site.modified, site.valid)
      siteBits[site.start - start] |= siteBit(site.strand, site.base)
      codes.add(code)
    }
  }
  return { levels, siteBits, codes, report: reports[0] }
}

/** Turns a group's sampled reads into molecules. They show only the sites and codes that the pileup has. */
async function moleculesOf(
  { sampler, drawn }: SampledGroup,
  options: PileupOptions,
  { siteBits, codes }: GroupPileups,
  columns: Columns,
): Promise<Group['molecules']> {
  const callFilter = {
    showsSite: (position: number, strand: string, base: string) =>
      (siteBits[position - columns.start] & siteBit(strand, base)) !== 0,
    showsCode: (code: string) => codes.has(code),
  }
  // The pileup has applied these options already, so they are not passed on.
  const { motifs, cpg, mask, excludeBed, modifiedBases, includeUnmapped, reference, onNotice, ...callOptions } = options
  const molecules = []
  for (const read of sampler.take(drawn)) {
    molecules.push(await moleculeOf(read, columns, callOptions, callFilter))
  }
  return molecules
}

function subtitleOf(bamNames: readonly string[], thresholds: readonly number[]): string {
  const names = shortNames(bamNames)
  if (thresholds.length === 0) return names
  const rounded = new Set(thresholds.map(threshold => Number(threshold.toFixed(3))))
  return `${names}; calls that pass a threshold of ${[...rounded].join(' and ')}`
}

const hasGroups = ({ samplers }: SampledReads): boolean => [...samplers.keys()].some(value => value !== undefined)

function whyEmpty({ whyNoneLeft }: SampledReads): string {
  return whyNoneLeft ? `There, ${whyNoneLeft}` : 'No record lies there. Check the region, and any --include-bed.'
}

/** Throws if no read is left to draw. Warns of each file that has none, or that lacks the tag which the user named. */
function checkSampled(sources: readonly SampledReads[], place: string, job: PlotJob, listener: JobListener): void {
  const fileOf = ({ reads }: SampledReads): string => (reads.readSource as ReadSource).origin.file
  const problem = `no read is left to draw in ${place}`
  if (sources.every(({ samplers }) => samplers.size === 0)) {
    throw new ModstreamError('empty', problem, { file: fileOf(sources[0]), remedy: whyEmpty(sources[0]) })
  }
  for (const source of sources) {
    const prefix = job.byFile ? `${fileOf(source)}: ` : ''
    const warn = (warning: string): void => listener.onNotice({ level: 'warning', message: prefix + warning })
    if (source.samplers.size === 0) {
      warn(`${problem}. ${whyEmpty(source)}`)
    } else if (job.groupBy && !hasGroups(source)) {
      warn(missingTagWarning(job.groupBy, source.samplers.get(undefined)?.take(job.maxReads) ?? []))
    }
  }
}

/** Adds up the reports of the files' pileups. */
function totalReport(reports: readonly PileupReport[], thresholds: FoundThresholds): PileupReport {
  const total = emptyCounts()
  for (const report of reports) addCounts(total, { ...report, evidence: noEvidence() })
  return reportOf(total, thresholds)
}

/** Writes the SVG plot of a region. Returns the counts of its pileup, and the number of reads drawn.
 * For bedMethyl files it returns the number of sites instead. */
export function runPlot(job: PlotJob, listener: JobListener): Promise<PlotReport | { sites: number }> {
  const { region, maxReads, width } = job
  const partitionTags = partitionTagsOf(job)
  const hasReference = namesReference(job.inputs)
  // This throws on a bad option, before any file is opened.
  pileupSettings({ ...job.options, partitionTags }, hasReference)
  return runJob(job.inputs, listener, async (inputs, files) => {
    const sink = files.create(job.output)
    const bedMethyls = await bedMethylsOf(job, inputs)
    if (bedMethyls) {
      const { svg, sites } = await plotBedMethyls(job, bedMethyls, inputs, listener)
      await writeOutput(sink, [svg])
      return { sites }
    }
    const bams = await inputs.bams(false)
    const { contig, start, end } = bams[0].resolveRegion(region)
    checkRegionLength(end - start)
    const reads = mergeReads(bams.map(bam => bam.reads({ region })))
    const readSource = reads.readSource as ReadSource
    if (!readSource.rereadable) {
      throw badOption('a plot reads its region more than once, so the reads cannot come from a pipe')
    }

    // The thresholds are found once, so that the pileup and the molecules use the same ones.
    const givenOptions = { ...job.options, ...(await openScope(inputs, job.filter, listener)) }
    const settings = pileupSettings(givenOptions)
    const thresholds = await findThresholds(filePasses(readSource), new PileupScope(readSource.origin, settings))
    const { bases: baseThresholds } = thresholdReport(thresholds)
    const options = { ...givenOptions, threshold: baseThresholds, filterPercentile: undefined }

    const sources: SampledReads[] = []
    for (const namedReads of job.byFile ? await readsByFile(inputs, bams, region) : [{ name: '', reads }]) {
      sources.push(await sampleReads(namedReads, settings, job))
    }
    checkSampled(sources, `${contig}:${start}-${end}`, job, listener)
    const sampledGroups = orderGroups(sources, maxReads)
    const drawn = sampledGroups.reduce((sum, group) => sum + group.drawn, 0)
    const columns = new Columns(start, end, maxColumnsFor(width, drawn))

    const groups: Group[] = []
    const allCodes = new Set<string>()
    const reports: PileupReport[] = []
    for (const source of sources) {
      const isGrouped = hasGroups(source)
      const pileupOptions = { ...options, partitionTags: isGrouped ? partitionTags : undefined }
      const pileups = await pileUpGroups(source, pileupOptions, columns)
      for (const group of sampledGroups.filter(each => each.source === source)) {
        const names = [source.name, isGrouped ? groupName(groupTagOf(job), group.value) : '']
        groups.push({
          name: names.filter(name => name !== '').join(', '),
          reads: group.sampler.count,
          molecules: await moleculesOf(group, options, pileups, columns),
          levels: pileups.levels.get(group.value) ?? new Map(),
        })
      }
      for (const code of pileups.codes) allCodes.add(code)
      reports.push(pileups.report)
    }

    const title = job.title ?? `${contig}:${withCommas(start)}-${withCommas(end)}`
    const subtitle = subtitleOf(inputs.names.bams, Object.values(baseThresholds))
    const codes = [...allCodes].sort(compareCodes)
    await writeOutput(sink, [drawMoleculePlot({ title, subtitle, contig, columns, codes, groups, width })])
    return { pileup: totalReport(reports, thresholds), drawn }
  })
}
