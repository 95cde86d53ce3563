// The entry point `modstream/workflows`, for Node. Every name here is a promise kept for good.

export type { ExecutorOptions } from './executors/options.ts'
export { type BatchStatus, type RunStatus, readStatus } from './executors/status.ts'
export type { WorkerOptions, WorkerReport } from './executors/worker.ts'
export type { CramOptions } from './jobs/cram-options.ts'
export type { ReadsJob } from './jobs/parallel/module-job.ts'
export { amplicon } from './workflows/amplicon/job.ts'
export type {
  AmpliconCoverage,
  AmpliconFindings,
  AmpliconRunOptions,
  AmpliconSample,
  AmpliconSettings,
  Platform,
} from './workflows/amplicon/options.ts'
export { basecall } from './workflows/basecall/job.ts'
export type {
  BasecallOptions,
  BasecallPlan,
  BasecallReport,
  BatchReport,
  RunCallOptions,
  RunProgress,
} from './workflows/basecall/options.ts'
export { planBasecall } from './workflows/basecall/preparation.ts'
export { methylome } from './workflows/methylome/job.ts'
export type { MethylomeOptions, SampleReport } from './workflows/methylome/options.ts'
export {
  type ParallelOptions,
  type RunInParallelOptions,
  runInParallel,
  type WritePileupOptions,
  writePileup,
} from './workflows/on-all-cores.ts'
export type { SampleOutcome, SampleRunOptions } from './workflows/per-sample/run.ts'
export { type SortReadsOptions, sortReads } from './workflows/sort-reads.ts'
export { runWorker } from './workflows/worker.ts'
