import type { JobListener } from '../jobs/inputs.ts'
import type { MoleculesRequest } from '../jobs/molecules/job.ts'
import { MODIFIED_ML } from '../ops/molecules/molecule.ts'
import type { RecordCounts } from '../ops/reads/counts.ts'
import type { Values } from './flags/flag.ts'
import { INPUT_FLAGS } from './flags/input.ts'
import { CALL_FILTER_FLAGS, callFilterOf } from './flags/molecules.ts'
import { READ_FLAGS, readsJobOf } from './flags/reads.ts'
import { describeRecords } from './report.ts'
import type { Terminal } from './terminal.ts'

// The flags and steps that the per-read commands share. These commands follow the tool nanalogue.

export const RECORD_SECTIONS = { Reads: READ_FLAGS, Input: INPUT_FLAGS }
export const MOLECULE_SECTIONS = { 'Call filters': CALL_FILTER_FLAGS, ...RECORD_SECTIONS }

export const ONE_BAM = { usage: '[options] reads.bam', operands: [1, 1] } as const

/**
 * Runs a per-read command: turns the flags into a request, passes it to `runJob`, and prints the closing report.
 *
 * A command that only counts modified calls sets `modifiedOnly`. nanalogue then drops the unmodified calls before it
 * applies --mod-region, and that order decides whether a call in an insertion at the region's edge is kept.
 */
export async function printMolecules(
  values: Values<typeof CALL_FILTER_FLAGS> & Parameters<typeof readsJobOf>[1] & { modifiedOnly?: boolean },
  [bam]: readonly string[],
  terminal: Terminal,
  runJob: (request: MoleculesRequest, listener: JobListener) => Promise<RecordCounts>,
): Promise<void> {
  const job = readsJobOf([bam], values)
  const calls = callFilterOf(values)
  if (values.modifiedOnly && calls.region !== undefined) calls.minMl = MODIFIED_ML
  const { skippedBases, strict } = values
  const counts = await runJob({ ...job, calls, skippedBases, strict }, terminal.listener(values.output))
  terminal.report(describeRecords(counts, terminal.seconds))
}
