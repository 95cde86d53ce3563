import { writeOutput } from '../../io/node/sink.ts'
import type { RecordCounts } from '../../ops/reads/counts.ts'
import { joinReadTallies, type ReadTally, statsOfTally, tallyReads } from '../../ops/reads/stats.ts'
import type { JobListener } from '../inputs.ts'
import { type MoleculesRequest, runOnMolecules } from './job.ts'
import { moleculeJob } from './pieces.ts'

export const TALLY_READS = moleculeJob<undefined, ReadTally>({
  name: 'read-stats',
  // biome-ignore lint/correctness/useYield: this job has a result and no output.
  async *doPiece({ reads }) {
    return await tallyReads(reads)
  },
  join: joinReadTallies,
})

function linesOf(tally: ReadTally): string[] {
  const rows = [['key', 'value'], ...Object.entries(statsOfTally(tally))]
  return rows.map(row => `${row.join('\t')}\n`)
}

/** Writes the counts of each kind of record, and the statistics of their lengths. */
export function writeReadStats(request: MoleculesRequest, listener: JobListener): Promise<RecordCounts> {
  return runOnMolecules({ ...request, columnTypes: { integers: /^value$/ } }, listener, {
    job: TALLY_READS,
    options: undefined,
    isLight: true,
    openWriter: sink => ({ finish: tally => writeOutput(sink, linesOf(tally)) }),
  })
}
