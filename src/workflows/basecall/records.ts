import { count, flag, list, object, oneOf, optional, real, words } from '../../core/schema.ts'
import { TRIMS } from '../../dorado/checks.ts'
import { FULL_PATH, SET_ASIDE, TASK_ID } from '../../executors/records.ts'

// What a basecalling run stores in its work folder, under that folder's FORMAT.

/** These shape the reads, so all the batches of a run must share them. */
export const SHAPING = {
  model: words,
  modifiedBases: list(words),
  modifiedBasesThreshold: optional(real),
  minQscore: optional(count),
  mm2Options: optional(words),
  kitName: optional(words),
  barcodeBothEnds: optional(flag),
  trim: optional(oneOf(TRIMS)),
  emitMoves: optional(flag),
  estimatePolyA: optional(flag),
  args: list(words),
  /** Its text. */
  sampleSheet: optional(words),
  /** Of its content, so that the file may move. */
  referenceHash: optional(words),
}

export const SETTINGS = object({
  ...SHAPING,
  reference: optional(FULL_PATH),
  modelsDirectory: FULL_PATH,
  batchSize: optional(count),
  stallTimeout: optional(real),
  /** The manager's, for relative paths in `args`. */
  cwd: FULL_PATH,
})
export type Settings = ReturnType<typeof SETTINGS>

/** `key` tells a file by its content, wherever it lies. */
const POD5 = object({ path: FULL_PATH, size: count, reads: count, key: words })
export type Pod5Entry = ReturnType<typeof POD5>

export const BATCH = object({
  files: list(POD5),
  /** Done batches that have a part of these files' reads. */
  continues: optional(list(TASK_ID), []),
})
export type Batch = ReturnType<typeof BATCH>

export const BATCH_RESULT = object({
  /** Those whose reads are all accounted for. */
  files: list(POD5),
  setAside: SET_ASIDE,
  /** Those of them that have given some reads. */
  partial: optional(list(POD5), []),
  /** One for each start of dorado that gave reads, since each has a header of its own. */
  bams: list(words),
  reads: count,
  bases: count,
  filtered: count,
  samplesPerSecond: optional(real),
  dorado: words,
})
export type BatchResult = ReturnType<typeof BATCH_RESULT>

/** The full names of the models, written by the first batch that learns them. */
export const MODELS_RECORD = 'models.json'

/** The names in the output folder that are this run's to replace. */
export const OUTPUTS_RECORD = 'outputs.json'

export const ASSEMBLY_RECORD = 'assembled.json'
export const ASSEMBLY = object({
  batches: list(words),
  samples: list(object({ name: words, path: words, reads: count, bases: count })),
  files: list(object({ name: words, size: count })),
})
