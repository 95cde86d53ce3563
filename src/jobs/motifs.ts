import { badOption, ModstreamError } from '../core/errors.ts'
import { bedMethylBatches } from '../io/bedmethyl.ts'
import type { FastaFile } from '../io/fasta/file.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { writeOutput } from '../io/node/sink.ts'
import { type Separator, separatorOf, splitFields, wholeField } from '../io/text/fields.ts'
import { readLines } from '../io/text/read.ts'
import { type Motif, MotifPattern, referenceBits } from '../ops/motif.ts'
import { CLASS_DEFAULTS, type ClassOptions, SiteClasses } from '../ops/motifs/classes.ts'
import {
  countMotifs,
  type KnownMotif,
  type MotifRow,
  motifTable,
  normalised,
  unmatchedMotifWarnings,
} from '../ops/motifs/evaluate.ts'
import { checkFit } from '../ops/motifs/fit.ts'
import { discover, type SearchLimits, searchLimits } from '../ops/motifs/motifs.ts'
import { remarksOn } from '../ops/motifs/remarks.ts'
import { stretchesOf } from '../ops/motifs/stretches.ts'
import type { Inputs, JobListener } from './inputs.ts'
import { runJob } from './job.ts'

export interface MotifJob {
  reference: string
  pileup: string
  output?: string
  classes: ClassOptions
}

async function classesIn(inputs: Inputs, job: MotifJob, listener: JobListener): Promise<SiteClasses> {
  const source = await inputs.source(job.pileup, true)
  if (await inputs.holdsReads(job.pileup))
    throw new ModstreamError('wrong-format', 'this holds reads, not a pileup', {
      file: source.name,
      remedy: 'Pipe one in: modstream pileup --threshold 0.75 reads.bam | modstream motif search ref.fa -',
    })
  const classes = new SiteClasses((await inputs.reference()) as FastaFile, job.classes)
  let isEmpty = true
  for await (const batch of bedMethylBatches(source, nodeRuntime)) {
    isEmpty &&= batch.rows.length === 0
    classes.addCounts(batch)
  }
  if (isEmpty)
    throw new ModstreamError('empty', 'the file has no sites', {
      file: source.name,
      remedy: 'Check that the pileup that made it finished.',
    })
  if (classes.codes.length === 0)
    listener.onNotice({
      level: 'warning',
      message: `No site has ${job.classes.minCoverage ?? CLASS_DEFAULTS.minCoverage} valid calls, so none counts. See --min-coverage.`,
    })
  await checkFit(classes)
  return classes
}

function runOnPileup(
  job: MotifJob,
  others: (string | undefined)[],
  listener: JobListener,
  work: (inputs: Inputs) => Promise<MotifRow[]>,
): Promise<MotifRow[]> {
  return runJob(
    { bams: [], reference: job.reference, others: [job.pileup, ...others], threads: 1 },
    listener,
    async (inputs, files) => {
      const sink = files.create(job.output)
      const rows = await work(inputs)
      await writeOutput(sink, [motifTable(rows)])
      return rows
    },
  )
}

export function runMotifSearch(job: MotifJob, limits: SearchLimits, listener: JobListener): Promise<MotifRow[]> {
  searchLimits(limits)
  return runOnPileup(job, [], listener, async inputs => {
    const classes = await classesIn(inputs, job, listener)
    const found = await discover(classes, classes.reference.contigs, limits)
    for (const message of remarksOn(found)) listener.onNotice({ level: 'info', message })
    return found.motifs
  })
}

const TABLE = 'Give the columns mod_code, motif and offset, as motif search writes them.'
const TABLE_COLUMNS = ['mod_code', 'motif', 'offset']

async function readMotifTable(inputs: Inputs, name: string): Promise<KnownMotif[]> {
  const motifs: KnownMotif[] = []
  let [separator, columns]: [Separator | undefined, number[]] = [undefined, [0, 1, 2]]
  await readLines(await inputs.source(name, true), nodeRuntime, line => {
    const isFirst = separator === undefined
    separator ??= separatorOf(line)
    const cells = splitFields(line, separator)
    const names = cells.map(cell => cell.toLowerCase().replaceAll(' ', '_'))
    if (cells.every(cell => cell === '')) return
    if (isFirst && names.includes('motif')) {
      columns = TABLE_COLUMNS.map(column => names.indexOf(column))
      if (columns.includes(-1))
        throw new ModstreamError('wrong-format', `the header has no column ${TABLE_COLUMNS[columns.indexOf(-1)]}`, {
          remedy: TABLE,
        })
      return
    }
    const [code, sequence, offset] = columns.map(at => cells[at])
    if (!code || !sequence || !offset)
      throw new ModstreamError('wrong-format', 'the row lacks a value', { remedy: TABLE })
    motifs.push(normalised({ code, sequence, offset: wholeField(offset, 'offset', TABLE) }))
  })
  return motifs
}

export function runMotifEvaluate(
  job: MotifJob,
  given: readonly KnownMotif[],
  table: string | undefined,
  listener: JobListener,
): Promise<MotifRow[]> {
  const checked = given.map(normalised)
  if (given.length === 0 && table === undefined)
    throw badOption('no motif was given', 'Give --known-motif GATC 1 a, or --known-motifs-table.')
  return runOnPileup(job, [table], listener, async inputs => {
    const motifs = [...checked, ...(table === undefined ? [] : await readMotifTable(inputs, table))]
    if (motifs.length === 0) throw new ModstreamError('empty', 'the table has no motif', { file: table })
    const classes = await classesIn(inputs, job, listener)
    const rows = await countMotifs(classes, classes.reference.contigs, motifs)
    for (const message of unmatchedMotifWarnings(rows, classes.codes)) listener.onNotice({ level: 'warning', message })
    return rows
  })
}

/** Writes each site of a motif as BED6, in order. Returns their number. */
export function runMotifBed(
  job: { reference: string; output?: string; motif: Motif; mask?: boolean },
  listener: JobListener,
): Promise<number> {
  const [pattern, bitsOf] = [new MotifPattern(job.motif), referenceBits(job.mask === true)]
  return runJob({ bams: [], reference: job.reference, threads: 1 }, listener, async (inputs, files) => {
    const sink = files.create(job.output)
    const reference = (await inputs.reference()) as FastaFile
    let count = 0
    for await (const { contig, letters, start, from, to } of stretchesOf(
      reference,
      reference.contigs,
      pattern.length,
    )) {
      const sites: number[] = []
      pattern.find(
        letters,
        bitsOf,
        (at, strand) => start + at >= from && start + at < to && sites.push(2 * at + strand),
      )
      count += sites.length
      await writeOutput(
        sink,
        Array.from(
          Int32Array.from(sites).sort(),
          site => `${contig}\t${start + (site >> 1)}\t${start + (site >> 1) + 1}\t.\t.\t${'+-'[site & 1]}\n`,
        ),
      )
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
