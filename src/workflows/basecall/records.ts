import { booleanValue, count, finiteNumber, list, object, oneOf, optional, textValue } from '../../core/schema.ts'
import { TRIMS } from '../../dorado/checks.ts'
import { FULL_PATH, SET_ASIDE, TASK_ID } from '../../executors/records.ts'

// What a basecalling run stores in its work folder, under that folder's FORMAT.

/** The settings that affect the reads, which all the batches of a run must share. */
export const READ_SETTINGS = {
  model: textValue,
  modifiedBases: list(textValue),
  modifiedBasesThreshold: optional(finiteNumber),
  minQscore: optional(count),
  mm2Options: optional(textValue),
  kitName: optional(textValue),
  barcodeBothEnds: optional(booleanValue),
  trim: optional(oneOf(TRIMS)),
  emitMoves: optional(booleanValue),
  estimatePolyA: optional(booleanValue),
  args: list(textValue),
  /** The sheet's text, not its path. */
  sampleSheet: optional(textValue),
  /** A hash of the reference's content, so that the file may move. */
  referenceHash: optional(textValue),
}

/** All the settings of a run, as run.json holds them. */
export const SETTINGS = object({
  ...READ_SETTINGS,
  reference: optional(FULL_PATH),
  modelsDirectory: FULL_PATH,
  batchSize: optional(count),
  stallTimeout: optional(finiteNumber),
  /** The manager's working folder, for relative paths in `args`. */
  cwd: FULL_PATH,
})
export type Settings = ReturnType<typeof SETTINGS>

/** A pod5 file in a batch. `key` identifies it by its content, wherever it is. */
const POD5 = object({ path: FULL_PATH, size: count, reads: count, key: textValue })
export type Pod5Entry = ReturnType<typeof POD5>

/** The data of a basecalling task. */
export const BATCH = object({
  files: list(POD5),
  /** Done batches that have a part of these files' reads. */
  continues: optional(list(TASK_ID), []),
})
export type Batch = ReturnType<typeof BATCH>

/** The result of a basecalling task. */
export const BATCH_RESULT = object({
  /** The files whose reads are all accounted for. */
  files: list(POD5),
  setAside: SET_ASIDE,
  /** The files that were set aside after giving some of their reads. */
  partial: optional(list(POD5), []),
  /** One for each start of dorado that gave reads, since each has a header of its own. */
  bams: list(textValue),
  reads: count,
  bases: count,
  filtered: count,
  samplesPerSecond: optional(finiteNumber),
  dorado: textValue,
})
export type BatchResult = ReturnType<typeof BATCH_RESULT>

/** The full names of the models, written by the first batch that learns them. */
export const MODELS_RECORD = 'models.json'

/** The names in the output folder that are this run's to replace. */
export const OUTPUTS_RECORD = 'outputs.json'

/** Which batches the results were joined from, so that a rerun can tell whether they are up to date. */
export const ASSEMBLY_RECORD = 'assembled.json'
export const ASSEMBLY = object({
  batches: list(textValue),
  samples: list(object({ name: textValue, path: textValue, reads: count, bases: count })),
  files: list(object({ name: textValue, size: count })),
})
