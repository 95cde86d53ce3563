// Finds the places where the reads show a change that cannot be called. doubt-warnings.ts describes them to the user.

import { MATCH_RUN } from './alignment.ts'
import {
  type Breakpoint,
  isExplainedBy,
  LARGE_EXCESS,
  LONG_CLIP,
  moleculesThrough,
  RANGE_MARGIN,
  shareOf,
} from './breakpoints.ts'
import { overlaps, type Range, sizeOf, windowOf } from './change.ts'
import type { CalledIndel } from './indels.ts'
import type { CallLimits } from './limits.ts'
import type { TrustedCounts } from './trusted-counts.ts'

/** A stretch where the reads show a change that could not be called. */
export interface Doubt {
  /**
   * - `breakpoint`: reads stop fitting the reference there.
   * - `mixed-indels`: most reads have an indel there, but no single indel is common enough.
   * - `read-ends`: the reads differ from the reference in their last bases, which are not counted.
   * - `errors`: a minor indel there is no more common than sequencing errors could make it.
   */
  cause: 'breakpoint' | 'mixed-indels' | 'read-ends' | 'errors'
  range: Range
  /** Whether it is N in the consensus. If not, only a minority of the reads has the change. */
  masked: boolean
}

/**
 * The share of the molecules that must stop at a breakpoint for it to be masked. It is below a half, because some reads
 * with the change get past the breakpoint with a false alignment.
 */
const MIN_MASKED_SHARE = 0.4
/** A breakpoint needs this many reads, because fewer may be chimeras. */
const MIN_BREAKPOINT_READS = 3
/** Only indels of this size count as mixed, because shorter ones are the usual errors in a homopolymer. */
const MIN_MIXED_SIZE = 4
/** A rarer indel counts towards the total frequency at its place, but its own bases are not masked. */
const MIN_MIXED_FREQUENCY = 0.1
/** An indel needs this frequency for the consensus, even if the user's limit is lower. */
const MIN_CONSENSUS_INDEL_FREQUENCY = 0.5
/** The share of the molecules in which the mates must disagree in the same way. Errors hide some that do. */
const MIN_CONFLICT_SHARE = 1 / 3

const frequencyOf = (indel: CalledIndel): number => indel.count / indel.depth

/**
 * Whether the reads only end in an unexpected place, without a clip that shows other sequence. A mismatch under a primer
 * has the same effect, so another amplicon that spans the place overrules such a breakpoint.
 */
function hasWeakEvidence({ clipped, excess }: Breakpoint): boolean {
  if (excess === undefined) return clipped < LARGE_EXCESS
  return excess < LARGE_EXCESS && clipped < LONG_CLIP
}

/** The doubt at a breakpoint. There is none if too few reads stop there, or if a called indel explains why they do. */
function breakpointDoubt(
  breakpoint: Breakpoint,
  indels: readonly CalledIndel[],
  counts: TrustedCounts,
  { minDepth, minVariantFrequency }: CallLimits,
): Doubt | undefined {
  const { count, range } = breakpoint
  if (count < Math.min(MIN_BREAKPOINT_READS, minDepth)) return undefined
  const depth = count + moleculesThrough(breakpoint, counts)
  if (depth < minDepth) return undefined
  const isOverruled = hasWeakEvidence(breakpoint) && counts.across(range) >= minDepth
  if (isOverruled) return undefined

  const share = shareOf(breakpoint, counts)
  const masked = share >= MIN_MASKED_SHARE
  if (!masked && share < minVariantFrequency) return undefined

  // Only an indel of the consensus can lift a mask. Any indel in the VCF can explain a minority of the reads.
  function isCommonEnough(indel: CalledIndel): boolean {
    if (indel.inConsensus) return true
    return !masked && frequencyOf(indel) >= minVariantFrequency
  }
  const isExplained = indels.some(indel => isCommonEnough(indel) && isExplainedBy(breakpoint, indel, counts.bases))
  if (isExplained) return undefined
  return { cause: 'breakpoint', range, masked }
}

/** Masks the last bases of the mates wherever the other mates contradict them, unless the place is masked already. */
function mateConflictDoubts({ all }: TrustedCounts, known: readonly Doubt[], minDepth: number): Doubt[] {
  const doubts: Doubt[] = []
  for (const { side, position, count } of all.mateConflicts.byPlaceAndBase.values()) {
    const depth = all.depthAt(position)
    if (depth < minDepth || count < MIN_BREAKPOINT_READS || count < MIN_CONFLICT_SHARE * depth) continue
    if (known.some(({ range, masked }) => masked && overlaps(range, [position, position + 1]))) continue
    const start = position - (side === 'left' ? MATCH_RUN : RANGE_MARGIN)
    const end = position + 1 + (side === 'left' ? RANGE_MARGIN : MATCH_RUN)
    doubts.push({ cause: 'breakpoint', range: [Math.max(0, start), Math.min(all.bases.length, end)], masked: true })
  }
  return doubts
}

/** Finds the places where long indels together are common enough for the consensus, but none of them is alone. */
function mixedIndelDoubts(indels: readonly CalledIndel[], bases: string, minFrequency: number): Doubt[] {
  const longIndels = indels
    .filter(indel => sizeOf(indel) >= MIN_MIXED_SIZE)
    .map(indel => ({ indel, range: windowOf(indel, bases, 1) }))
  const doubts: Doubt[] = []
  for (const { indel, range } of longIndels) {
    if (frequencyOf(indel) < MIN_MIXED_FREQUENCY) continue
    const overlapping = longIndels.filter(other => overlaps(other.range, range))
    const totalFrequency = overlapping.reduce((sum, other) => sum + frequencyOf(other.indel), 0)
    const isOneCalled = overlapping.some(other => other.indel.inConsensus)
    if (totalFrequency > minFrequency && !isOneCalled) {
      doubts.push({ cause: 'mixed-indels', range, masked: true })
    }
  }
  return doubts
}

/**
 * Widens a mask to cover each consensus indel that reaches into it, because such an indel is not called. So it does if
 * only the indel's repeat reaches into it: the reads that stop there fit the repeat with any number of its units.
 */
function widenMaskOverIndels(doubt: Doubt, indels: readonly CalledIndel[], bases: string): Doubt {
  if (!doubt.masked) return doubt
  let [start, end] = doubt.range
  for (const indel of indels) {
    if (indel.inConsensus && overlaps(windowOf(indel, bases, 1), [start, end])) {
      start = Math.min(start, indel.anchor)
      end = Math.max(end, indel.anchor + 1 + indel.deleted)
    }
  }
  return { ...doubt, range: [start, end] }
}

/** The breakpoints that no called indel explains, and the places where indels compete. */
export function doubtsOf(
  breakpoints: readonly Breakpoint[],
  indels: readonly CalledIndel[],
  counts: TrustedCounts,
  limits: CallLimits,
): Doubt[] {
  const atBreakpoints = breakpoints.flatMap(breakpoint => breakpointDoubt(breakpoint, indels, counts, limits) ?? [])
  const atConflicts = mateConflictDoubts(counts, atBreakpoints, limits.minDepth)
  const widened = [...atBreakpoints, ...atConflicts].map(doubt => widenMaskOverIndels(doubt, indels, counts.bases))
  const minFrequency = Math.max(MIN_CONSENSUS_INDEL_FREQUENCY, limits.minConsensusFrequency)
  return [...widened, ...mixedIndelDoubts(indels, counts.bases, minFrequency)]
}
