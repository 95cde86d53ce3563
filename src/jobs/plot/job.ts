import { badOption, ModstreamError } from '../../core/errors.ts'
import { counted, grouped } from '../../core/numbers.ts'
import { drawFigure, type Group, type Levels, MARGINS } from '../../figures/molecule-plot.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadSource } from '../../io/bam/stream.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { compareCodes, preferredCode } from '../../modbam/codes.ts'
import { noteRecord } from '../../ops/calling/note-calls.ts'
import { filePasses, findThresholds } from '../../ops/calling/passes.ts'
import { noCalls, thresholdReport } from '../../ops/calling/report.ts'
import { type PileupOptions, settingsOf } from '../../ops/pileup/options.ts'
import { isUngrouped, partitioner } from '../../ops/pileup/partitions.ts'
import { pileupBatches } from '../../ops/pileup/pileup.ts'
import type { PileupReport } from '../../ops/pileup/report.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import { mergeReads } from '../../ops/reads/merge.ts'
import { nothingLeftWarning } from '../../ops/reads/nothing-left.ts'
import type { JobListener } from '../inputs.ts'
import { openScope, type ReadsJob, runJob } from '../job.ts'
import { namesOf } from '../report/warnings.ts'
import { Columns, moleculeOf, Sampled } from './molecules.ts'

export interface PlotJob extends ReadsJob {
  region: string
  options: PileupOptions
  /** A tag, or false for none. By default HP, if a read has it. */
  groupBy?: string | false
  maxReads: number
  width: number
  title?: string
}

export interface PlotReport {
  pileup: PileupReport
  drawn: number
}

/** It holds which sites the pileup has, and nothing can be told apart in more. */
const MAX_REGION = 5_000_000
const MAX_GROUPS = 12
const PIXELS_A_COLUMN = 2
/** Cells in all, which bounds the file at about 3 MB. */
const MAX_CELLS = 200_000

/** A site's strand and base, as one bit. */
const bitOf = (strand: string, base: string): number => 1 << ('ACGT'.indexOf(base) + (strand === '-' ? 4 : 0))

/** Gives each group an equal share of the rows, and what a small one leaves to the others. */
function sharesOf(counts: readonly number[], total: number): number[] {
  let [left, groups] = [total, counts.length]
  const shares = [...counts]
  for (const i of [...counts.keys()].sort((a, b) => counts[a] - counts[b])) {
    shares[i] = Math.min(counts[i], Math.max(1, Math.floor(left / groups--)))
    left -= shares[i]
  }
  return shares
}

function missingTagWarning(tag: string, drawn: readonly Read[]): string {
  const tags = new Set(drawn.flatMap(read => Object.keys(read.allTags())))
  return `No read here has the tag ${tag}. Those drawn have ${[...tags].sort().join(', ') || 'no tags'}.`
}

export function runPlot(job: PlotJob, listener: JobListener): Promise<PlotReport> {
  const { region, maxReads, width, groupBy = 'HP' } = job
  const partitionTags = groupBy ? [groupBy] : undefined
  settingsOf({ ...job.options, partitionTags }, (job.inputs.reference ?? job.inputs.referenceOrBam) !== undefined)
  return runJob(job.inputs, listener, async (inputs, files) => {
    const sink = files.create(job.output)
    const bams = await inputs.bams(false)
    const { contig, start, end } = bams[0].resolveRegion(region)
    if (end - start > MAX_REGION)
      throw badOption(
        `the region has ${counted(end - start, 'base')}, and a plot takes ${grouped(MAX_REGION)} at most`,
        'modstream report draws whole contigs.',
      )
    const reads = mergeReads(bams.map(bam => bam.reads({ region })))
    const readSource = reads.readSource as ReadSource
    if (!readSource.rereadable)
      throw badOption('a plot reads its region more than once, so the reads cannot come from a pipe')
    const given = { ...job.options, ...(await openScope(inputs, job.filter, listener)) }
    const scope = new PileupScope(readSource.origin, settingsOf(given))
    const found = thresholdReport(await findThresholds(filePasses(readSource), scope))
    const fixed = { threshold: found.bases, filterPercentile: undefined }

    const sampled = new Map<string | undefined, Sampled>()
    const [partitionsOf, valueByKey] = [
      partitioner({ partitionTags }),
      new Map<string | undefined, string | undefined>(),
    ]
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
        if (!sampled.has(value)) sampled.set(value, new Sampled(maxReads))
        if (sampled.size > MAX_GROUPS)
          throw badOption(
            `the tag ${groupBy} has more than ${MAX_GROUPS} values here`,
            'Group by another, or give --group-by none.',
          )
        sampled.get(value)?.add(read)
      }
    }
    const cause = nothingLeftWarning(counts, counts.evidence.refusals)
    if (sampled.size === 0)
      throw new ModstreamError('empty', `no read is left to draw in ${contig}:${start}-${end}`, {
        file: readSource.origin.file,
        remedy: cause ? `There, ${cause}` : 'No record lies there. Check the region, and any --include-bed.',
      })
    const isParted = [...sampled.keys()].some(value => value !== undefined)
    if (!isParted && job.groupBy) {
      const message = missingTagWarning(job.groupBy, sampled.get(undefined)?.take(maxReads) ?? [])
      listener.onNotice({ level: 'warning', message })
    }
    const values = [...sampled.keys()].sort((a = '', b = '') => a.localeCompare(b, 'en', { numeric: true }))
    const shares = sharesOf(
      values.map(value => sampled.get(value)?.count ?? 0),
      maxReads,
    )
    const drawn = shares.reduce((a, b) => a + b)
    const columns = new Columns(
      start,
      end,
      Math.floor(Math.min((width - MARGINS.marginLeft - MARGINS.marginRight) / PIXELS_A_COLUMN, MAX_CELLS / drawn)),
    )

    const [sites, codes, reports] = [new Uint8Array(end - start), new Set<string>(), [] as PileupReport[]]
    const levels = new Map(values.map((value): [string | undefined, Levels] => [value, new Map()]))
    const settings = settingsOf({
      ...given,
      ...fixed,
      partitionTags: isParted ? partitionTags : undefined,
      onReport: report => reports.push(report),
    })
    for await (const batch of pileupBatches(reads, settings)) {
      const own = levels.get(valueByKey.get(batch.legend.partition?.key)) as Levels
      for (const { start: position, strand, base, code: given, modified, valid } of batch) {
        const [code, column] = [preferredCode(given), columns.of(position)]
        const sums = own.get(code) ?? new Map()
        const sum = sums.get(column) ?? { modified: 0, valid: 0 }
        own.set(code, sums.set(column, { modified: sum.modified + modified, valid: sum.valid + valid }))
        sites[position - start] |= bitOf(strand, base)
        codes.add(code)
      }
    }

    // The molecules show the sites and codes that the pileup has, so motifs and --modified-bases hold for both.
    const shown = {
      site: (position: number, strand: string, base: string) => (sites[position - start] & bitOf(strand, base)) !== 0,
      code: (code: string) => codes.has(code),
    }
    const { motifs, cpg, mask, excludeBed, modifiedBases, includeUnmapped, reference, onNotice, ...calling } = given
    const groups: Group[] = []
    for (const [i, value] of values.entries()) {
      const own = sampled.get(value) as Sampled
      const molecules = []
      for (const read of own.take(shares[i]))
        molecules.push(await moleculeOf(read, columns, { ...calling, ...fixed }, shown))
      const name = !isParted ? '' : value === undefined ? `no ${groupBy}` : `${groupBy} ${value}`
      groups.push({ name, reads: own.count, molecules, levels: levels.get(value) as Levels })
    }
    const limits = [...new Set(Object.values(found.bases).map(value => Number(value.toFixed(3))))].join(' and ')
    const subtitle = `${namesOf(inputs.names.bams)}${limits && `; calls that pass a threshold of ${limits}`}`
    const title = job.title ?? `${contig}:${grouped(start)}-${grouped(end)}`
    await writeOutput(sink, [
      drawFigure({ title, subtitle, contig, columns, codes: [...codes].sort(compareCodes), groups, width }),
    ])
    return { pileup: { ...reports[0], thresholds: found }, drawn }
  })
}
