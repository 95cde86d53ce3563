import { hasCode } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'
import { countWithNoun } from '../../core/numbers.ts'
import type { Read } from '../../io/bam/read.ts'
import { type ReadBatches, type ReadSource, ReadStream } from '../../io/bam/stream.ts'
import type { FastaFile } from '../../io/fasta/file.ts'
import type { Header } from '../../io/genome/header.ts'
import type { ScopeOptions, ThresholdOptions } from '../../ops/calling/options.ts'
import type { CallingReport } from '../../ops/calling/report.ts'
import { pileupSettings } from '../../ops/pileup/options.ts'
import { pileupBatches } from '../../ops/pileup/pileup.ts'
import { CONTIG, ROW_LENGTH } from '../../ops/pileup/sites/rows.ts'
import { SiteBatch } from '../../ops/pileup/sites/site.ts'
import { sumOf } from '../../ops/reads/counts.ts'
import { summary } from '../../ops/stats/summary.ts'
import { JoinedBams } from '../bam/joined-bams.ts'
import { sortReads } from '../bam/sort-reads.ts'
import type { Inputs, JobListener } from '../inputs.ts'

/** Receives the reads and the pileup of a `survey`. */
export interface Observer {
  /** Aligned reads arrive in coordinate order. */
  onRead(read: Read): void
  /** All sites of a batch are on one contig. Its memory is reused afterwards, so copy what must be kept. */
  onSites(sites: SiteBatch): void | Promise<void>
}

/** The options that decide which calls count. */
export type Calling = ThresholdOptions & Pick<ScopeOptions, 'skippedBases' | 'dropDuplexParents'>

export interface SurveyOptions {
  calling: Calling
  reference: FastaFile | undefined
  /** If true, it is an error for the reads to be unaligned or to have no calls. */
  needsSites: boolean
  /** Makes a temporary folder. It is called only if the reads need sorting. */
  makeFolder(): string
}

/** This is less than `modstream sort` uses, because the pileup and the motif search need memory too. */
const SORT_MEMORY = 300 * MB

const headerSaysSorted = ({ text }: Header): boolean => /^@HD\t.*SO:coordinate/m.test(text)

function* splitByContig({ rows, legend }: SiteBatch): Iterable<SiteBatch> {
  const lastContig = rows[rows.length - ROW_LENGTH + CONTIG]
  let start = 0
  while (start < rows.length) {
    const contig = rows[start + CONTIG]
    // Most batches have one contig, and need no scan.
    let end = contig === lastContig ? rows.length : start
    while (end < rows.length && rows[end + CONTIG] === contig) end += ROW_LENGTH
    yield new SiteBatch(rows.subarray(start, end), legend)
    start = end
  }
}

/**
 * Reads a job's input once, and passes each read and each pileup site to the observer that `makeObserver` returns.
 * Unsorted reads are sorted on the way. Returns the counts of the calls, or undefined if the reads have no calls.
 */
export async function survey(
  inputs: Inputs,
  options: SurveyOptions,
  listener: JobListener,
  makeObserver: (header: Header) => Observer,
): Promise<CallingReport | undefined> {
  const { bams, threads } = inputs.names
  const { calling, reference, needsSites, makeFolder } = options
  const source = bams.length === 1 ? await inputs.bam(bams[0]) : await JoinedBams.open(inputs, listener)
  const { header } = source
  const observer = makeObserver(header)
  const isAligned = header.contigs.length > 0

  async function needsSorting(): Promise<boolean> {
    if (!isAligned || headerSaysSorted(header)) return false
    // Only a sorted file can have an index.
    return source instanceof JoinedBams || !(await source.indexed())
  }
  const mustSort = await needsSorting()

  async function* sortAndObserve(batches: ReadBatches): ReadBatches {
    let ordered = batches
    if (mustSort) {
      const { sorted } = await sortReads(batches, header, { threads, makeFolder, memory: SORT_MEMORY })
      ordered = sorted
    }
    for await (const batch of ordered) {
      for (const read of batch) observer.onRead(read)
      yield batch
    }
  }

  function observedReads(): ReadStream {
    if (source instanceof JoinedBams) return new ReadStream(() => sortAndObserve(source.batches()))
    // Keeping the file's `ReadSource` lets a threshold be estimated from the same reads as in `modstream pileup`.
    const readSource = source.reads().readSource as ReadSource
    return new ReadStream({ ...readSource, fetch: focus => sortAndObserve(readSource.fetch(focus)) })
  }

  const reads = observedReads()
  const { onNotice } = listener
  let report: CallingReport | undefined
  function onReport(pileupReport: CallingReport): void {
    report = pileupReport
  }
  try {
    if (isAligned || needsSites) {
      const settings = pileupSettings({ ...calling, reference, onNotice, onReport })
      for await (const batch of pileupBatches(reads, settings)) {
        for (const sites of splitByContig(batch)) await observer.onSites(sites)
      }
    } else {
      const totals = await summary(reads, { ...calling, onNotice })
      report = totals.report
    }
  } catch (error) {
    // These two errors are thrown only after the last read, so the observer has seen every read.
    if (needsSites || !hasCode(error, 'no-mod-tags', 'unaligned')) throw error
  }
  if (report) warnOfReadsWithoutCalls(report, listener)
  return report
}

/** The pileup says this in its closing summary. Whoever reads only the figures must be told too. */
function warnOfReadsWithoutCalls({ untagged, invalidTags }: CallingReport, { onNotice }: JobListener): void {
  const count = untagged + sumOf(invalidTags)
  if (count === 0) return
  onNotice({
    level: 'warning',
    message: `${countWithNoun(count, 'read')} gave no calls, for lack of valid MM and ML tags.`,
  })
}
