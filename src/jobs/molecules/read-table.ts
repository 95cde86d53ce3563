// Writes a row for each read. The records of one read may lie in any pieces, so the pieces make a row for each record,
// and the main thread merges those of one read.

import { NO_BYTES } from '../../core/bytes.ts'
import { withoutSecrets } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { mapItems } from '../../core/stream.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { readSummaryLengths } from '../../io/read-lists.ts'
import { ReadTable, type ReadTableColumns, type RecordRow, recordFormatter } from '../../ops/molecules/read-table.ts'
import type { RecordCounts } from '../../ops/reads/counts.ts'
import type { JobListener } from '../inputs.ts'
import { type MoleculesRequest, runOnMolecules } from './job.ts'
import { moleculeJob } from './pieces.ts'

export interface ReadTableOptions extends ReadTableColumns {
  /** A sequencing summary. Only the reads listed there get a row, and it shows the length given there. */
  summary?: string
}

/** The rows travel as the labels of empty chunks. */
export const MAKE_RECORD_ROWS = moleculeJob<ReadTableColumns, void, RecordRow[]>({
  name: 'read-table',
  usesOnlyModified: () => true,
  async *doPiece({ reads, molecules }, columns) {
    const rowOf = recordFormatter(columns)
    const records = columns.showMods ? molecules : mapItems(reads, read => ({ read, groups: [] }))
    for await (const batch of records.batches()) yield { bytes: NO_BYTES, label: batch.map(rowOf) }
  },
  join: () => undefined,
})

function reportMissingData(table: ReadTable, seqRegion: string | undefined, { onNotice }: JobListener): void {
  const { unlisted, listed, withBases } = table
  if (unlisted > 0) {
    const message = `left out ${countWithNoun(unlisted, 'record')} whose read is not in the sequencing summary.`
    if (listed > 0) onNotice({ level: 'info', message })
    else onNotice({ level: 'warning', message: `${message} That is all of them: is it another run's summary?` })
  }
  if (seqRegion && listed > 0 && withBases === 0) {
    const message = `no read has bases aligned to ${seqRegion}, which --seq-region names, so every sequence is *.`
    onNotice({ level: 'warning', message })
  }
}

function* textOf(table: ReadTable, { summary, showMods }: ReadTableOptions): Iterable<string> {
  if (summary) yield `# seq summ file: ${withoutSecrets(summary)}\n`
  if (showMods) yield '# mod-unmod threshold is 0.5\n'
  for (const line of table.lines()) yield `${line}\n`
}

export function writeReadTable(
  request: MoleculesRequest,
  options: ReadTableOptions,
  listener: JobListener,
): Promise<RecordCounts> {
  const { summary, ...columns } = options
  const seqRegion = columns.sequence?.region as string | undefined
  const inputs = { ...request.inputs, others: summary ? [summary] : [] }
  // The other columns may have a value for each record of a read.
  const columnTypes = { integers: /^sequence_length_template$/ }
  return runOnMolecules({ ...request, inputs, columnTypes }, listener, {
    job: MAKE_RECORD_ROWS,
    options: columns,
    needsQualities: columns.showQualities,
    isLight: !columns.showMods && !columns.sequence,
    region: seqRegion,
    async openWriter(sink, opened) {
      const lengths = summary ? await readSummaryLengths(await opened.source(summary, true), nodeRuntime) : undefined
      const table = new ReadTable(columns, lengths)
      return {
        write({ label: rows = [] }) {
          for (const row of rows) table.add(row)
        },
        finish() {
          reportMissingData(table, seqRegion, listener)
          return writeOutput(sink, textOf(table, options))
        },
      }
    },
  })
}
