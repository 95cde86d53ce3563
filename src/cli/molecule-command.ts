import { runOnMolecules } from '../jobs/molecules.ts'
import { MODIFIED_ML } from '../ops/molecules/molecule.ts'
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
 * `others` are further files that `produce` reads. A command that only counts modified calls sets `modifiedOnly`:
 * nanalogue drops the rest before --mod-region, which decides whether an inserted call at the region's edge stays.
 */
export async function printMolecules(
  values: Values<typeof CALL_FILTER_FLAGS> & Parameters<typeof readsJobOf>[1] & { modifiedOnly?: boolean },
  [bam, ...others]: readonly string[],
  terminal: Terminal,
  produce: Parameters<typeof runOnMolecules>[2],
): Promise<void> {
  const job = readsJobOf([bam], values)
  const calls = callFilterOf(values)
  if (values.modifiedOnly && calls.region !== undefined) calls.minMl = MODIFIED_ML
  const { skippedBases, strict } = values
  const molecules = { ...job, inputs: { ...job.inputs, others }, calls, skippedBases, strict }
  const counts = await runOnMolecules(molecules, terminal.listener(values.output), produce)
  terminal.report(describeRecords(counts, terminal.seconds))
}
