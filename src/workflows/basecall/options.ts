import type { Notice } from '../../core/notices.ts'
import type { BasecallerOptions, CallProgress } from '../../dorado/options.ts'
import type { ExecutorOptions } from '../../executors/options.ts'

/** The basecaller's options that `basecall` takes too. */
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

/** The options of `basecall` and `planBasecall`. */
export interface BasecallOptions extends RunCallOptions, ExecutorOptions {
  /** A folder with pod5 files at any depth, one such file, or a folder on another machine as `user@host:path`. */
  pod5: string
  /** The folder for the results. Running again with the same folder resumes the run. */
  outDir: string
  /** dorado's path. Default: the one on PATH. Redis workers have their own. */
  dorado?: string
  /** The GPUs of this machine, each of which does one batch at a time. Redis workers have their own. */
  device?: string
  /** The number of pod5 files in a batch. Default: 10. */
  batchFiles?: number
  /** Take files as they are finished, until MinKNOW's final summary appears or `idleTimeout` passes. */
  watch?: boolean
  /** Seconds without any change, after which watching ends. */
  idleTimeout?: number
  /** Seconds between scans of the folder while watching. Default: 30. */
  pollInterval?: number
  /** For the system's ssh, such as `['-i', 'key']`. */
  sshArgs?: readonly string[]
  /** Threads for joining the batches. */
  threads?: number
  /** Stops the run and cancels its jobs. Finished batches are kept. */
  signal?: AbortSignal
  /** Called with each warning and each message about progress. */
  onNotice?: (notice: Notice) => void
  /** Called several times a second while batches run. */
  onProgress?: (progress: RunProgress) => void
  /** Called when a batch is done. */
  onBatch?: (batch: BatchReport) => void
}

export const DEFAULT_BATCH_FILES = 10
export const DEFAULT_IDLE_TIMEOUT = 2 * 3600
export const DEFAULT_POLL_INTERVAL = 30

/** The progress of this run, without the batches of earlier runs. The rates are summed over the running batches. */
export interface RunProgress extends CallProgress {
  batchesDone: number
  batches: number
  /** The reads in the pod5 files of those batches. */
  pod5Reads: number
}

/** A batch that is done. */
export interface BatchReport {
  batch: number
  worker: string
  seconds: number
  reads: number
  bases: number
  /** dorado's own figure. */
  samplesPerSecond: number | undefined
  /** The paths of the batch's unsorted BAMs. */
  bams: string[]
}

/** What `basecall` returns. */
export interface BasecallReport {
  samples: { name: string; path: string; reads: number; bases: number }[]
  /** The sequencing summary, unless no batch is done. */
  summary: string | undefined
  /** The full names of the models. */
  models: string | undefined
  /** The batches that this run did. */
  batches: BatchReport[]
  /** The number of batches that earlier runs had done. */
  skippedBatches: number
  /** Reads left out as too short or below `minQscore`. */
  filtered: number
  /**
   * The pod5 files that could not be used. The results are complete only if there are none. The next run tries them
   * again.
   */
  setAside: { file: string; reason: string }[]
}

/** What a run would do. */
export interface BasecallPlan {
  /** dorado's version, if it is on this machine. */
  version: string | undefined
  /** dorado's arguments for one batch. */
  args: string[]
  /** The device of each job that would run at once on this machine. */
  devices: string[]
  /** The batches that are not done. `reads` is undefined for files that are still on another machine. */
  batches: { files: string[]; reads: number | undefined }[]
  skippedBatches: number
  setAside: { file: string; reason: string }[]
}
