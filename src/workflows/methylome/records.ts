import { anything, type Check, count, flag, fraction, list, object, oneOf, optional, words } from '../../io/schema.ts'
import type { MotifRow } from '../../ops/motifs/evaluate.ts'
import { ALIGNERS } from '../align/job.ts'
import { FULL_PATH, TASK_ID } from '../executors/records.ts'

// What a methylome run stores in its work folder, under that folder's FORMAT.

export const SETTINGS = object({
  /** Absent if it is to be estimated. */
  threshold: optional(fraction),
  skippedBases: optional(oneOf(['unmodified', 'unknown'] as const)),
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

/** `stamps` are the files' sizes and times. */
const READS = object({ fasta: words, bams: list(words), aligner: optional(oneOf(ALIGNERS)), stamps: list(words) })

export const SAMPLE = object({
  name: words,
  reads: READS,
  bins: list(object({ name: words, path: FULL_PATH, stamp: words })),
  settings: SETTINGS,
})
export type Sample = ReturnType<typeof SAMPLE>

export const SAMPLE_TASK = object({
  sample: SAMPLE,
  /** These very reads, as an earlier run aligned them. */
  aligned: optional(FULL_PATH),
})

/** In an attempt's folder: what goes to the sample's. */
export const RESULTS = 'results'
export const ALIGNED = 'aligned.bam'

const FILES = list(object({ name: words, size: count }))

export const SAMPLE_RESULT = object({
  /** By their paths in the sample's folder. */
  files: FILES,
  reads: count,
  /** It used the aligned reads that were in the sample's folder, which so stay. */
  keepsAlignment: flag,
  motifs: list(anything as Check<MotifRow>),
})
export type SampleResult = ReturnType<typeof SAMPLE_RESULT>

/** What is in a sample's folder now. Without `task`, its files were being replaced. */
export const PUBLISHED = object({ task: optional(TASK_ID), files: FILES })
