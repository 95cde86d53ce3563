// The jobs behind `motif search`, `motif evaluate` and `motif bed`.

import { badOption, ModstreamError, quote } from '../core/errors.ts'
import { bedMethylBatches, emptyBedMethylError } from '../io/bedmethyl.ts'
import type { FastaFile } from '../io/fasta/file.ts'
import { contigHint } from '../io/genome/header.ts'
import type { OutputFiles } from '../io/node/output-files.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { writeOutput } from '../io/node/sink.ts'
import type { TextColumns } from '../io/table/table.ts'
import { parseWholeNumber, type Separator, separatorOf, splitFields } from '../io/text/fields.ts'
import { readLines } from '../io/text/read.ts'
import { type Motif, MotifPattern, referenceBits } from '../ops/motif.ts'
import { CLASS_DEFAULTS, type ClassOptions, SiteClasses } from '../ops/motifs/classes.ts'
import {
  countMotifs,
  type KnownMotif,
  type MotifRow,
  motifTable,
  normaliseMotif,
  unmatchedMotifWarnings,
} from '../ops/motifs/evaluate.ts'
import { discoverMotifs, type MotifSearchOptions, type SearchLimits, searchLimits } from '../ops/motifs/motifs.ts'
import { checkPileupMatchesReference } from '../ops/motifs/reference-check.ts'
import { remarksOn } from '../ops/motifs/remarks.ts'
import { type Stretch, stretchesOf, visitSitesInStretch } from '../ops/motifs/stretches.ts'
import type { Inputs, JobListener } from './inputs.ts'
import { runJob } from './job.ts'
import { createTextTable } from './text-table.ts'

/** The files and thresholds of a job on a bedMethyl file. */
export interface MotifJob {
  reference: string
  pileup: string
  output?: string
  classes: ClassOptions
  /** Use only the sites on this contig. */
  contig?: string
}

/** What a search looks for. */
export type MotifSearch = SearchLimits & Pick<MotifSearchOptions, 'codes'>

/** The sites of a pileup, and the contigs whose sites count. */
export interface ClassedPileup {
  classes: SiteClasses
  contigs: readonly string[]
}

const MOTIF_COLUMN_TYPES: TextColumns = { integers: /^offset$|_count$/, decimals: /^frac_mod$/ }
const BED_COLUMN_TYPES: TextColumns = {
  names: ['chrom', 'start', 'end', 'name', 'score', 'strand'],
  integers: /^(start|end|score)$/,
}

/** The contigs that a job is about. Throws if it names one that the reference lacks. */
function contigsOf({ contig }: MotifJob, reference: FastaFile): readonly string[] {
  if (contig === undefined) return reference.contigs
  if (reference.lengthOf(contig) !== undefined) return [contig]
  throw new ModstreamError('unknown-contig', `there is no sequence ${quote(contig)}`, {
    file: reference.name,
    remedy: contigHint(contig, reference.contigs),
  })
}

/** Reads the pileup, classes its sites, and checks that they fit the reference. */
export async function readSiteClasses(inputs: Inputs, job: MotifJob, listener: JobListener): Promise<ClassedPileup> {
  const source = await inputs.source(job.pileup, true)
  if (await inputs.holdsReads(job.pileup)) {
    throw new ModstreamError('wrong-format', 'this holds reads, not a pileup', {
      file: source.name,
      remedy: 'Pipe one in: modstream pileup --threshold 0.75 reads.bam | modstream motif search ref.fa -',
    })
  }
  const classes = new SiteClasses((await inputs.reference()) as FastaFile, job.classes)
  const contigs = contigsOf(job, classes.reference)
  let isEmpty = true
  for await (const batch of bedMethylBatches(source, nodeRuntime)) {
    if (batch.rows.length > 0) isEmpty = false
    classes.addCounts(batch)
  }
  if (isEmpty) throw emptyBedMethylError(source.name)
  await checkPileupMatchesReference(classes)
  const hasSites = classes.codes.some(code => contigs.some(contig => classes.trackOf(code, contig)))
  if (!hasSites) {
    const where = job.contig === undefined ? '' : ` on ${job.contig}`
    listener.onNotice({
      level: 'warning',
      message: `No site${where} has ${job.classes.minCoverage ?? CLASS_DEFAULTS.minCoverage} valid calls, so none counts. See --min-coverage.`,
    })
  }
  return { classes, contigs }
}

/** Runs `work` as a job that reads the reference, the pileup and `otherInputs`. */
export function runOnPileup<Result>(
  job: MotifJob,
  otherInputs: (string | undefined)[],
  listener: JobListener,
  work: (inputs: Inputs, files: OutputFiles) => Promise<Result>,
): Promise<Result> {
  const others = [job.pileup, ...otherInputs]
  return runJob({ bams: [], reference: job.reference, others, threads: 1 }, listener, work)
}

/** Returns the motifs that a search finds, and tells the listener what else a reader should know. */
export async function searchPileup(
  { classes, contigs }: ClassedPileup,
  search: MotifSearch,
  listener: JobListener,
): Promise<MotifRow[]> {
  const found = await discoverMotifs(classes, contigs, search)
  for (const message of remarksOn(found)) listener.onNotice({ level: 'info', message })
  return found.motifs
}

/** Searches a bedMethyl file for motifs. Writes their table, and returns its rows. */
export function runMotifSearch(job: MotifJob, search: MotifSearch, listener: JobListener): Promise<MotifRow[]> {
  // Bad limits are refused before the pileup is read.
  searchLimits(search)
  return runOnPileup(job, [], listener, async (inputs, files) => {
    const sink = createTextTable(files, job.output, MOTIF_COLUMN_TYPES)
    const rows = await searchPileup(await readSiteClasses(inputs, job, listener), search, listener)
    await writeOutput(sink, [motifTable(rows)])
    return rows
  })
}

const TABLE_REMEDY = 'Give the columns mod_code, motif and offset, as motif search writes them.'
const TABLE_COLUMNS = ['mod_code', 'motif', 'offset']

/** Reads a table of known motifs. Without a header line, its columns are taken in the order of `TABLE_COLUMNS`. */
async function readMotifTable(inputs: Inputs, name: string): Promise<KnownMotif[]> {
  const motifs: KnownMotif[] = []
  let separator: Separator | undefined
  let columns = [0, 1, 2]
  await readLines(await inputs.source(name, true), nodeRuntime, line => {
    const isFirst = separator === undefined
    separator ??= separatorOf(line)
    const cells = splitFields(line, separator)
    const names = cells.map(cell => cell.toLowerCase().replaceAll(' ', '_'))
    if (cells.every(cell => cell === '')) return
    if (isFirst && names.includes('motif')) {
      columns = TABLE_COLUMNS.map(column => names.indexOf(column))
      if (columns.includes(-1)) {
        throw new ModstreamError('wrong-format', `the header has no column ${TABLE_COLUMNS[columns.indexOf(-1)]}`, {
          remedy: TABLE_REMEDY,
        })
      }
      return
    }
    const [code, sequence, offset] = columns.map(column => cells[column])
    if (!code || !sequence || !offset) {
      throw new ModstreamError('wrong-format', 'the row lacks a value', { remedy: TABLE_REMEDY })
    }
    motifs.push(normaliseMotif({ code, sequence, offset: parseWholeNumber(offset, 'offset', TABLE_REMEDY) }))
  })
  return motifs
}

/** Throws a usage error if there is neither a listed motif nor a table. */
export function checkSomeMotifGiven(listedMotifs: readonly KnownMotif[], table: string | undefined): void {
  if (listedMotifs.length > 0 || table !== undefined) return
  throw badOption('no motif was given', 'Give --known-motif GATC 1 a, or --known-motifs-table.')
}

/** The listed motifs, and then those of the file `table`, if there is one. */
export async function readKnownMotifs(
  inputs: Inputs,
  listedMotifs: readonly KnownMotif[],
  table: string | undefined,
): Promise<readonly KnownMotif[]> {
  if (table === undefined) return listedMotifs
  const motifs = [...listedMotifs, ...(await readMotifTable(inputs, table))]
  if (motifs.length === 0) throw new ModstreamError('empty', 'the table has no motif', { file: table })
  return motifs
}

/** Counts the sites of motifs that the user named, and warns of those that have none. */
export async function countKnownMotifs(
  { classes, contigs }: ClassedPileup,
  motifs: readonly KnownMotif[],
  listener: JobListener,
): Promise<MotifRow[]> {
  const rows = await countMotifs(classes, contigs, motifs)
  for (const message of unmatchedMotifWarnings(rows, classes.codes)) listener.onNotice({ level: 'warning', message })
  return rows
}

/** Counts the sites of the listed motifs and of those in the file `table`. Writes their table, and returns its rows. */
export function runMotifEvaluate(
  job: MotifJob,
  listedMotifs: readonly KnownMotif[],
  table: string | undefined,
  listener: JobListener,
): Promise<MotifRow[]> {
  const checked = listedMotifs.map(normaliseMotif)
  checkSomeMotifGiven(listedMotifs, table)
  return runOnPileup(job, [table], listener, async (inputs, files) => {
    const sink = createTextTable(files, job.output, MOTIF_COLUMN_TYPES)
    const motifs = await readKnownMotifs(inputs, checked, table)
    const rows = await countKnownMotifs(await readSiteClasses(inputs, job, listener), motifs, listener)
    await writeOutput(sink, [motifTable(rows)])
    return rows
  })
}

/** A BED6 line for each site of a motif in a stretch, sorted by position and then by strand. */
function bedLines(stretch: Stretch, pattern: MotifPattern, letterBits: Uint8Array): string[] {
  // Each site is packed into one number, with the strand in the lowest bit, so that a typed array can sort them.
  const packedSites: number[] = []
  visitSitesInStretch(stretch, pattern, letterBits, (position, strand) => {
    packedSites.push(2 * (position - stretch.start) + strand)
  })
  return Array.from(Int32Array.from(packedSites).sort(), packed => {
    const position = stretch.start + (packed >> 1)
    const strand = packed & 1 ? '-' : '+'
    return `${stretch.contig}\t${position}\t${position + 1}\t.\t.\t${strand}\n`
  })
}

/** Writes each site of a motif as BED6, in order. Returns the number of sites. */
export function runMotifBed(
  job: { reference: string; output?: string; motif: Motif; mask?: boolean },
  listener: JobListener,
): Promise<number> {
  const pattern = new MotifPattern(job.motif)
  const letterBits = referenceBits(job.mask === true)
  return runJob({ bams: [], reference: job.reference, threads: 1 }, listener, async (inputs, files) => {
    const sink = createTextTable(files, job.output, BED_COLUMN_TYPES)
    const reference = (await inputs.reference()) as FastaFile
    let count = 0
    for await (const stretch of stretchesOf(reference, reference.contigs, pattern.length)) {
      const lines = bedLines(stretch, pattern, letterBits)
      count += lines.length
      await writeOutput(sink, lines)
    }
    if (count === 0) {
      const where = job.mask ? 'in the upper-case bases of' : 'in'
      listener.onNotice({
        level: 'warning',
        message: `${job.motif.sequence} occurs nowhere ${where} ${reference.name}.`,
      })
    }
    return count
  })
}
