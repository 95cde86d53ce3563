import type { ErrorCode } from '../core/errors.ts'
import {
  anything,
  booleanValue,
  type Check,
  count,
  finiteNumber,
  list,
  matching,
  object,
  oneOf,
  optional,
  textValue,
} from '../core/schema.ts'

// What is stored in a work folder, and sent to workers. Any change to these shapes needs a new FORMAT and a migration.

export const FORMAT = 1
/** The values that `kind` can have in run.json. */
export const KINDS = ['basecall', 'pileup', 'methylome', 'amplicon'] as const
export type Kind = (typeof KINDS)[number]

export const TASK_ID = matching('a number of six digits or more', /^\d{6,}$/)
export const FULL_PATH = matching('a full path', /^([/\\]|[A-Za-z]:)[^\0]*$/)

/** run.json, which says what the run is. */
export const RUN = object({ format: count, kind: oneOf(KINDS), id: textValue, settings: anything })
export type RunRecord = ReturnType<typeof RUN>

/** A planned task. `label` is shown by `modstream status`, and `data` is for the code of the task. */
export const TASK = object({ label: textValue, data: anything })
export type Task = ReturnType<typeof TASK>

/** All that a worker is told about a task. It reads everything else from the work folder. */
export const TASK_REFERENCE = object({ format: oneOf([FORMAT]), folder: FULL_PATH, run: textValue, task: TASK_ID })
export type TaskReference = ReturnType<typeof TASK_REFERENCE>

const NOTICE = object({ level: oneOf(['info', 'warning']), message: textValue })
export const PROCESS = object({ host: textValue, pid: count })

const PROGRESS = object({
  reads: finiteNumber,
  bases: finiteNumber,
  readsPerSecond: finiteNumber,
  basesPerSecond: finiteNumber,
})

/** What a running attempt writes every second. */
export const HEARTBEAT = object({ by: PROCESS, worker: textValue, progress: optional(PROGRESS), notices: list(NOTICE) })
export type Heartbeat = ReturnType<typeof HEARTBEAT>

/** Why an attempt failed. */
export const FAILURE = object({
  code: textValue as Check<ErrorCode>,
  message: textValue,
  worker: optional(textValue),
  log: optional(textValue),
})
export type Failure = ReturnType<typeof FAILURE>

/** result.json of a task that is done. `value` is what the code of the task returned. */
export const RESULT = object({ worker: textValue, seconds: finiteNumber, notices: list(NOTICE), value: anything })
export type Result = ReturnType<typeof RESULT>

/** The settings of the machine that does a task. They never come from the queue. */
const MACHINE = object({
  dorado: optional(textValue),
  minimap2: optional(textValue),
  device: optional(textValue),
  threads: optional(count),
})
export type Machine = Partial<ReturnType<typeof MACHINE>>

/**
 * The JSON argument of a task process. The process does the task at its index in a Slurm job array, or else the first.
 * Queued Slurm jobs hold this in their scripts, so its keys must stay.
 */
export const TASK_PROCESS_ARGUMENT = object({
  machine: MACHINE,
  /** Whether the process stops when its stdin closes, which means that its parent has died. */
  tethered: booleanValue,
  /** Whether the first line of its stdin holds the run's secrets, as JSON. */
  awaitsSecrets: optional(booleanValue),
  tasks: list(object({ task: TASK_ID, isLastTry: booleanValue })),
  folder: FULL_PATH,
  run: textValue,
})
export type TaskProcessArgument = Omit<ReturnType<typeof TASK_PROCESS_ARGUMENT>, 'machine'> & { machine: Machine }

/** A file in the hints folder: the tasks whose jobs Slurm has not started, and its reason for each. */
export const PENDING_RECORD = 'pending.json'
export const PENDING = list(object({ task: TASK_ID, reason: textValue }))

/** The input files that could not be used, each with the reason. */
export const SET_ASIDE = list(object({ file: textValue, reason: textValue }))
export type SetAside = ReturnType<typeof SET_ASIDE>[number]
