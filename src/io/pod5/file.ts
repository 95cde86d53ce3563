// Reads the metadata of pod5 files, Oxford Nanopore's format for raw signal, in order to plan basecalling. Start here.
// A pod5 file holds several Arrow tables (arrow-table.ts), and ends with a footer that says where each one is.

import { collect, concat, NO_BYTES, startsWith, viewOf } from '../../core/bytes.ts'
import { DAMAGED_FILE_REMEDY, locate, ModstreamError } from '../../core/errors.ts'
import { KB, MB } from '../../core/limits.ts'
import { FlatTable, readUnsigned } from '../flatbuffer.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { ArrowTable, type ReadAt } from './arrow-table.ts'
import { UUID_BYTES, uuidText } from './uuid.ts'

/** One sequencing run that a pod5 file has reads of. */
export interface Pod5Run {
  /** MinKNOW's protocol run id, which names dorado's read groups. */
  runId: string
  flowCell: string
  /** Such as FLO-PRO114M. */
  flowCellProduct: string
  position: string
  experiment: string
  sample: string
  kit: string
  /** In Hz. */
  sampleRate: number
}

/** What a pod5 file says about itself. */
export interface Pod5Summary {
  /** The version of the pod5 format, as the file states it. */
  version: string
  software: string
  /** The file's unique id, which its copies share. */
  identifier: string
  batches: number
  reads: number
  /** The id of the first read, if there is one. */
  firstRead: string | undefined
  /** Empty in files from before pod5 had a table of runs. */
  runs: Pod5Run[]
}

export const POD5_SIGNATURE = '\x8bPOD\r\n\x1a\n'
/** How a fast5 file starts. */
const HDF5_SIGNATURE = '\x89HDF'
/** A file ends with the footer's length, a section marker and the signature. */
const TRAILER_BYTES = 32
/** The tables that are wanted come last, after the signal, so one read often holds them all. */
const TAIL_BYTES = 64 * KB
const MAX_READ_BYTES = 256 * MB
// The numbers of the footer's fields, and of the fields of each table's entry in it.
const FOOTER = { identifier: 0, software: 1, version: 2, contents: 3 }
const EMBEDDED = { offset: 0, length: 1, kind: 3 }
// The footer's content types for the two tables that we read.
const READS_TABLE = 0
const RUNS_TABLE = 4

const RUN_COLUMNS = {
  runId: 'protocol_run_id',
  flowCell: 'flow_cell_id',
  flowCellProduct: 'flow_cell_product_code',
  position: 'sequencer_position',
  experiment: 'experiment_name',
  sample: 'sample_id',
  kit: 'sequencing_kit',
} as const

/** The error for a pod5 file that is cut short, or is still being written. */
export const unfinishedPod5 = (file?: string): ModstreamError =>
  new ModstreamError('truncated', 'the pod5 file is unfinished: it has no footer', {
    file,
    remedy: 'If it is neither being written nor being copied, copy it again, or try pod5 recover.',
  })

async function checkSignature(source: PeekableSource): Promise<void> {
  const head = await source.peek(POD5_SIGNATURE.length)
  if (startsWith(head, POD5_SIGNATURE.slice(0, head.length))) return
  if (startsWith(head, HDF5_SIGNATURE)) {
    throw new ModstreamError('wrong-format', 'this is fast5, not pod5', {
      remedy: 'Convert it with pod5 convert fast5.',
    })
  }
  throw new ModstreamError('wrong-format', 'this is not a pod5 file', { remedy: 'Check the path.' })
}

/** Narrows a reader to `size` bytes from `start`. Offsets then count from `start`. */
const sliceReader =
  (readAt: ReadAt, start: number, size: number): ReadAt =>
  (offset, length) => {
    if (offset < 0 || offset + length > size || length > MAX_READ_BYTES) {
      throw new RangeError('an offset points outside its table')
    }
    return readAt(start + offset, length)
  }

/** A reader that fetches the file's tail once, and serves later reads from it where it can. */
async function tailCachingReader(source: PeekableSource, size: number): Promise<ReadAt> {
  const tailStart = Math.max(0, size - TAIL_BYTES)
  const tail = await collect(source.read(tailStart, size))
  return async (offset, length) => {
    if (length === 0) return NO_BYTES
    const bytes =
      offset >= tailStart
        ? tail.subarray(offset - tailStart, offset - tailStart + length)
        : await collect(source.read(offset, offset + length))
    if (bytes.length < length) throw unfinishedPod5()
    return bytes
  }
}

interface Tables {
  footer: FlatTable
  reads: ArrowTable
  open(kind: number): Promise<ArrowTable | undefined>
}

/** Opens the file's tables for `work`. A RangeError from a parser becomes an error that says the file is damaged. */
async function withTables<Result>(source: PeekableSource, work: (tables: Tables) => Promise<Result>): Promise<Result> {
  try {
    await checkSignature(source)
    const { size, access } = source
    if (size === undefined || access === 'once') {
      throw new ModstreamError('bad-option', 'a pod5 file is read from its end, so it cannot be a stream')
    }
    if (size < 2 * TRAILER_BYTES) throw unfinishedPod5()
    const readAt = sliceReader(await tailCachingReader(source, size), 0, size)
    const trailer = await readAt(size - TRAILER_BYTES, TRAILER_BYTES)
    if (!startsWith(trailer, POD5_SIGNATURE, TRAILER_BYTES - POD5_SIGNATURE.length)) throw unfinishedPod5()
    const footerBytes = readUnsigned(viewOf(trailer), 0, 8)
    const footer = new FlatTable(await readAt(size - TRAILER_BYTES - footerBytes, footerBytes))
    async function open(kind: number): Promise<ArrowTable | undefined> {
      const entry = footer.tables(FOOTER.contents).find(content => content.integer(EMBEDDED.kind, 2) === kind)
      if (!entry) return undefined
      const length = entry.integer(EMBEDDED.length, 8)
      return ArrowTable.open(sliceReader(readAt, entry.integer(EMBEDDED.offset, 8), length), length)
    }
    const reads = await open(READS_TABLE)
    if (!reads) throw new RangeError('there is no table of reads')
    if (reads.batches.some(({ rows }) => rows * UUID_BYTES > size)) throw new RangeError('it claims too many reads')
    return await work({ footer, reads, open })
  } catch (error) {
    const explained =
      error instanceof RangeError
        ? new ModstreamError('corrupt', `the pod5 file cannot be read (${error.message})`, {
            remedy: DAMAGED_FILE_REMEDY,
          })
        : error
    throw locate(explained, { file: source.name })
  }
}

async function readRuns(table: ArrowTable): Promise<Pod5Run[]> {
  const runs: Pod5Run[] = []
  for (const batch of table.batches) {
    const rows = (await table.integers(batch, 'sample_rate')).map(sampleRate => ({ sampleRate }) as Pod5Run)
    for (const [key, column] of Object.entries(RUN_COLUMNS)) {
      const texts = await table.texts(batch, column)
      for (const [row, text] of texts.entries()) rows[row][key as keyof typeof RUN_COLUMNS] = text
    }
    for (const run of rows) runs.push(run)
  }
  return runs
}

/** Counts a pod5 file's reads and lists its runs. It reads a few pieces near the file's end, and none of the signal. */
export function summarisePod5(source: PeekableSource): Promise<Pod5Summary> {
  return withTables(source, async ({ footer, reads, open }) => {
    const runs = await open(RUNS_TABLE)
    const first = reads.batches.find(({ rows }) => rows > 0)
    return {
      version: footer.text(FOOTER.version),
      software: footer.text(FOOTER.software),
      identifier: footer.text(FOOTER.identifier),
      batches: reads.batches.length,
      reads: reads.batches.reduce((sum, { rows }) => sum + rows, 0),
      firstRead: first && uuidText(await reads.fixedWidthValues(first, 'read_id', UUID_BYTES, 1)),
      runs: runs ? await readRuns(runs) : [],
    }
  })
}

/** The ids of all the reads, as 16 bytes each in one array. */
export function pod5ReadIds(source: PeekableSource): Promise<Uint8Array> {
  return withTables(source, async ({ reads }) => {
    const pieces: Uint8Array[] = []
    for (const batch of reads.batches) pieces.push(await reads.fixedWidthValues(batch, 'read_id', UUID_BYTES))
    return concat(pieces)
  })
}
