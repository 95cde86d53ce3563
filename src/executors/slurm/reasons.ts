import type { Notice } from '../../core/notices.ts'

// Why sbatch refuses a job, and why a job is pending. The texts are those of Slurm's source and of squeue's manual.

export type Refusal = 'array-too-large' | 'no-room' | 'too-many-cpus' | 'other'

/** At MaxJobCount sbatch says this, and would then retry the same array for two minutes. */
export const SBATCH_RETRIES = /sleeping and retrying/
const NO_ROOM = /Submit\w*Job|MaxJobCount|job queue full|Resource temporarily unavailable/i
const CPU_LIMIT = /MaxCpuPer(Job|Node)/
const NO_NODE_FITS = /More processors requested|CPU count|node configuration is not available|Memory specification/
/** Follows the name of whichever limit of an account or QOS was met, if sbatch gives the name at all. */
const POLICY = /violates accounting\/QOS policy/
const NAMED_LIMIT = /\b(QOS|Assoc|Max)[A-Z]\w+/

/** Classifies a refusal by what sbatch wrote to stderr. */
export function refusalOf(stderr: string): Refusal {
  if (stderr.includes('Invalid job array specification')) return 'array-too-large'
  if (NO_ROOM.test(stderr) || SBATCH_RETRIES.test(stderr)) return 'no-room'
  if (CPU_LIMIT.test(stderr) || NO_NODE_FITS.test(stderr)) return 'too-many-cpus'
  return POLICY.test(stderr) && !NAMED_LIMIT.test(stderr) ? 'no-room' : 'other'
}

/** Whether a lack of room can be due to this user's jobs alone, and not to other people's. */
export const isUsersOwnLimit = (stderr: string): boolean => POLICY.test(stderr) && !/GrpSubmit|PerAccount/.test(stderr)

/** Whether a job that is pending for this reason might start if it asked for fewer CPUs. */
export const mayNeedFewerCpus = (reason: string): boolean => reason === 'PartitionConfig' || CPU_LIMIT.test(reason)

/** Reasons for a pending job that clear within moments, or that come from --jobs. */
const UNREPORTED_REASONS = /^(None|WaitingForScheduling|Prolog|Cleaning|JobArrayTaskLimit|)$/

/** The reasons that do not pass by themselves, and what to do about each. */
const REMEDIES: readonly (readonly [reason: RegExp, remedy: string])[] = [
  [/^PartitionTimeLimit|MaxWall/, 'Stop this run, and ask for less time with --sbatch-arg=--time=...'],
  [/^Partition(Down|Inactive)/, 'Wait for the partition, or choose another with --sbatch-arg=--partition=...'],
  [/^Invalid(Account|QOS)|NotAllowed/, 'Stop this run, and name an account or QOS that you may use with --sbatch-arg.'],
  [/^JobHeld|held/, 'They are held until scontrol release is run on them.'],
  [/^DependencyNeverSatisfied/, 'Stop this run, and start it without the dependency.'],
  [
    /^(Partition(Config|NodeLimit)|BadConstraints|MaxMemPerLimit|QOSMin)|Max\w+Per(Job|Node)/,
    'Stop this run, and change what the jobs ask for, or their partition, with --sbatch-arg.',
  ],
]

/** What to tell the user about jobs that are pending for this reason, if anything. */
export function pendingNotice(reason: string): Notice | undefined {
  if (UNREPORTED_REASONS.test(reason)) return undefined
  const remedy = REMEDIES.find(([pattern]) => pattern.test(reason))?.[1]
  return remedy
    ? { level: 'warning', message: `Slurm keeps jobs pending (${reason}), and may never start them. ${remedy}` }
    : { level: 'info', message: `Jobs are waiting in Slurm's queue (${reason}).` }
}
