import type { Notice } from '../../core/notices.ts'
import type { BasecallerOptions, CallProgress } from '../../dorado/options.ts'
import type { ExecutorOptions } from '../../executors/options.ts'

/** The options of the basecaller that a run has too. */
export type RunCallOptions = Pick<
  BasecallerOptions,
  | 'model'
  | 'modifiedBases'
  | 'modifiedBasesThreshold'
  | 'modelsDirectory'
  | 'batchSize'
  | 'minQscore'
  | 'stallTimeout'
  | 'reference'
  | 'mm2Options'
  | 'kitName'
  | 'sampleSheet'
  | 'barcodeBothEnds'
  | 'trim'
  | 'emitMoves'
  | 'estimatePolyA'
  | 'args'
>

export interface BasecallOptions extends RunCallOptions, ExecutorOptions {
  /** A folder with pod5 files at any depth, one such file, or a folder on another machine as `user@host:path`. */
  pod5: string
  outDir: string
  /** Its path. Default: the one on PATH. Workers have their own. */
  dorado?: string
  /** Here, each of these GPUs does one batch at a time. Workers have their own. */
  device?: string
  /** pod5 files in a batch. */
  batchFiles?: number
  /** Take files as they are finished, until MinKNOW's final summary appears or `idleTimeout` passes. */
  watch?: boolean
  /** Seconds without any change, after which watching ends. */
  idleTimeout?: number
  /** Seconds between looks. */
  pollInterval?: number
  /** For the system's ssh, such as `['-i', 'key']`. */
  sshArgs?: readonly string[]
  /** For joining the batches. */
  threads?: number
  /** Stops the run, and takes back its jobs. What is done stays done. */
  signal?: AbortSignal
  onNotice?: (notice: Notice) => void
  onProgress?: (progress: RunProgress) => void
  onBatch?: (batch: BatchReport) => void
}

export const DEFAULT_BATCH_FILES = 10
export const DEFAULT_IDLE_TIMEOUT = 2 * 3600
export const DEFAULT_POLL_INTERVAL = 30

/** Of this run. The rates are those of the batches under way, together. */
export interface RunProgress extends CallProgress {
  batchesDone: number
  batches: number
  /** In the pod5 files of those batches. */
  pod5Reads: number
}

export interface BatchReport {
  batch: number
  worker: string
  seconds: number
  reads: number
  bases: number
  /** dorado's own figure. */
  samplesPerSecond: number | undefined
  /** Its reads, unsorted. */
  bams: string[]
}

export interface BasecallReport {
  samples: { name: string; path: string; reads: number; bases: number }[]
  /** The sequencing summary, unless no batch is done. */
  summary: string | undefined
  /** The full names of the models. */
  models: string | undefined
  /** Those of this run. */
  batches: BatchReport[]
  /** Done by earlier runs. */
  skippedBatches: number
  /** Reads left out as too short or below `minQscore`. */
  filtered: number
  /** The results are complete only if there are none. The next run tries them again. */
  setAside: { file: string; reason: string }[]
}

/** What a run would do. */
export interface BasecallPlan {
  /** dorado's version, if it is on this machine. */
  version: string | undefined
  /** Its arguments for one batch. */
  args: string[]
  /** Of the jobs that would run at once on this machine. */
  devices: string[]
  /** Those that are not done. On another machine, the files' reads are not known. */
  batches: { files: string[]; reads: number | undefined }[]
  skippedBatches: number
  setAside: { file: string; reason: string }[]
}
