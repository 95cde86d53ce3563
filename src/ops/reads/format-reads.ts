// The library's op from reads to the bytes of a file. The commands use the same encoders (format.ts), but compress in
// their output's sink.

import { concat } from '../../core/bytes.ts'
import { badOption, hasCode, quote, withRemedy } from '../../core/errors.ts'
import { describeValue } from '../../core/item-kind.ts'
import type { Notice } from '../../core/notices.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { checkArrays, checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import { filterBatches, type Items } from '../../core/stream.ts'
import { encodeBamHeader } from '../../io/bam/header.ts'
import { checkSameContigs } from '../../io/bam/merge-headers.ts'
import type { Origin, Read } from '../../io/bam/read.ts'
import { type ReadBatches, ReadStream, resumeBatches } from '../../io/bam/stream.ts'
import { EOF_BLOCK } from '../../io/bgzf/block.ts'
import { BlockCompressor } from '../../io/bgzf/compressor.ts'
import { DEFAULT_LEVEL, type DeflateBlock } from '../../io/bgzf/make-block.ts'
import { Header } from '../../io/genome/header.ts'
import { needsCsi } from '../../io/index/build.ts'
import { IndexWhileWriting } from '../../io/index/while-writing.ts'
import { samHeaderText } from '../../io/sam/write.ts'
import { encodeBatches } from '../format-table.ts'
import type { Op } from '../pipe.ts'
import { countRecord, noRecords, type RecordCounts, sumOf } from './counts.ts'
import { readEncoder, reasonNotWritable } from './format.ts'

/** The index of a BAM. */
export interface BamIndex {
  /** Also the ending of the index's file name. */
  format: 'bai' | 'csi'
  bytes: Uint8Array
}

/** The options of `formatReads`. */
export interface FormatReadsOptions {
  /** Default `bam`. FASTQ has the primary reads as they were sequenced, with MM, ML and MN in the comment. */
  format?: 'bam' | 'sam' | 'fastq'
  /** The default is the header of the first read's file. Give `bam.header` if an op may leave no reads. */
  header?: Header
  /** `@RG`, `@PG` or `@CO` lines to add to the header, without line ends. */
  extraHeaderLines?: readonly string[]
  /** BAM's compression level, from 0 to 9. Default 6. */
  level?: number
  /** Asks for an index of the BAM, and is called with it after the last chunk. The reads must be sorted by position. */
  onIndex?: (index: BamIndex) => unknown
  /** Makes the index a CSI. By default it is one only if a contig is too long for a BAI. */
  csi?: boolean
  /** Called at the end, with the counts of the records that were written and skipped. */
  onReport?: (counts: RecordCounts) => void
  /** Called with each warning. */
  onNotice?: (notice: Notice) => void
}

const OPTIONS: KnownOptions<FormatReadsOptions> = {
  format: true,
  header: true,
  extraHeaderLines: true,
  level: true,
  onIndex: true,
  csi: true,
  onReport: true,
  onNotice: true,
}

const FORMATS = ['bam', 'sam', 'fastq']
const BAM_ONLY_OPTIONS = ['level', 'onIndex', 'csi'] as const
const MAX_LEVEL = 9
const EXTRA_HEADER_LINE = /^@(CO\t|(RG|PG)(\t[^\t]+)*?\tID:[^\t])/

type FileHeader = Pick<Origin, 'file' | 'header'>

/** Checks the options of any op that writes BGZF and can index it. */
export function checkCompressionOptions(options: { level?: number; onIndex?: unknown; csi?: boolean }): void {
  const { level = DEFAULT_LEVEL, onIndex, csi } = options
  if (!Number.isInteger(level) || level < 0 || level > MAX_LEVEL) {
    throw badOption(`\`level\` must be a whole number from 0 to ${MAX_LEVEL}, not ${describeValue(level)}`)
  }
  if (onIndex !== undefined && typeof onIndex !== 'function') throw badOption('`onIndex` must be a function')
  if (csi && !onIndex) throw badOption('`csi` needs `onIndex`, which is given the index')
}

function checkOptions(options: FormatReadsOptions): void {
  checkOptionNames(options, OPTIONS, 'formatReads')
  const { format = 'bam', header, extraHeaderLines = [] } = options
  if (!FORMATS.includes(format)) throw badOption(`the format must be one of ${FORMATS.join(', ')}; not ${format}`)
  const bamOnlyOption = BAM_ONLY_OPTIONS.find(name => options[name] !== undefined)
  if (bamOnlyOption && format !== 'bam') throw badOption(`\`${bamOnlyOption}\` is only for the format bam`)
  checkCompressionOptions(options)
  if (header !== undefined && !(header instanceof Header)) {
    throw badOption(`\`header\` must be the header of an open file, not ${describeValue(header)}`)
  }
  checkArrays({ extraHeaderLines })
  for (const line of extraHeaderLines) {
    if (EXTRA_HEADER_LINE.test(line) && !/[\0\r\n]/.test(line)) continue
    throw badOption(
      `${quote(`${line}`)} cannot be added to a header`,
      'Give one tab-separated line: @CO, or @RG or @PG with an ID.',
    )
  }
}

/** The header to write, and whose it is. */
function chooseHeader(origin: Origin | undefined, options: FormatReadsOptions): FileHeader {
  if (options.header) return { file: 'the option `header`', header: options.header }
  if (origin) return origin
  options.onNotice?.({
    level: 'warning',
    message: "There are no reads to take a header from, so it is empty. Give `header` to keep the file's own.",
  })
  return { file: 'an empty header', header: new Header([], () => '') }
}

function withExtraLines(header: Header, lines: readonly string[] = []): Header {
  if (lines.length === 0) return header
  return new Header(header.contigs, () => `${samHeaderText(header)}${lines.join('\n')}\n`)
}

/** A record names its contigs by number, so under another file's header it could land on the wrong one. */
async function* checkingContigs(batches: ReadBatches, written: FileHeader): ReadBatches {
  const checkedHeaders = new WeakSet([written.header])
  for await (const batch of batches) {
    for (const { origin, contigId, mateContigId } of batch) {
      if (checkedHeaders.has(origin.header) || (contigId < 0 && mateContigId < 0)) continue
      checkSameContigs(origin, written)
      checkedHeaders.add(origin.header)
    }
    yield batch
  }
}

/** Gives an error of the indexer the advice that suits a program, in place of that for the command line. */
function withLibraryRemedy(error: unknown): unknown {
  if (hasCode(error, 'out-of-range')) return withRemedy(error, 'Ask for a CSI with `csi`.')
  if (!hasCode(error, 'unsorted')) return error
  return withRemedy(error, 'Sort them with sortReads of modstream/workflows, or leave out `onIndex`.')
}

/** Compresses a whole small file, such as a CSI. */
export async function bgzipWhole(content: Uint8Array, deflate: DeflateBlock): Promise<Uint8Array> {
  const compressor = new BlockCompressor(deflate, DEFAULT_LEVEL)
  const blocks: Uint8Array[] = []
  for await (const block of compressor.add([content])) blocks.push(block)
  for await (const block of compressor.flush()) blocks.push(block)
  return concat([...blocks, EOF_BLOCK])
}

async function* bamChunks(
  batches: ReadBatches,
  header: Header,
  deflate: DeflateBlock,
  options: FormatReadsOptions,
): AsyncIterable<Uint8Array> {
  const { level = DEFAULT_LEVEL, onIndex } = options
  const csi = Boolean(options.csi) || needsCsi(header.contigs)
  const headerBytes = encodeBamHeader(header)
  const index = onIndex && new IndexWhileWriting(header.contigs.length, csi, headerBytes.length)
  const compressor = new BlockCompressor(deflate, level)

  async function* blocks(): AsyncIterable<Uint8Array> {
    yield* compressor.add([headerBytes])
    // The records start in a block of their own, as htslib writes them.
    yield* compressor.flush()
    for await (const batch of batches) {
      index?.addReads(batch)
      yield* compressor.add(batch.map(read => read.record))
    }
    yield* compressor.flush()
  }

  for await (const block of blocks()) {
    try {
      index?.addBlock(block)
    } catch (error) {
      throw withLibraryRemedy(error)
    }
    yield block
  }
  yield EOF_BLOCK.slice()
  if (!index) return
  // The index comes last, because other tools distrust an index file that is older than its BAM.
  const bytes = index.finish()
  await onIndex(csi ? { format: 'csi', bytes: await bgzipWhole(bytes, deflate) } : { format: 'bai', bytes })
}

async function* textChunks(batches: ReadBatches, format: 'sam' | 'fastq', header?: Header): AsyncIterable<Uint8Array> {
  for await (const bytes of encodeBatches(batches, readEncoder(format, header))) {
    // The encoder reuses its memory, but the caller may keep a chunk.
    if (bytes.length > 0) yield bytes.slice()
  }
}

async function* fileChunks(
  reads: ReadStream,
  deflate: DeflateBlock,
  options: FormatReadsOptions,
): AsyncIterable<Uint8Array> {
  const { format = 'bam', onReport, onNotice } = options
  const counts = noRecords()
  const writable = filterBatches(reads.batches(), read => countRecord(counts, reasonNotWritable(format, read)))
  const iterator = writable[Symbol.asyncIterator]()
  try {
    // The header may have to come from the first read. An input that fails at once then also writes nothing.
    const first = await iterator.next()
    const batches = resumeBatches(first, iterator)
    if (format === 'fastq') {
      yield* textChunks(batches, format)
    } else {
      const firstRead: Read | undefined = first.done ? undefined : first.value[0]
      const chosen = chooseHeader(reads.readSource?.origin ?? firstRead?.origin, options)
      const header = withExtraLines(chosen.header, options.extraHeaderLines)
      const checked = checkingContigs(batches, chosen)
      yield* format === 'bam' ? bamChunks(checked, header, deflate, options) : textChunks(checked, format, header)
    }
  } finally {
    // The caller may stop at the header, before anything else has taken over the reads.
    await iterator.return?.()
  }
  const skipped = sumOf(counts.skipped)
  if (skipped > 0) {
    const message = `The FASTQ leaves out ${countWithNoun(skipped, 'record')}: secondary, supplementary or without SEQ.`
    onNotice?.({ level: 'info', message })
  }
  onReport?.(counts)
}

/** This is `formatReads`, for any runtime. */
export function formatReadsWith(
  deflate: DeflateBlock,
  options: FormatReadsOptions = {},
): Op<Items<Read>, AsyncIterable<Uint8Array>> {
  checkOptions(options)
  return reads => fileChunks(ReadStream.from(reads), deflate, options)
}
