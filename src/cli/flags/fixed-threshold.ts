import { badOption } from '../../core/errors.ts'
import { DEFAULT_THRESHOLD } from '../../jobs/report/threshold.ts'
import type { Threshold } from '../../modbam/thresholds.ts'
import { THRESHOLD_FLAGS } from './calling.ts'
import { type Flags, toggle, type Values } from './flag.ts'

/** For the commands that estimate a threshold only when they are asked to. */
export const FIXED_THRESHOLD_FLAGS = {
  threshold: {
    ...THRESHOLD_FLAGS.threshold,
    help: `The minimum probability that a call needs, for all bases or for one (C:0.8). Default: ${DEFAULT_THRESHOLD}.`,
  },
  automaticThreshold: toggle('Estimate it for each base instead, as pileup does.'),
} satisfies Flags

/** The threshold to use, or undefined if it is to be estimated. */
export function fixedThresholdOf({
  threshold,
  automaticThreshold,
}: Values<typeof FIXED_THRESHOLD_FLAGS>): Threshold | undefined {
  if (automaticThreshold && threshold) throw badOption('--threshold and --automatic-threshold cannot be used together')
  return automaticThreshold ? undefined : { default: DEFAULT_THRESHOLD, ...threshold }
}
