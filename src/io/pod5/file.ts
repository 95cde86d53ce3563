import { collect, concat, NO_BYTES, startsWith, viewOf } from '../../core/bytes.ts'
import { DAMAGED, locate, ModstreamError } from '../../core/errors.ts'
import { KB, MB } from '../../core/limits.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { ArrowTable, type ReadAt } from './arrow-table.ts'
import { FlatTable, unsignedAt } from './flatbuffer.ts'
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

export interface Pod5Summary {
  /** Of the format, as the file states it. */
  version: string
  software: string
  /** Copies of a file share it. */
  identifier: string
  batches: number
  reads: number
  firstRead: string | undefined
  /** Empty in files from before pod5 had a table of runs. */
  runs: Pod5Run[]
}

export const POD5_SIGNATURE = '\x8bPOD\r\n\x1a\n'
/** The footer's length, a marker and the signature. */
const TRAILER = 32
/** The tables that are wanted come last, after the signal, so one read often holds them all. */
const TAIL = 64 * KB
const MAX_READ = 256 * MB
const FOOTER = { identifier: 0, software: 1, version: 2, contents: 3 }
const EMBEDDED = { offset: 0, length: 1, kind: 3 }
const [READS_TABLE, RUNS_TABLE] = [0, 4]

const RUN_COLUMNS = {
  runId: 'protocol_run_id',
  flowCell: 'flow_cell_id',
  flowCellProduct: 'flow_cell_product_code',
  position: 'sequencer_position',
  experiment: 'experiment_name',
  sample: 'sample_id',
  kit: 'sequencing_kit',
} as const

export const unfinishedPod5 = (file?: string): ModstreamError =>
  new ModstreamError('truncated', 'the pod5 file is unfinished: it has no footer', {
    file,
    remedy: 'If it is neither being written nor being copied, copy it again, or try pod5 recover.',
  })

async function checkStart(source: PeekableSource): Promise<void> {
  const head = await source.peek(POD5_SIGNATURE.length)
  if (startsWith(head, POD5_SIGNATURE.slice(0, head.length))) return
  const [problem, remedy] = startsWith(head, '\x89HDF')
    ? ['this is fast5, not pod5', 'Convert it with pod5 convert fast5.']
    : ['this is not a pod5 file', 'Check the path.']
  throw new ModstreamError('wrong-format', problem, { remedy })
}

/** Reads inside a part of something larger. */
const within =
  (readAt: ReadAt, start: number, size: number): ReadAt =>
  (at, length) => {
    if (at < 0 || at + length > size || length > MAX_READ) throw new RangeError('an offset points outside its table')
    return readAt(start + at, length)
  }

async function readerOf(source: PeekableSource, size: number): Promise<ReadAt> {
  const tailAt = Math.max(0, size - TAIL)
  const tail = await collect(source.read(tailAt, size))
  return async (at, length) => {
    if (length === 0) return NO_BYTES
    const bytes =
      at >= tailAt ? tail.subarray(at - tailAt, at - tailAt + length) : await collect(source.read(at, at + length))
    if (bytes.length < length) throw unfinishedPod5()
    return bytes
  }
}

interface Tables {
  footer: FlatTable
  reads: ArrowTable
  open(kind: number): Promise<ArrowTable | undefined>
}

async function withTables<Result>(source: PeekableSource, work: (tables: Tables) => Promise<Result>): Promise<Result> {
  try {
    await checkStart(source)
    const { size, access } = source
    if (size === undefined || access === 'once')
      throw new ModstreamError('bad-option', 'a pod5 file is read from its end, so it cannot be a stream')
    if (size < 2 * TRAILER) throw unfinishedPod5()
    const readAt = within(await readerOf(source, size), 0, size)
    const trailer = await readAt(size - TRAILER, TRAILER)
    if (!startsWith(trailer, POD5_SIGNATURE, TRAILER - POD5_SIGNATURE.length)) throw unfinishedPod5()
    const footerBytes = unsignedAt(viewOf(trailer), 0, 8)
    const footer = new FlatTable(await readAt(size - TRAILER - footerBytes, footerBytes))
    async function open(kind: number): Promise<ArrowTable | undefined> {
      const entry = footer.tables(FOOTER.contents).find(each => each.integer(EMBEDDED.kind, 2) === kind)
      if (!entry) return undefined
      const length = entry.integer(EMBEDDED.length, 8)
      return ArrowTable.open(within(readAt, entry.integer(EMBEDDED.offset, 8), length), length)
    }
    const reads = await open(READS_TABLE)
    if (!reads) throw new RangeError('there is no table of reads')
    if (reads.batches.some(({ rows }) => rows * UUID_BYTES > size)) throw new RangeError('it claims too many reads')
    return await work({ footer, reads, open })
  } catch (error) {
    const known =
      error instanceof RangeError
        ? new ModstreamError('corrupt', `the pod5 file cannot be read (${error.message})`, { remedy: DAMAGED })
        : error
    throw locate(known, { file: source.name })
  }
}

async function runsIn(table: ArrowTable): Promise<Pod5Run[]> {
  const runs: Pod5Run[] = []
  for (const batch of table.batches) {
    const rows = (await table.integers(batch, 'sample_rate')).map(sampleRate => ({ sampleRate }) as Pod5Run)
    for (const [key, column] of Object.entries(RUN_COLUMNS))
      for (const [row, text] of (await table.texts(batch, column)).entries())
        rows[row][key as keyof typeof RUN_COLUMNS] = text
    for (const run of rows) runs.push(run)
  }
  return runs
}

/** It reads a few pieces near the file's end, and none of the signal. */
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
      firstRead: first && uuidText(await reads.fixed(first, 'read_id', UUID_BYTES, 1)),
      runs: runs ? await runsIn(runs) : [],
    }
  })
}

/** Packed, one after the other. */
export function pod5ReadIds(source: PeekableSource): Promise<Uint8Array> {
  return withTables(source, async ({ reads }) => {
    const pieces: Uint8Array[] = []
    for (const batch of reads.batches) pieces.push(await reads.fixed(batch, 'read_id', UUID_BYTES))
    return concat(pieces)
  })
}
