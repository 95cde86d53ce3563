// The jobs that slide a window along each read: the table of windows, and the names of the reads that meet criteria.

import { NO_BYTES } from '../../core/bytes.ts'
import { Stream } from '../../core/stream.ts'
import { type Syntax, TSV } from '../../io/table/text.ts'
import type { TableFormat } from '../../ops/format-table.ts'
import { checkCriteria, findModified, type ModifiedCriteria } from '../../ops/molecules/find-modified.ts'
import type { Molecule } from '../../ops/molecules/molecule.ts'
import {
  countingShortReads,
  joinShortReads,
  noShortReads,
  type ShortReads,
  shortReadNotices,
} from '../../ops/molecules/short-reads.ts'
import { WINDOW_FIELDS, type WindowOptions, windows } from '../../ops/molecules/windows.ts'
import type { RecordCounts } from '../../ops/reads/counts.ts'
import type { JobListener } from '../inputs.ts'
import { chunksOf } from '../parallel/parallel-job.ts'
import { ChunkWriter, linesAfter, TableWriter, tableChunks } from '../table-output.ts'
import { type MoleculesRequest, type MoleculeWriter, runOnMolecules } from './job.ts'
import { moleculeJob } from './pieces.ts'

/** nanalogue's header is a comment, so that the table is a BED file. */
const BED_LIKE: Syntax = { ...TSV, header: names => `#${TSV.header(names)}` }

interface WindowTableOptions {
  windows: Omit<WindowOptions, 'onNotice'>
  format: TableFormat
}

type Criteria = Omit<ModifiedCriteria, 'onNotice'>

export const PRINT_WINDOWS = moleculeJob<WindowTableOptions, ShortReads>({
  name: 'windows',
  async *doPiece({ molecules }, options) {
    const shortReads = noShortReads()
    const counted = new Stream<Molecule>(() => countingShortReads(molecules, options.windows.win, shortReads))
    const table = windows(options.windows)(counted)
    yield* tableChunks(options.format, WINDOW_FIELDS, table.batches(), BED_LIKE)
    return shortReads
  },
  join: joinShortReads,
})

async function* namesOf(molecules: Stream<Molecule>): AsyncIterable<string> {
  for await (const batch of molecules.batches()) yield batch.map(({ read }) => `${read.name}\n`).join('')
}

export const FIND_MODIFIED_READS = moleculeJob<Criteria, ShortReads>({
  name: 'find-modified-reads',
  async *doPiece({ molecules }, criteria) {
    const shortReads = noShortReads()
    const counted = new Stream<Molecule>(() => countingShortReads(molecules, criteria.win, shortReads))
    yield* chunksOf(namesOf(findModified(criteria)(counted)))
    return shortReads
  },
  join: joinShortReads,
})

/** Writes the chunks, and at the end tells of the reads that were too short for a window. */
function reportingShortReads(
  writer: ChunkWriter,
  win: number,
  listener: JobListener,
): MoleculeWriter<ShortReads, undefined> {
  return {
    write: chunk => writer.write(chunk),
    finish(shortReads) {
      for (const notice of shortReadNotices(shortReads, win)) listener.onNotice(notice)
      return writer.finish()
    },
  }
}

/** Writes a row for each whole window of each read. */
export function writeWindows(
  request: MoleculesRequest,
  options: WindowTableOptions,
  listener: JobListener,
): Promise<RecordCounts> {
  return runOnMolecules(request, listener, {
    job: PRINT_WINDOWS,
    options,
    needsQualities: true,
    openWriter(sink) {
      const table = new TableWriter(sink, options.format, WINDOW_FIELDS, BED_LIKE)
      return reportingShortReads(table, options.windows.win, listener)
    },
  })
}

/** Writes the name of each record whose windows meet the criteria. */
export function writeModifiedReads(
  request: MoleculesRequest,
  criteria: Criteria,
  listener: JobListener,
): Promise<RecordCounts> {
  checkCriteria(criteria)
  return runOnMolecules(request, listener, {
    job: FIND_MODIFIED_READS,
    options: criteria,
    openWriter: sink => reportingShortReads(new ChunkWriter(sink, linesAfter(NO_BYTES)), criteria.win, listener),
  })
}
