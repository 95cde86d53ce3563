import type { Kind } from './records.ts'
import { CURRENT_RULES, rulesOf } from './rules.ts'
import type { WorkFolder } from './work-folder.ts'

/** A rule that has been corrected, and so makes some results of earlier releases outdated. */
export interface Correction {
  kind: Kind
  /** The first revision of the rules that has it right. */
  since: number
  /** Whether a rerun does the task again. Otherwise only the user can fix the results, and a rerun warns. */
  isRedone: boolean
  /** Whole sentences, for the user. */
  explanation: string
  affects(work: WorkFolder, task: string): boolean
}

// These are the parts of records that earlier releases wrote, so their shapes never change.

interface OldCallSettings {
  threshold?: unknown
  skippedBases?: string
}

interface OldBasecallSettings {
  model?: string
  modifiedBases?: string[]
  args?: string[]
  reference?: string
  mm2Options?: string
}

function methylomeSettings(work: WorkFolder, task: string): OldCallSettings {
  const data = work.task(task)?.data as { sample?: { settings?: OldCallSettings } } | undefined
  return data?.sample?.settings ?? {}
}

function pileupOptions(work: WorkFolder): OldCallSettings {
  return (work.run.settings as { options?: OldCallSettings } | undefined)?.options ?? {}
}

function hasEstimatedThreshold(work: WorkFolder): boolean {
  const { threshold } = pileupOptions(work)
  // Thresholds by base leave the other bases to be estimated, unless there is a general one too.
  if (typeof threshold === 'object' && threshold !== null) return !('default' in threshold)
  return threshold === undefined
}

function lostSupplementaryTags(work: WorkFolder): boolean {
  const settings = (work.run.settings ?? {}) as OldBasecallSettings
  const { model = '', modifiedBases = [], args = [], reference, mm2Options = '' } = settings
  const callsModifications =
    modifiedBases.length > 0 || model.includes(',') || args.some(word => word.startsWith('--modified-bases'))
  return reference !== undefined && callsModifications && !mm2Options.split(/\s+/).includes('-Y')
}

const THRESHOLD_EXPLANATION = 'An earlier release estimated the threshold by a rule that has been corrected.'

const CORRECTIONS: readonly Correction[] = [
  {
    kind: 'amplicon',
    since: 2,
    isRedone: true,
    explanation: 'An earlier release matched primers and called variants by rules that have been corrected.',
    affects: () => true,
  },
  {
    kind: 'pileup',
    since: 2,
    isRedone: true,
    explanation: THRESHOLD_EXPLANATION,
    affects: hasEstimatedThreshold,
  },
  {
    kind: 'methylome',
    since: 2,
    isRedone: true,
    explanation: THRESHOLD_EXPLANATION,
    affects: (work, task) => methylomeSettings(work, task).threshold === undefined,
  },
  {
    kind: 'methylome',
    since: 2,
    isRedone: false,
    explanation:
      'An earlier release advised --skipped-bases unknown too widely: it makes a base whose MM lists only modified ' +
      'calls, as for 6mA in Fiber-seq, read 100%. Name the base that it is meant for, as in --skipped-bases C:unknown.',
    affects: (work, task) => methylomeSettings(work, task).skippedBases === 'unknown',
  },
  {
    kind: 'methylome',
    since: 2,
    isRedone: false,
    explanation:
      'The numbers hold, but the advice of an earlier release in report.html, to use --skipped-bases unknown, may be ' +
      'wrong for these reads. Delete report.html and run again for the corrected advice.',
    affects: (work, task) => work.result(task).notices.some(({ message }) => message.includes('--skipped-bases')),
  },
  {
    kind: 'basecall',
    since: 2,
    isRedone: false,
    explanation:
      'An earlier release aligned these reads without -Y, so any supplementary records lack MM and ML. Primary ' +
      'records are whole, and modstream align makes the others again from them.',
    affects: lostSupplementaryTags,
  },
]

/** The first correction that affects this task and was made after the task was done, if there is one. */
export function correctionOf(work: WorkFolder, task: string): Correction | undefined {
  if (!work.isDone(task)) return undefined
  const rules = rulesOf(work.pathOf('done', task))
  if (rules >= CURRENT_RULES) return undefined
  return CORRECTIONS.find(({ kind, since, affects }) => kind === work.run.kind && rules < since && affects(work, task))
}

/** Whether a rerun must do this task again, although it is done. */
export function mustRedo(work: WorkFolder, task: string): boolean {
  return correctionOf(work, task)?.isRedone === true
}
