import {
  anything,
  booleanValue,
  type Check,
  count,
  fraction,
  list,
  object,
  oneOf,
  optional,
  textValue,
} from '../../core/schema.ts'
import { FULL_PATH } from '../../executors/records.ts'
import { ALIGNERS } from '../../jobs/align/job.ts'
import { CRAM_FIELDS } from '../../jobs/cram-options.ts'
import { normalizeSkippedBases, type SkippedBases } from '../../modbam/skipped-bases.ts'
import type { MotifRow } from '../../ops/motifs/evaluate.ts'

// The records that a methylome run stores in its work folder. Their keys are part of that folder's FORMAT.

export const SETTINGS = object({
  /** Absent if the threshold is to be estimated from the reads. */
  threshold: optional(fraction),
  skippedBases: optional(value => normalizeSkippedBases(value as SkippedBases)),
  dropDuplexParents: optional(booleanValue),
  minCoverage: count,
  percentCutoff: fraction,
  motifs: object({
    lowThreshold: optional(fraction),
    highThreshold: optional(fraction),
    minCoverage: optional(count),
    contextSize: optional(count),
    minSites: optional(count),
    minFraction: optional(fraction),
  }),
})
export type Settings = ReturnType<typeof SETTINGS>

/** `stamps` hold the size and modification time of each file, to detect a change. */
const READS = object({
  fasta: textValue,
  bams: list(textValue),
  aligner: optional(oneOf(ALIGNERS)),
  ...CRAM_FIELDS,
  stamps: list(textValue),
})

/** Everything that the results of a sample depend on. */
export const SAMPLE = object({
  name: textValue,
  reads: READS,
  bins: list(object({ name: textValue, path: FULL_PATH, stamp: textValue })),
  settings: SETTINGS,
})
export type Sample = ReturnType<typeof SAMPLE>

export const SAMPLE_TASK = object({
  sample: SAMPLE,
  /** The BAM file into which an earlier run aligned the same reads. */
  aligned: optional(FULL_PATH),
  /** It is no part of the sample, because the results do not depend on it. */
  noSignRequest: optional(booleanValue),
})

/** The inputs of each sample with their whole URLs. A local run hands these to its tasks, and does not store them. */
export const SECRETS = list(object({ name: textValue, reads: READS }))

/** What a sample's task returns. */
export const FINDINGS = object({ reads: count, motifs: list(anything as Check<MotifRow>) })
export type Findings = ReturnType<typeof FINDINGS>
