import { hasCode } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'
import { counted } from '../../core/numbers.ts'
import type { Read } from '../../io/bam/read.ts'
import { type ReadBatches, type ReadSource, ReadStream } from '../../io/bam/stream.ts'
import type { FastaFile } from '../../io/fasta/file.ts'
import type { Header } from '../../io/genome/header.ts'
import type { ScopeOptions, ThresholdOptions } from '../../ops/calling/options.ts'
import type { CallingReport } from '../../ops/calling/report.ts'
import { settingsOf } from '../../ops/pileup/options.ts'
import { pileupBatches } from '../../ops/pileup/pileup.ts'
import { CONTIG, ROW } from '../../ops/pileup/sites/rows.ts'
import { SiteBatch } from '../../ops/pileup/sites/site.ts'
import { sumOf } from '../../ops/reads/counts.ts'
import { summary } from '../../ops/stats/summary.ts'
import { JoinedBams } from '../bam/joined-bams.ts'
import { sortReads } from '../bam/sort-reads.ts'
import type { Inputs, JobListener } from '../inputs.ts'

/** Hears of each read, and of each batch of sites, which is of one contig and only lent. Aligned reads come sorted. */
export interface Observer {
  onRead(read: Read): void
  onSites(sites: SiteBatch): void | Promise<void>
}

export type Calling = ThresholdOptions & Pick<ScopeOptions, 'skippedBases' | 'dropDuplexParents'>

export interface SurveyOptions {
  calling: Calling
  reference: FastaFile | undefined
  /** Reads that are not aligned, or have no calls, are an error. */
  needsSites: boolean
  /** For sorting, should the reads need it. */
  makeFolder(): string
}

/** Less than a sort of its own may take, since the pileup and the motifs need room too. */
const SORT_MEMORY = 300 * MB

const saysSorted = ({ text }: Header): boolean => /^@HD\t.*SO:coordinate/m.test(text)

function* byContig({ rows, legend }: SiteBatch): Iterable<SiteBatch> {
  for (let from = 0, to = 0; from < rows.length; from = to) {
    if (rows[rows.length - ROW + CONTIG] === rows[from + CONTIG]) to = rows.length
    while (to < rows.length && rows[to + CONTIG] === rows[from + CONTIG]) to += ROW
    yield new SiteBatch(rows.subarray(from, to), legend)
  }
}

/** One pass over a job's reads, which shows them, and their pileup, to an observer. Reads that are not sorted are sorted on the way. Gives no report if they have no calls. */
export async function survey(
  inputs: Inputs,
  options: SurveyOptions,
  listener: JobListener,
  observe: (header: Header) => Observer,
): Promise<CallingReport | undefined> {
  const { bams, threads } = inputs.names
  const { calling, reference, needsSites, makeFolder } = options
  const source = bams.length === 1 ? await inputs.bam(bams[0]) : await JoinedBams.open(inputs, listener)
  const { header } = source
  const observer = observe(header)
  const isAligned = header.contigs.length > 0
  const isSorted = !isAligned || saysSorted(header) || (!(source instanceof JoinedBams) && (await source.indexed()))
  async function* shown(reads: ReadBatches): ReadBatches {
    const ordered = isSorted
      ? reads
      : (await sortReads(reads, header, { threads, makeFolder, memory: SORT_MEMORY })).sorted
    for await (const batch of ordered) {
      for (const read of batch) observer.onRead(read)
      yield batch
    }
  }
  // With its `ReadSource`, a threshold is estimated from the same sample as the plain pileup's.
  const readSource = source instanceof JoinedBams ? undefined : (source.reads().readSource as ReadSource)
  const reads = new ReadStream(
    readSource
      ? { ...readSource, fetch: focus => shown(readSource.fetch(focus)) }
      : () => shown((source as JoinedBams).batches()),
  )
  const { onNotice } = listener
  let report: CallingReport | undefined
  const onReport = (made: CallingReport): void => {
    report = made
  }
  try {
    if (!isAligned && !needsSites) ({ report } = await summary(reads, { ...calling, onNotice }))
    else {
      const settings = settingsOf({ ...calling, reference, onNotice, onReport })
      for await (const batch of pileupBatches(reads, settings))
        for (const sites of byContig(batch)) await observer.onSites(sites)
    }
  } catch (error) {
    // Both are found out only once all the reads have gone by.
    if (needsSites || !hasCode(error, 'no-mod-tags', 'unaligned')) throw error
  }
  for (const message of report ? doubtsOf(report) : []) onNotice({ level: 'warning', message })
  return report
}

/** What the pileup's closing report would tell, and a reader of the figures must know. */
function doubtsOf({ untagged, invalidTags }: CallingReport): string[] {
  const without = untagged + sumOf(invalidTags)
  return without > 0 ? [`${counted(without, 'read')} gave no calls, for lack of valid MM and ML tags.`] : []
}
