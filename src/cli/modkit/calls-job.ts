// What modkit's `extract`, `summary` and `sample-probs` share: the flags that select calls and reads, and their job.

import { badOption } from '../../core/errors.ts'
import type { CallsJob } from '../../jobs/calls/opened.ts'
import type { PositionOptions, ScopeOptions } from '../../ops/calling/options.ts'
import { callsJobOf } from '../calling-command.ts'
import { CALL_FLAGS, POSITION_FLAGS, positionOptionsOf } from '../flags/calling.ts'
import { type Flags, fraction, toggle, type Values, valueFlag } from '../flags/flag.ts'
import { CRAM_FLAGS } from '../flags/input.ts'
import { READ_FLAGS } from '../flags/reads.ts'
import { EDGE_FLAGS, INCLUDE_BED, inputOf, MODKIT_REFERENCE, SKIPPED_BASES, THREADS, withAliases } from './flags.ts'

/** Which calls are used. */
export const SELECTION_FLAGS = {
  ref: MODKIT_REFERENCE,
  region: { ...READ_FLAGS.region, help: 'Only the reads that overlap this contig, or contig:start-end.' },
  includeBed: INCLUDE_BED,
  motif: POSITION_FLAGS.motif,
  cpg: POSITION_FLAGS.cpg,
  mask: withAliases(POSITION_FLAGS.mask, ['-k']),
  ignore: CALL_FLAGS.ignore,
  skippedBases: SKIPPED_BASES,
  ...EDGE_FLAGS,
  threads: THREADS,
  ...CRAM_FLAGS,
} satisfies Flags

export const hasMotifs = ({ motif, cpg }: Values<typeof SELECTION_FLAGS>): boolean => Boolean(motif || cpg)

/** Builds the job of a sub-command that reads the calls of one BAM. */
export function modkitCallsJobOf<Options>(
  input: string,
  values: Parameters<typeof callsJobOf>[0] & { matchedOnly?: true },
  ownOptions: Options,
): CallsJob<ScopeOptions & PositionOptions & Options> {
  const usesReference = hasMotifs(values) || values.matchedOnly === true
  if (usesReference && values.ref === undefined) {
    throw badOption('--motif, --cpg and --matched-only need the reference', 'Give it with --reference.')
  }
  // modkit accepts --mask where it has nothing to do.
  const positions = positionOptionsOf({ ...values, mask: usesReference ? values.mask : undefined })
  return callsJobOf(values, [inputOf(input)], { ...positions, ...ownOptions })
}

/** Which reads `summary` and `sample-probs` use, beside their own --num-reads. */
export const SAMPLING_FLAGS = {
  samplingFrac: valueFlag('F', 'Use this fraction of the reads.', fraction, ['-f']),
  noSampling: toggle('Use every read.'),
  seed: { ...READ_FLAGS.sampleSeed, help: 'Chooses the reads of --sampling-frac. Default: 0.', aliases: ['-s'] },
} satisfies Flags

/** The values of our own flags that draw the fraction of `SAMPLING_FLAGS`. Flags that contradict each other are an error. */
export function readSampleOf(
  values: Values<typeof SAMPLING_FLAGS> & { numReads?: number },
): Pick<Values<typeof READ_FLAGS>, 'sampleFraction' | 'sampleSeed'> {
  const { numReads, samplingFrac, noSampling, seed = 0n } = values
  if ([numReads, samplingFrac, noSampling].filter(value => value !== undefined).length > 1) {
    throw badOption('only one of --num-reads, --sampling-frac and --no-sampling can be given')
  }
  if (samplingFrac === 0) throw badOption('--sampling-frac must be above 0')
  return samplingFrac === undefined ? {} : { sampleFraction: samplingFrac, sampleSeed: seed }
}
