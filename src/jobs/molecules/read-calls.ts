import type { TableFormat } from '../../ops/format-table.ts'
import { CALL_FIELDS, callTable } from '../../ops/molecules/call-table.ts'
import type { RecordCounts } from '../../ops/reads/counts.ts'
import type { JobListener } from '../inputs.ts'
import { TableWriter, tableChunks } from '../table-output.ts'
import { type MoleculesRequest, runOnMolecules } from './job.ts'
import { moleculeJob } from './pieces.ts'

export const PRINT_CALLS = moleculeJob<TableFormat, void>({
  name: 'read-calls',
  doPiece: ({ molecules }, format) => tableChunks(format, CALL_FIELDS, callTable()(molecules).batches()),
  join: () => undefined,
})

/** Writes a row for each call. */
export function writeCalls(
  request: MoleculesRequest,
  format: TableFormat,
  listener: JobListener,
): Promise<RecordCounts> {
  return runOnMolecules(request, listener, {
    job: PRINT_CALLS,
    options: format,
    openWriter: sink => new TableWriter(sink, format, CALL_FIELDS),
  })
}
