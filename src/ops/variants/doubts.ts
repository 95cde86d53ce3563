// Finds the places where the reads show a change that cannot be called. doubt-warnings.ts describes them to the user.
import { type Breakpoint, isExplainedBy, LARGE_EXCESS, LONG_CLIP, moleculesThrough, shareOf } from './breakpoints.ts'
import { type Range, sizeOf, touches, windowOf } from './change.ts'
import type { CalledIndel } from './indels.ts'
import type { CallLimits } from './limits.ts'
import type { TrustedCounts } from './trusted-counts.ts'

/** A stretch where the reads show a change that could not be called. */
export interface Doubt {
  /**
   * - `breakpoint`: reads stop fitting the reference there.
   * - `mixed-indels`: most reads have an indel there, but no single indel is common enough.
   */
  cause: 'breakpoint' | 'mixed-indels'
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

const frequencyOf = (indel: CalledIndel): number => indel.count / indel.depth

const overlaps = ([startA, endA]: Range, [startB, endB]: Range): boolean => startA < endB && startB < endA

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

/** Widens a mask to cover each consensus indel that reaches into it, because such an indel is not called. */
function widenMaskOverIndels(doubt: Doubt, indels: readonly CalledIndel[]): Doubt {
  if (!doubt.masked) return doubt
  let [start, end] = doubt.range
  for (const indel of indels) {
    if (indel.inConsensus && touches(indel, [start, end])) {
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
  const widened = atBreakpoints.map(doubt => widenMaskOverIndels(doubt, indels))
  const minFrequency = Math.max(MIN_CONSENSUS_INDEL_FREQUENCY, limits.minConsensusFrequency)
  return [...widened, ...mixedIndelDoubts(indels, counts.bases, minFrequency)]
}
