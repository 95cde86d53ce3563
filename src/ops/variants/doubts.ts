import { type Breakpoint, isExplainedBy, LARGE_EXCESS, LONG_CLIP, moleculesThrough, shareOf } from './breakpoints.ts'
import { type Range, sizeOf, touches, windowOf } from './change.ts'
import type { CalledIndel } from './indels.ts'
import type { CallLimits } from './limits.ts'
import type { TrustedCounts } from './trusted-counts.ts'

/** A stretch where the reads show a change that could not be called. */
export interface Doubt {
  /** Reads stop fitting the reference there; or most have an indel, but no one indel is common enough. */
  cause: 'breakpoint' | 'mixed-indels'
  range: Range
  /** Whether it is N in the consensus. If not, only a minority of the reads has the change. */
  masked: boolean
}

/** Below a half, because some reads of an allele get past its breakpoint with a false alignment. */
const MIN_MASKED_SHARE = 0.4
/** Fewer reads than this may be chimeras. */
const MIN_BREAKPOINT_READS = 3
/** Shorter indels at one place are the usual errors in a homopolymer. */
const MIN_MIXED_SIZE = 4
/** A rarer indel adds to its neighbours, but is not masked itself. */
const MIN_MIXED_FREQUENCY = 0.1

/**
 * Whether the reads only end in an unexpected place, without a clip that shows other sequence. A mismatch under a primer
 * does that too, so the reads of another amplicon know better.
 */
function isWeak({ clipped, excess }: Breakpoint): boolean {
  return excess === undefined ? clipped < LARGE_EXCESS : excess < LARGE_EXCESS && clipped < LONG_CLIP
}

function breakpointDoubt(
  breakpoint: Breakpoint,
  indels: readonly CalledIndel[],
  counts: TrustedCounts,
  { minDepth, minVariantFrequency }: CallLimits,
): Doubt | undefined {
  const { count, range } = breakpoint
  const through = moleculesThrough(breakpoint, counts)
  if (count < Math.min(MIN_BREAKPOINT_READS, minDepth) || count + through < minDepth) return undefined
  if (isWeak(breakpoint) && counts.across(range) >= minDepth) return undefined
  const share = shareOf(breakpoint, counts)
  const masked = share >= MIN_MASKED_SHARE
  if (!masked && share < minVariantFrequency) return undefined
  const isExplained = indels.some(
    indel =>
      (indel.inConsensus || (!masked && indel.count / indel.depth >= minVariantFrequency)) &&
      isExplainedBy(breakpoint, indel, counts.bases),
  )
  return isExplained ? undefined : { cause: 'breakpoint', range, masked }
}

/** Places where long indels together are common enough for the consensus, but none of them is alone. */
function mixedIndelDoubts(indels: readonly CalledIndel[], bases: string, minFrequency: number): Doubt[] {
  const long = indels
    .filter(indel => sizeOf(indel) >= MIN_MIXED_SIZE)
    .map(indel => ({ indel, range: windowOf(indel, bases, 1), frequency: indel.count / indel.depth }))
  return long.flatMap(({ range, frequency }) => {
    if (frequency < MIN_MIXED_FREQUENCY) return []
    const overlapping = long.filter(other => other.range[0] < range[1] && range[0] < other.range[1])
    const together = overlapping.reduce((sum, other) => sum + other.frequency, 0)
    const isCalled = overlapping.some(({ indel }) => indel.inConsensus)
    return together > minFrequency && !isCalled ? [{ cause: 'mixed-indels', range, masked: true }] : []
  })
}

/** An indel of the consensus that reaches into a masked stretch is not called, so the mask must cover all of it. */
function widened(doubt: Doubt, indels: readonly CalledIndel[]): Doubt {
  let [start, end] = doubt.range
  for (const indel of indels) {
    if (!doubt.masked || !indel.inConsensus || !touches(indel, [start, end])) continue
    start = Math.min(start, indel.anchor)
    end = Math.max(end, indel.anchor + 1 + indel.deleted)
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
  return [
    ...atBreakpoints.map(doubt => widened(doubt, indels)),
    ...mixedIndelDoubts(indels, counts.bases, Math.max(0.5, limits.minConsensusFrequency)),
  ]
}
