// `modstream plot`: draws the pileup and the single reads of one region. Start with `runPlot`.
// The region is read twice, to sample the reads and to pile them up. src/figures/molecule-plot.ts does the drawing.

import { badOption, ModstreamError } from '../../core/errors.ts'
import { countWithNoun, withCommas } from '../../core/numbers.ts'
import { Columns, drawMoleculePlot, type Group, type Levels, MARGINS } from '../../figures/molecule-plot.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadSource } from '../../io/bam/stream.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { compareCodes, preferredCode } from '../../modbam/codes.ts'
import { noteRecord } from '../../ops/calling/note-calls.ts'
import { filePasses, findThresholds } from '../../ops/calling/passes.ts'
import { noCalls, thresholdReport } from '../../ops/calling/report.ts'
import { type PileupOptions, pileupSettings } from '../../ops/pileup/options.ts'
import { isUngrouped, partitioner } from '../../ops/pileup/partitions.ts'
import { pileupBatches } from '../../ops/pileup/pileup.ts'
import type { PileupReport } from '../../ops/pileup/report.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import { mergeReads } from '../../ops/reads/merge.ts'
import { nothingLeftWarning } from '../../ops/reads/nothing-left.ts'
import type { JobListener } from '../inputs.ts'
import { openScope, type ReadsJob, runJob } from '../job.ts'
import { shortNames } from '../report/warnings.ts'
import { moleculeOf, ReadSampler } from './molecules.ts'

export interface PlotJob extends ReadsJob {
  region: string
  options: PileupOptions
  /** The tag to group the reads by, or false for no groups. By default HP, if any read has it. */
  groupBy?: string | false
  maxReads: number
  width: number
  title?: string
}

export interface PlotReport {
  pileup: PileupReport
  /** The number of reads that were drawn. */
  drawn: number
}

/** The plot keeps a byte for each base of the region, and a longer region would show no detail. */
const MAX_REGION = 5_000_000
const MAX_GROUPS = 12
const PIXELS_PER_COLUMN = 2
/** The limit on reads times columns, which keeps the file under about 3 MB. */
const MAX_CELLS = 200_000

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

function addToLevels(levels: Levels, code: string, column: number, modified: number, valid: number): void {
  const sums = levels.get(code) ?? new Map()
  const sum = sums.get(column) ?? { modified: 0, valid: 0 }
  sums.set(column, { modified: sum.modified + modified, valid: sum.valid + valid })
  levels.set(code, sums)
}

const groupName = (tag: string | false, value: string | undefined): string =>
  value === undefined ? `no ${tag}` : `${tag} ${value}`

function missingTagWarning(tag: string, drawn: readonly Read[]): string {
  const tags = new Set(drawn.flatMap(read => Object.keys(read.allTags())))
  return `No read here has the tag ${tag}. Those drawn have ${[...tags].sort().join(', ') || 'no tags'}.`
}

/** Writes the SVG plot of a region. Returns the counts of its pileup, and the number of reads drawn. */
export function runPlot(job: PlotJob, listener: JobListener): Promise<PlotReport> {
  const { region, maxReads, width, groupBy = 'HP' } = job
  const partitionTags = groupBy ? [groupBy] : undefined
  const hasReference = (job.inputs.reference ?? job.inputs.referenceOrBam) !== undefined
  // This throws on a bad option, before any file is opened.
  pileupSettings({ ...job.options, partitionTags }, hasReference)
  return runJob(job.inputs, listener, async (inputs, files) => {
    const sink = files.create(job.output)
    const bams = await inputs.bams(false)
    const { contig, start, end } = bams[0].resolveRegion(region)
    if (end - start > MAX_REGION) {
      throw badOption(
        `the region has ${countWithNoun(end - start, 'base')}, and a plot takes ${withCommas(MAX_REGION)} at most`,
        'modstream report draws whole contigs.',
      )
    }
    const reads = mergeReads(bams.map(bam => bam.reads({ region })))
    const readSource = reads.readSource as ReadSource
    if (!readSource.rereadable) {
      throw badOption('a plot reads its region more than once, so the reads cannot come from a pipe')
    }
    const options = { ...job.options, ...(await openScope(inputs, job.filter, listener)) }
    const scope = new PileupScope(readSource.origin, pileupSettings(options))
    const thresholds = thresholdReport(await findThresholds(filePasses(readSource), scope))
    // The thresholds are found once, so that the pileup and the reads use the same ones.
    const fixedThresholds = { threshold: thresholds.bases, filterPercentile: undefined }

    // First pass: sample the reads of each value of the tag. The value is undefined for reads without the tag.
    const samplers = new Map<string | undefined, ReadSampler>()
    const partitionsOf = partitioner({ partitionTags })
    const valueByKey = new Map<string | undefined, string | undefined>()
    const groupOf = (read: Read): string | undefined => {
      const partitions = partitionsOf(read)
      const value = isUngrouped(partitions) ? undefined : partitions[0]?.name
      valueByKey.set(partitions[0]?.key, value)
      return value
    }
    const counts = noCalls()
    const isDrawable = (read: Read): boolean =>
      scope.holds(read) && noteRecord(counts, read, scope.skipReason(read, false), scope.settings)
    for await (const batch of reads.batches()) {
      for (const read of batch.filter(isDrawable)) {
        const value = groupOf(read)
        if (!samplers.has(value)) samplers.set(value, new ReadSampler(maxReads))
        if (samplers.size > MAX_GROUPS) {
          throw badOption(
            `the tag ${groupBy} has more than ${MAX_GROUPS} values here`,
            'Group by another, or give --group-by none.',
          )
        }
        samplers.get(value)?.add(read)
      }
    }
    const cause = nothingLeftWarning(counts, counts.evidence.refusals)
    if (samplers.size === 0) {
      throw new ModstreamError('empty', `no read is left to draw in ${contig}:${start}-${end}`, {
        file: readSource.origin.file,
        remedy: cause ? `There, ${cause}` : 'No record lies there. Check the region, and any --include-bed.',
      })
    }
    const isGrouped = [...samplers.keys()].some(value => value !== undefined)
    if (!isGrouped && job.groupBy) {
      const message = missingTagWarning(job.groupBy, samplers.get(undefined)?.take(maxReads) ?? [])
      listener.onNotice({ level: 'warning', message })
    }
    const values = [...samplers.keys()].sort((a = '', b = '') => a.localeCompare(b, 'en', { numeric: true }))
    const shares = shareOutReads(
      values.map(value => samplers.get(value)?.count ?? 0),
      maxReads,
    )
    const drawn = shares.reduce((a, b) => a + b)
    const plotWidth = width - MARGINS.marginLeft - MARGINS.marginRight
    const maxColumns = Math.floor(Math.min(plotWidth / PIXELS_PER_COLUMN, MAX_CELLS / drawn))
    const columns = new Columns(start, end, maxColumns)

    // Second pass: pile up all the reads of each group, not only the sample.
    const sites = new Uint8Array(end - start)
    const codes = new Set<string>()
    const reports: PileupReport[] = []
    const levels = new Map(values.map((value): [string | undefined, Levels] => [value, new Map()]))
    const settings = pileupSettings({
      ...options,
      ...fixedThresholds,
      partitionTags: isGrouped ? partitionTags : undefined,
      onReport: report => reports.push(report),
    })
    for await (const batch of pileupBatches(reads, settings)) {
      const groupLevels = levels.get(valueByKey.get(batch.legend.partition?.key)) as Levels
      for (const site of batch) {
        const code = preferredCode(site.code)
        addToLevels(groupLevels, code, columns.indexOf(site.start), site.modified, site.valid)
        sites[site.start - start] |= siteBit(site.strand, site.base)
        codes.add(code)
      }
    }

    // The molecules show the sites and codes that the pileup has, so motifs and --modified-bases hold for both.
    const callFilter = {
      showsSite: (position: number, strand: string, base: string) =>
        (sites[position - start] & siteBit(strand, base)) !== 0,
      showsCode: (code: string) => codes.has(code),
    }
    // The filter has applied these options already, so they are not passed on.
    const { motifs, cpg, mask, excludeBed, modifiedBases, includeUnmapped, reference, onNotice, ...calling } = options
    const groups: Group[] = []
    for (const [i, value] of values.entries()) {
      const sampler = samplers.get(value) as ReadSampler
      const molecules = []
      for (const read of sampler.take(shares[i])) {
        molecules.push(await moleculeOf(read, columns, { ...calling, ...fixedThresholds }, callFilter))
      }
      const name = isGrouped ? groupName(groupBy, value) : ''
      groups.push({ name, reads: sampler.count, molecules, levels: levels.get(value) as Levels })
    }
    const limits = [...new Set(Object.values(thresholds.bases).map(value => Number(value.toFixed(3))))].join(' and ')
    const subtitle = `${shortNames(inputs.names.bams)}${limits && `; calls that pass a threshold of ${limits}`}`
    const title = job.title ?? `${contig}:${withCommas(start)}-${withCommas(end)}`
    await writeOutput(sink, [
      drawMoleculePlot({ title, subtitle, contig, columns, codes: [...codes].sort(compareCodes), groups, width }),
    ])
    return { pileup: { ...reports[0], thresholds }, drawn }
  })
}
