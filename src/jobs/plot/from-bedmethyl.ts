// `modstream plot` of bedMethyl files, which have levels but no reads. Each file gets a panel.

import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import { MAX_POSITION } from '../../core/limits.ts'
import { withCommas } from '../../core/numbers.ts'
import { hasAnyOption } from '../../core/schema.ts'
import { Columns, drawMoleculePlot, type Group, type Levels } from '../../figures/molecule-plot.ts'
import { bedMethylBatches, COUNTS_ROW } from '../../io/bedmethyl.ts'
import { contigHint } from '../../io/genome/header.ts'
import type { WantedRegion } from '../../io/index/tabix-regions.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { holdsBed } from '../../io/recognise-bed.ts'
import { contentHead } from '../../io/text/encoding.ts'
import { compareCodes, preferredCode } from '../../modbam/codes.ts'
import { wantedRegionOf } from '../../ops/pileup/sites/wanted-regions.ts'
import { codeOf } from '../../ops/stats/site-sums.ts'
import type { Inputs, JobListener } from '../inputs.ts'
import { shortNames } from '../report/warnings.ts'
import { openBedMethylRegions } from '../tabix/regions.ts'
import { distinctNames } from './files.ts'
import { addToLevels, checkRegionLength, MAX_REGION, maxColumnsFor, type PlotJob } from './layout.ts'

/** The calls of one code at each position of the region, with both strands summed. */
interface PositionCounts {
  modified: Uint32Array
  valid: Uint32Array
}

/** What one file has in the region. */
interface FileSites {
  countsByCode: Map<string, PositionCounts>
  sites: number
  /** The position after its last site. */
  end: number
  /** The contigs that the file has sites on. */
  contigs: readonly string[]
}

async function isBedFile(inputs: Inputs, name: string): Promise<boolean> {
  if (await inputs.holdsReads(name)) return false
  return holdsBed(await contentHead(await inputs.source(name), nodeRuntime))
}

/** The job's inputs if they are bedMethyl files, or undefined if they are reads. Throws if they are of both kinds. */
export async function bedMethylsOf(job: PlotJob, inputs: Inputs): Promise<string[] | undefined> {
  // The first of several files was taken for the reference, since it does not hold reads.
  const first = job.inputs.referenceOrBam === undefined ? undefined : inputs.names.reference
  const names = [...(first === undefined ? [] : [first]), ...inputs.names.bams]
  if (!(await isBedFile(inputs, names[names.length - 1]))) return undefined
  for (const name of names) {
    if (await isBedFile(inputs, name)) continue
    const { name: shownName } = await inputs.source(name)
    throw badOption(`${shownName} is not bedMethyl, as the last input is`, 'Give only BAMs, or only bedMethyl files.')
  }
  const { reference, includeBed, excludeBed, readIdList, index } = job.inputs
  const { threshold, ...counting } = job.options
  const readOptions = { reference, includeBed, excludeBed, readIdList, groupBy: job.groupBy || undefined }
  if (job.hasThreshold || hasAnyOption(counting) || hasAnyOption(job.filter) || hasAnyOption(readOptions)) {
    throw badOption(
      'the input is bedMethyl, so the options that say how to count reads do not apply',
      'Give only --region, --title, --width and -o.',
    )
  }
  if (index !== undefined && names.length > 1) throw badOption('--index is for a single file')
  return names
}

async function readSites(
  inputs: Inputs,
  name: string,
  region: WantedRegion,
  listener: JobListener,
): Promise<FileSites> {
  const part = await openBedMethylRegions(inputs, name, [region], listener)
  const length = Math.min(region.end - region.start, MAX_REGION)
  const file: FileSites = { countsByCode: new Map(), sites: 0, end: 0, contigs: [] }

  function countsOf(code: string): PositionCounts {
    const counts = file.countsByCode.get(code) ?? { modified: new Uint32Array(length), valid: new Uint32Array(length) }
    file.countsByCode.set(code, counts)
    return counts
  }

  for await (const { rows, contigs, labels } of bedMethylBatches(part.source, nodeRuntime)) {
    file.contigs = part.contigs ?? contigs
    const codes = labels.map(label => preferredCode(codeOf(label)))
    const contigId = contigs.indexOf(region.contig)
    for (let row = 0; row < rows.length; row += COUNTS_ROW.size) {
      const position = rows[row + COUNTS_ROW.start]
      if (rows[row + COUNTS_ROW.contig] !== contigId || position < region.start || position >= region.end) continue
      const offset = position - region.start
      checkRegionLength(offset + 1)
      const counts = countsOf(codes[rows[row + COUNTS_ROW.label]])
      counts.modified[offset] += rows[row + COUNTS_ROW.modified]
      counts.valid[offset] += rows[row + COUNTS_ROW.valid]
      file.sites++
      file.end = Math.max(file.end, position + 1)
    }
  }
  return file
}

function levelsOf({ countsByCode, end }: FileSites, columns: Columns): Levels {
  const levels: Levels = new Map()
  for (const [code, { modified, valid }] of countsByCode) {
    for (let position = columns.start; position < end; position++) {
      const offset = position - columns.start
      if (valid[offset] > 0) addToLevels(levels, code, columns.indexOf(position), modified[offset], valid[offset])
    }
  }
  return levels
}

function noSitesError(file: string, { contigs }: FileSites, { contig }: WantedRegion): ModstreamError {
  if (contigs.includes(contig)) {
    return new ModstreamError('empty', 'no site lies in the region', { file, remedy: 'Check the region.' })
  }
  const remedy = contigHint(contig, contigs)
  return new ModstreamError('unknown-contig', `no site is on ${quote(contig)}`, { file, remedy })
}

/** Draws the levels of bedMethyl files in the job's region. Returns the SVG, and the number of sites in it. */
export async function plotBedMethyls(
  job: PlotJob,
  names: readonly string[],
  inputs: Inputs,
  listener: JobListener,
): Promise<{ svg: string; sites: number }> {
  const region = wantedRegionOf(job.region)
  const isOpenEnded = region.end === MAX_POSITION
  if (!isOpenEnded) checkRegionLength(region.end - region.start)
  const files: FileSites[] = []
  const errors: ModstreamError[] = []
  for (const name of names) {
    const file = await readSites(inputs, name, region, listener)
    files.push(file)
    if (file.sites === 0) errors.push(noSitesError((await inputs.source(name)).name, file, region))
  }
  if (errors.length === files.length) throw errors[0]
  // A file without sites keeps its panel, so that it is not overlooked.
  for (const { message } of errors) listener.onNotice({ level: 'warning', message })

  const { contig, start } = region
  // A bedMethyl file does not say where its contigs end.
  const end = isOpenEnded ? Math.max(...files.map(file => file.end)) : region.end
  const columns = new Columns(start, end, maxColumnsFor(job.width, 1))
  const panelNames = names.length > 1 ? distinctNames(names) : ['']
  const groups = files.map(
    (file, i): Group => ({ name: panelNames[i], reads: 0, molecules: [], levels: levelsOf(file, columns) }),
  )
  const svg = drawMoleculePlot({
    title: job.title ?? `${contig}:${withCommas(start)}-${withCommas(end)}`,
    subtitle: shortNames(names),
    contig,
    columns,
    codes: [...new Set(files.flatMap(file => [...file.countsByCode.keys()]))].sort(compareCodes),
    groups,
    width: job.width,
    levelsOnly: true,
  })
  return { svg, sites: files.reduce((sum, file) => sum + file.sites, 0) }
}
