import type { ParallelJob } from './parallel-job.ts'

type AnyJob = ParallelJob<unknown, unknown, unknown>

/** A function cannot be sent to another thread, so a worker finds each job here by its name. */
const JOBS: Record<string, () => Promise<AnyJob>> = {
  edit: async () => (await import('../calls/edit.ts')).EDIT_CALLS,
  confidences: async () => (await import('../calls/sample-probs.ts')).COUNT_CONFIDENCES,
  'check-tags': async () => (await import('../checks/check-tags.ts')).CHECK_TAGS,
  entropy: async () => (await import('../patterns/entropy.ts')).COUNT_ENTROPY,
  'dmr-read-calls': async () => (await import('../dmr/parallel-sample.ts')).SEND_READ_CALLS,
  'dmr-sites': async () => (await import('../dmr/parallel-sample.ts')).SEND_SITES,
  extract: async () => (await import('../calls/extract.ts')).EXTRACT_ROWS,
  'extract-read-stats': async () => (await import('../calls/read-stats.ts')).COUNT_CALLS_BY_READ,
  'find-modified-reads': async () => (await import('../molecules/windows.ts')).FIND_MODIFIED_READS,
  module: async () => (await import('./module-job.ts')).RUN_MODULE,
  'other-alignments': async () => (await import('../sequencing/summary.ts')).LIST_OTHER_ALIGNMENTS,
  pileup: async () => (await import('../pileup/count.ts')).COUNT_SITES,
  'pileup-hemi': async () => (await import('../patterns/hemi.ts')).COUNT_HEMI,
  'read-calls': async () => (await import('../molecules/read-calls.ts')).PRINT_CALLS,
  'read-info': async () => (await import('../molecules/read-info.ts')).PRINT_READ_INFO,
  'read-stats': async () => (await import('../molecules/read-stats.ts')).TALLY_READS,
  'read-table': async () => (await import('../molecules/read-table.ts')).MAKE_RECORD_ROWS,
  repair: async () => (await import('../repair.ts')).REPAIR_READS,
  sample: async () => (await import('../thresholds.ts')).SAMPLE_READS,
  'sequencing-summary': async () => (await import('../sequencing/summary.ts')).MAKE_SUMMARY_ROWS,
  stats: async () => (await import('../stats/sum-sites.ts')).SUM_SITES,
  summary: async () => (await import('../calls/summary.ts')).COUNT_CALLS,
  survey: async () => (await import('../report/survey-piece.ts')).SURVEY_READS,
  'survey-unaligned': async () => (await import('../report/survey-piece.ts')).SURVEY_UNALIGNED_READS,
  validate: async () => (await import('../checks/validate.ts')).COUNT_AGAINST_TRUTH,
  view: async () => (await import('../view.ts')).VIEW_READS,
  windows: async () => (await import('../molecules/windows.ts')).PRINT_WINDOWS,
}

export function loadJob(name: string): Promise<AnyJob> {
  return JOBS[name]()
}
