import type { Read } from '../io/bam/read.ts'
import { complement } from './bases.ts'
import { baseAt } from './sequence.ts'
import { type Track, UNLISTED } from './track.ts'

// A flagless MM group, one with neither `.` nor `?`, does not say why it skips a base. Two kinds of caller write them.
// One looks only at a motif, such as CpG, and lists every site of it, modified or not: it knows nothing of the rest.
// The other looks at every base and lists the modified ones, as Fiber-seq's does for 6mA. The calls tell them apart.

/** A context is the base before a call and the base after it, along the strand that the call is on. */
const CONTEXT_COUNT = 16
/** Only this many bases of each read are looked at, so that the survey costs the pileup next to nothing. */
const SURVEYED_BASES = 200
/** A call is more likely modified than not if its ML values add up to at least this. */
const HALF_ML = 128

/** A context lies outside the motif if its bases are listed less often than this share of the mean. */
const MAX_RATE_OUTSIDE_MOTIF = 0.1
/** A motif leaves at least this share of the bases outside. */
const MIN_SHARE_OUTSIDE_MOTIF = 0.3
/** With fewer calls, a context may lack them by chance. Then nearly all bases inside the motif must be listed. */
const MIN_CALLS_TO_RULE_OUT_CHANCE = 200
const MIN_RATE_INSIDE_MOTIF = 0.9
/** A caller that lists unmodified calls at all lists at least this share. */
const MIN_UNMODIFIED_SHARE = 0.01

/** What the flagless groups on one base list. It is plain data, so that threads can add theirs up. */
export interface FlaglessSurvey {
  /** By context: how often the base occurs, and how often it is listed. */
  occurring: number[]
  listed: number[]
  /** Listed calls that are likelier unmodified than modified. */
  unmodified: number
}

/** A survey of no reads. */
export function emptySurvey(): FlaglessSurvey {
  return { occurring: new Array(CONTEXT_COUNT).fill(0), listed: new Array(CONTEXT_COUNT).fill(0), unmodified: 0 }
}

/** Adds the counts of `part` to `total`. */
export function addSurvey(total: FlaglessSurvey, part: FlaglessSurvey): void {
  for (let context = 0; context < CONTEXT_COUNT; context++) {
    total.occurring[context] += part.occurring[context]
    total.listed[context] += part.listed[context]
  }
  total.unmodified += part.unmodified
}

function isUnmodified({ codes, values }: Track, call: number): boolean {
  let sum = 0
  for (let i = call * codes.length; i < (call + 1) * codes.length; i++) {
    if (values[i] < UNLISTED) sum += values[i]
  }
  return sum < HALF_ML
}

/** Adds the bases around a track's middle call. The read must be the one that was decoded last. */
export function surveyTrack(survey: FlaglessSurvey, read: Read, track: Track): void {
  const { positions, count, storedBase } = track
  if (count === 0) return
  const isReverseComplement = read.reverse !== track.opposite
  let call = Math.floor(count / 2)
  const start = Math.max(1, positions[call] - SURVEYED_BASES / 2)
  const end = Math.min(read.length - 1, start + SURVEYED_BASES)
  while (call > 0 && positions[call - 1] >= start) call--
  for (let position = start; position < end; position++) {
    if (baseAt(position) !== storedBase) continue
    const left = baseAt(position - 1)
    const right = baseAt(position + 1)
    if (left < 0 || right < 0) continue
    const context = isReverseComplement ? 4 * complement(right) + complement(left) : 4 * left + right
    survey.occurring[context]++
    while (call < count && positions[call] < position) call++
    if (call === count || positions[call] !== position) continue
    survey.listed[context]++
    if (isUnmodified(track, call)) survey.unmodified++
  }
}

const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0)

/** Whether many of the bases lie in contexts that are almost never listed. */
function isLimitedToMotif({ occurring, listed }: FlaglessSurvey): boolean {
  const meanRate = sum(listed) / sum(occurring)
  const isOutside = (context: number): boolean =>
    listed[context] < MAX_RATE_OUTSIDE_MOTIF * meanRate * occurring[context]
  const outside = sum(occurring.filter((_, context) => isOutside(context)))
  if (outside < MIN_SHARE_OUTSIDE_MOTIF * sum(occurring)) return false
  const inside = sum(occurring) - outside
  return sum(listed) >= MIN_CALLS_TO_RULE_OUT_CHANCE || sum(listed) >= MIN_RATE_INSIDE_MOTIF * inside
}

/** Which of the two kinds of caller the groups seem to be from; undefined if from neither. */
export function callerKind(survey: FlaglessSurvey): 'listsOneMotif' | 'listsModifiedOnly' | undefined {
  const listed = sum(survey.listed)
  if (listed === 0) return undefined
  const listsUnmodified = survey.unmodified >= MIN_UNMODIFIED_SHARE * listed
  if (isLimitedToMotif(survey)) return listsUnmodified ? 'listsOneMotif' : undefined
  return !listsUnmodified && listed < sum(survey.occurring) ? 'listsModifiedOnly' : undefined
}
