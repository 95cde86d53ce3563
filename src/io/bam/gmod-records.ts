// Turns records of @gmod/bam into our reads. A record holds its raw BAM bytes, so nothing is decoded twice or copied.

import { viewOf } from '../../core/bytes.ts'
import { badOption, locate, ModstreamError } from '../../core/errors.ts'
import { checkOptionNames } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import { Header } from '../genome/header.ts'
import { type Region, resolveRegion } from '../genome/region.ts'
import { EVERYTHING, overlaps, type Span, widen } from '../genome/span.ts'
import { type GmodBamFile, isGmodBamFile, renameInHeaderText } from './gmod-file.ts'
import { FIELD, type Origin, type Read, SIZE_FIELD_BYTES } from './read.ts'
import { RecordSplitter } from './records.ts'
import { type ReadBatches, type ReadHints, ReadStream } from './stream.ts'

/** The parts of a `BamRecord` of @gmod/bam 7 that modstream uses. */
export interface GmodRecord {
  /** The inflated bytes in which the record lies. */
  readonly byteArray: Uint8Array
  /** Where the read's name starts in those bytes. */
  readonly b0: number
  /** A number that identifies the record within its file. */
  readonly fileOffset: number
}

/** The options of `readsFromRecords`. Both are required. */
export interface RecordsOptions {
  /** The `BamFile` of @gmod/bam that the records came from, or the `header` of the same file from `openBam`. */
  header: GmodBamFile | Header
  /** The region that the records were fetched for. Only inside it are all the reads there, so ops count only there. */
  region: Region
}

/** Stands where a file's name would, in messages. */
const RECORDS_NAME = '@gmod/bam records'
const READS_PER_BATCH = 256

/**
 * Turns records of @gmod/bam into a stream of reads that any op takes. The records may be an array, or any iterable
 * of records or of arrays of records, such as `streamRecordsForRange` gives. They must be sorted by position.
 * Records that lie outside the region are left out, as `bam.reads({ region })` leaves them out.
 *
 * @example
 * const records = await bam.getRecordsForRange('chr1', 1000, 2000)
 * const reads = readsFromRecords(records, { header: bam, region: 'chr1:1000-2000' })
 * for await (const site of pipe(reads, pileup({ threshold: 0.8 }))) console.log(site)
 */
export function readsFromRecords(
  records: Items<GmodRecord | readonly GmodRecord[]>,
  options: RecordsOptions,
): ReadStream {
  const origin = originOf(options)
  if (!isIterable(records)) {
    throw badOption('the records must be an array or another iterable', 'If they are a promise, await it first.')
  }
  const rereadable = Array.isArray(records)
  let hasBeenRead = false

  async function* readsIn(span: Span): ReadBatches {
    if (hasBeenRead && !rereadable) {
      throw badOption('these records have been read already', 'To read them twice, give them as an array.')
    }
    hasBeenRead = true
    yield* convertRecords(records, origin, span)
  }

  const fetch = ({ margin = 0 }: ReadHints): ReadBatches => readsIn(widen(origin.region, margin))
  return new ReadStream({
    origin,
    rereadable,
    remote: false,
    fetch,
    head: () => readsIn(EVERYTHING),
    slices: async hints => [{ open: () => (hints.replacesRegion ? readsIn(hints.span ?? EVERYTHING) : fetch(hints)) }],
  })
}

function isIterable(value: unknown): boolean {
  return typeof value === 'object' && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value)
}

function originOf(options: Partial<RecordsOptions> = {}): Origin {
  if (isGmodBamFile(options)) throw missingHeader()
  checkOptionNames(options, { header: true, region: true }, 'readsFromRecords')
  const header = headerOf(options.header)
  if (!options.region) {
    throw badOption(
      'the region that the records were fetched for is missing',
      'Give it as `region`. Outside it some reads are missing, so counts there would be too low.',
    )
  }
  try {
    return { file: RECORDS_NAME, header, region: resolveRegion(options.region, header) }
  } catch (error) {
    throw locate(error, { file: RECORDS_NAME })
  }
}

function missingHeader(): ModstreamError {
  return badOption(
    'the records have no header, so their contigs have no names',
    'Give the BamFile that they came from: readsFromRecords(records, { header: bamFile, region }).',
  )
}

function headerOf(source: GmodBamFile | Header | undefined): Header {
  if (source instanceof Header) return source
  if (!isGmodBamFile(source)) throw missingHeader()
  const { indexToChr, header: text = '' } = source
  if (!indexToChr) throw badOption('the BamFile has not read its header yet', 'Call await bamFile.getHeader() first.')
  const contigs = indexToChr.map(({ refName, length }) => ({ name: refName, length }))
  // The text may be padded with NUL bytes.
  return new Header(contigs, () => renameInHeaderText(text.split('\0', 1)[0], source))
}

async function* convertRecords(
  records: Items<GmodRecord | readonly GmodRecord[]>,
  origin: Origin,
  span: Span,
): ReadBatches {
  const splitter = new RecordSplitter(origin)
  const order = new OrderCheck()
  let batch: Read[] = []
  for await (const item of records) {
    const group: readonly GmodRecord[] = Array.isArray(item) ? item : [item]
    for (const record of group) {
      const read = convertRecord(record, splitter)
      if (!overlaps(span, read.sortContig, read.start, read.indexEnd)) continue
      order.check(read, record.fileOffset)
      batch.push(read)
      if (batch.length < READS_PER_BATCH) continue
      yield batch
      batch = []
    }
  }
  if (batch.length > 0) yield batch
}

/** The record's bytes go through the splitter, so they get the same checks as a record from a file. */
function convertRecord(record: GmodRecord | undefined, splitter: RecordSplitter): Read {
  if (!ArrayBuffer.isView(record?.byteArray) || typeof record.b0 !== 'number') {
    throw badOption(
      'one of the records is not a BamRecord of @gmod/bam 7',
      'Give the records as getRecordsForRange returns them, not copies, JSON or JBrowse features.',
    )
  }
  const start = record.b0 - FIELD.name
  const end = start + SIZE_FIELD_BYTES + viewOf(record.byteArray).getUint32(start + FIELD.size, true)
  try {
    const [read] = splitter.push(record.byteArray.subarray(start, end))
    splitter.finish()
    return read
  } catch (error) {
    throw locate(error, { file: RECORDS_NAME, place: splitter.place })
  }
}

/** Catches the two results of joining several fetches: records out of order, and records that come twice. */
class OrderCheck {
  private previous: Read | undefined
  /** The records seen so far that start where the previous one does. */
  private readonly seenAtStart = new Set<string>()

  check(read: Read, fileOffset: number): void {
    const { previous = read } = this
    this.previous = read
    const step = read.sortContig - previous.sortContig || read.start - previous.start
    if (step < 0) {
      const problem = `the records are not sorted by position: this one follows one at ${previous.contig}:${previous.start}`
      throw new ModstreamError('unsorted', problem, {
        ...read.errorLocation(),
        remedy: 'Fetch the region in one call, without viewAsPairs, or sort the records by their start.',
      })
    }
    if (step > 0) this.seenAtStart.clear()
    const identity = `${fileOffset} ${read.name}`
    if (this.seenAtStart.has(identity)) {
      throw new ModstreamError('bad-input', 'this record was given twice, so it would be counted twice', {
        ...read.errorLocation(),
        remedy: 'Fetch the region in one call, or keep one record for each fileOffset.',
      })
    }
    this.seenAtStart.add(identity)
  }
}
