import type { ErrorCode } from '../core/errors.ts'
import {
  anything,
  type Check,
  count,
  flag,
  list,
  matching,
  object,
  oneOf,
  optional,
  real,
  words,
} from '../core/schema.ts'

// What is stored in a work folder, and sent to workers. Any change to these shapes needs a new FORMAT and a migration.

export const FORMAT = 1
export const KINDS = ['basecall', 'pileup', 'methylome', 'amplicon'] as const
export type Kind = (typeof KINDS)[number]

export const TASK_ID = matching('a number of six digits or more', /^\d{6,}$/)
export const FULL_PATH = matching('a full path', /^([/\\]|[A-Za-z]:)[^\0]*$/)

export const RUN = object({ format: count, kind: oneOf(KINDS), id: words, settings: anything })
export type RunRecord = ReturnType<typeof RUN>

export const TASK = object({ label: words, data: anything })
export type Task = ReturnType<typeof TASK>

/** All that a worker is told. The rest it reads from the folder. */
export const TICKET = object({ format: oneOf([FORMAT]), folder: FULL_PATH, run: words, task: TASK_ID })
export type Ticket = ReturnType<typeof TICKET>

const NOTICE = object({ level: oneOf(['info', 'warning']), message: words })
export const PROCESS = object({ host: words, pid: count })

const PROGRESS = object({ reads: real, bases: real, readsPerSecond: real, basesPerSecond: real })

export const HEARTBEAT = object({ by: PROCESS, worker: words, progress: optional(PROGRESS), notices: list(NOTICE) })
export type Heartbeat = ReturnType<typeof HEARTBEAT>

export const FAILURE = object({
  code: words as Check<ErrorCode>,
  message: words,
  worker: optional(words),
  log: optional(words),
})
export type Failure = ReturnType<typeof FAILURE>

export const RESULT = object({ worker: words, seconds: real, notices: list(NOTICE), value: anything })
export type Result = ReturnType<typeof RESULT>

/** What belongs to the machine that does a task, and so never comes with a ticket. */
const MACHINE = object({
  dorado: optional(words),
  minimap2: optional(words),
  device: optional(words),
  threads: optional(count),
})
export type Machine = Partial<ReturnType<typeof MACHINE>>

/** The argument of the program that does one task: the one at its place in a job array, or else the first. */
export const ORDERS = object({
  machine: MACHINE,
  /** It ends when its stdin does, which is when its parent has died. */
  tethered: flag,
  tasks: list(object({ task: TASK_ID, isLastTry: flag })),
  folder: FULL_PATH,
  run: words,
})
export type Orders = Omit<ReturnType<typeof ORDERS>, 'machine'> & { machine: Machine }

/** Among the hints: the tasks whose jobs Slurm has not started, and its reason for each. */
export const PENDING_RECORD = 'pending.json'
export const PENDING = list(object({ task: TASK_ID, reason: words }))

export const SET_ASIDE = list(object({ file: words, reason: words }))
export type SetAside = ReturnType<typeof SET_ASIDE>[number]
