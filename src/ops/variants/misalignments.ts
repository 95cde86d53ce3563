// Reads that have an indel are not all aligned alike. This file recognises the false variants that the others leave.
import { MATCH_RUN } from './alignment.ts'
import { addedBy, type Range, sizeOf, touches, windowOf } from './change.ts'
import type { JudgedIndel } from './indels.ts'
import type { TrustedCounts } from './trusted-counts.ts'
import type { Variant } from './variant.ts'

// Reads that misalign an indel leave small false variants beside it. These three limits describe such variants.
/** Their distance from the indel, in bases. */
const EDGE_LENGTH = 6
const MAX_EDGE_FREQUENCY = 0.4
/** The length of a false insertion or deletion. */
const MAX_EDGE_GAP = 3
/** A repeat whose unit is not the indel's can go on past the indel's window. */
const REPEAT_SLACK = 30
/** A smaller gap changes the length of a read too little to tell whether it is a piece of another indel. */
const MIN_PIECE_SIZE = 3
/** Errors change the length of the reads too much to count the reads of a smaller indel by it. */
const MIN_SIZE_FOR_COUNT_BY_LENGTH = 4

/** A read that ends inside a repeat can fit it with a shorter gap than the true one, which the reads that go on show. */
export function isShortcutFor(indel: JudgedIndel, longer: JudgedIndel, window: Range): boolean {
  if (sizeOf(indel) >= sizeOf(longer) || !touches(indel, window)) return false
  const startsInside = indel.extent[0] > Math.max(window[0] - REPEAT_SLACK, longer.extent[0] + MATCH_RUN)
  const endsInside = indel.extent[1] < Math.min(window[1] + REPEAT_SLACK, longer.extent[1] - MATCH_RUN)
  return startsInside || endsInside
}

/**
 * In a tandem repeat, the aligner may write one indel as two gaps. The reads of such a piece gain or lose as many bases
 * as the whole indel does. Those of a true allele gain or lose its own size, or that and the other indel's.
 */
export function isPieceOf(indel: JudgedIndel, whole: JudgedIndel, window: Range): boolean {
  if (sizeOf(indel) < MIN_PIECE_SIZE || sizeOf(indel) >= sizeOf(whole)) return false
  if (addedBy(indel) * addedBy(whole) < 0 || !touches(indel, window)) return false
  const distanceTo = (length: number): number => Math.abs(indel.netLength - length)
  const asTrueAllele = Math.min(distanceTo(addedBy(indel)), distanceTo(addedBy(indel) + addedBy(whole)))
  return distanceTo(addedBy(whole)) < asTrueAllele
}

/**
 * The molecules that have an indel, but aligned differently from most. Those whose gap is in pieces are not among its
 * misread copies, so they are counted by the bases that all the gaps in its window add up to.
 */
function misreadCountOf(indel: JudgedIndel, window: Range, counts: TrustedCounts): number {
  if (sizeOf(indel) < MIN_SIZE_FOR_COUNT_BY_LENGTH) return indel.misread
  let added = 0
  for (const gap of counts.all.indels.values()) {
    if (touches(gap, window)) added += addedBy(gap) * counts.supportOf(gap).count
  }
  const byLength = Math.min(indel.depth, added / addedBy(indel))
  return indel.misread + Math.max(0, byLength - indel.count)
}

/**
 * Different errors in a long indel often lead the aligner to the same wrong edge, with a mismatch or a small gap beside it,
 * or to the same wrong place for the whole gap. A minor allele there is no evidence unless more reads have it than have
 * misread the indel.
 */
function isMisalignedEdge(variant: Variant, indel: JudgedIndel, window: Range, misread: number): boolean {
  const { position, ref, alt, count, depth, inConsensus } = variant
  if (inConsensus || count > misread || count / depth >= MAX_EDGE_FREQUENCY) return false
  const added = alt.length - ref.length
  // The reads of a gap of the same size are among the misread ones themselves.
  if (added === addedBy(indel) && position >= window[0] && position < window[1]) return count <= misread - count
  if (Math.abs(added) > MAX_EDGE_GAP) return false
  const distance = Math.min(Math.abs(position - indel.anchor), Math.abs(position - indel.anchor - indel.deleted))
  return distance <= EDGE_LENGTH
}

/** Leaves out the minor variants that misaligned reads of the consensus indels explain. */
export function withoutMisalignedEdges(
  variants: Variant[],
  indels: readonly JudgedIndel[],
  counts: TrustedCounts,
): Variant[] {
  let kept = variants
  for (const indel of indels) {
    const window = windowOf(indel, counts.bases)
    const misread = misreadCountOf(indel, window, counts)
    kept = kept.filter(variant => !isMisalignedEdge(variant, indel, window, misread))
  }
  return kept
}
