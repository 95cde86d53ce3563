// Calls a consensus and variants from aligned reads. Start with `callContig`, at the end of this file.
// counts.ts counts the bases and indels that it works from. indels.ts decides on indels, breakpoints.ts finds where
// reads stop fitting the reference, misalignments.ts and error-indels.ts find false variants, effects.ts names the
// changes to proteins, and vcf.ts prints the result.
//
// Two terms recur. A molecule is a read, or a pair of mates, and counts once. The tip of an alignment is the stretch
// between its end and its first long run of matches, where aligners leave false mismatches and gaps.

import { decodeText } from '../../core/bytes.ts'
import { BASES } from '../../modbam/bases.ts'
import { IUPAC } from '../motif.ts'
import { clippedEnds, findBreakpoints, freeEnds, type InsertEnds } from './breakpoints.ts'
import { keyOf, leftAligned, type Range, sizeOf, touches, windowOf } from './change.ts'
import { type ContigCounts, DELETED } from './counts.ts'
import { type Doubt, doubtsOf } from './doubts.ts'
import { endDoubtsOf } from './end-doubts.ts'
import { errorIndelsOf } from './error-indels.ts'
import { type CalledIndel, indelsOf, type JudgedIndel } from './indels.ts'
import type { CallLimits } from './limits.ts'
import { isPieceOf, isShortcutFor, withoutMisalignedEdges } from './misalignments.ts'
import { TrustedCounts } from './trusted-counts.ts'
import type { Variant } from './variant.ts'

/** What `callContig` finds on one contig. */
export interface Calls {
  consensus: string
  variants: Variant[]
  /** Positions of the reference that have enough depth, and are not masked. */
  covered: number
  /** Where the reads show a change that could not be called, in the order of the reference. */
  doubts: Doubt[]
}

/** A variant in a single molecule may be a sequencing error. */
const MIN_MOLECULES = 2
const MIN_INDEL_FREQUENCY = 0.5
const N = 'N'.charCodeAt(0)

const minCountOf = ({ minDepth }: CallLimits): number => Math.min(MIN_MOLECULES, minDepth)

/** VCF allows no other IUPAC letter than N. */
const toVcfBases = (bases: string): string => bases.replace(/[^ACGT]/g, 'N')

/** The bases, by index, that a letter of the reference stands for. N says nothing, so every base differs from it. */
function basesAllowedBy(letter: string): number[] {
  const bits = letter === 'N' ? 0 : Math.max(0, IUPAC.indexOf(letter))
  return [0, 1, 2, 3].filter(base => bits & (1 << base))
}

/** The commonest bases that together reach the frequency, and any that tie with the last, as one IUPAC letter. */
function consensusLetter(counts: Int32Array, frequency: number): string {
  const total = counts[0] + counts[1] + counts[2] + counts[3]
  if (counts[DELETED] > total) return 'N'
  // `IUPAC` is indexed by a set of bases, with one bit for each.
  let bits = 0
  let sum = 0
  let last = 0
  for (const base of [0, 1, 2, 3].sort((a, b) => counts[b] - counts[a])) {
    if (bits && sum / total >= frequency && counts[base] < last) break
    bits |= 1 << base
    sum += counts[base]
    last = counts[base]
  }
  return IUPAC[bits]
}

function areInConflict(a: JudgedIndel, b: JudgedIndel): boolean {
  if (a.inserted || b.inserted) return a.deleted === b.deleted && a.anchor === b.anchor
  return a.anchor < b.anchor + b.deleted && b.anchor < a.anchor + a.deleted
}

/** Decides which indels enter the consensus. Of two that conflict, the more common one does. */
function callIndels(counts: TrustedCounts, limits: CallLimits): CalledIndel[] {
  const minFrequency = Math.max(MIN_INDEL_FREQUENCY, limits.minConsensusFrequency)
  const inConsensusSoFar: JudgedIndel[] = []
  const all = indelsOf(counts, minCountOf(limits), limits.minDepth)
  const major = all
    .filter(({ count, depth }) => count / depth >= minFrequency)
    .map(longer => ({ longer, window: windowOf(longer, counts.bases) }))
  const real = all.filter(
    indel =>
      !major.some(({ longer, window }) => isShortcutFor(indel, longer, window) || isPieceOf(indel, longer, window)),
  )
  return real.map(indel => {
    const inConsensus =
      indel.count / indel.depth >= minFrequency && !inConsensusSoFar.some(other => areInConflict(indel, other))
    if (inConsensus) inConsensusSoFar.push(indel)
    return { ...indel, inConsensus }
  })
}

/**
 * A read that stops just past an indel is not clipped, but aligned with mismatches or smaller gaps. Discards the tips of
 * such reads, and tells whether there were any.
 */
function discardTipsBeside(indels: readonly CalledIndel[], counts: TrustedCounts, insertEnds: InsertEnds): boolean {
  // The reads that end at a primer were judged by their length.
  const groups = freeEnds(counts.all, insertEnds).filter(({ states }) => states.size > 0)
  let hasDiscarded = false
  for (const indel of indels) {
    const [start, end] = windowOf(indel, counts.bases)
    for (const group of groups) {
      if (group.position <= start || group.position >= end) continue
      if ([...group.indels.keys()].some(shown => shown.deleted === indel.deleted && sizeOf(shown) === sizeOf(indel))) {
        continue
      }
      counts.discardTips(group)
      hasDiscarded = true
    }
  }
  return hasDiscarded
}

/** The few reads that bridge a masked duplication may place it at its far end, and tell neither its bases nor its frequency. */
function isHiddenBy(mask: Range, indel: CalledIndel, bases: string): boolean {
  if (touches(indel, mask)) return true
  const [start, end] = windowOf(indel, bases, indel.inserted.length)
  return !indel.inConsensus && start < mask[1] && mask[0] < end
}

function indelVariants(indels: readonly CalledIndel[], bases: string): Variant[] {
  const byAllele = new Map<string, Variant>()
  for (const indel of indels) {
    const leftmost = leftAligned(indel, bases)
    const { anchor: position, deleted, inserted } = leftmost
    const { depth, inConsensus } = indel
    const ref = toVcfBases(bases.slice(position, position + 1 + deleted))
    const alt = toVcfBases(bases[position] + inserted)
    const variant = byAllele.get(keyOf(leftmost)) ?? { position, ref, alt, depth, refCount: 0, count: 0, inConsensus }
    variant.count = Math.min(variant.depth, variant.count + indel.count)
    variant.refCount = variant.depth - variant.count
    byAllele.set(keyOf(leftmost), variant)
  }
  return [...byAllele.values()]
}

/** Applies the indels to `letters`, which has one letter for each position of the reference. */
function consensusOf(letters: Uint8Array, isDeleted: Uint8Array, indels: readonly CalledIndel[]): string {
  const stretch = (from: number, to: number): string =>
    decodeText(letters.subarray(from, to).filter((_, i) => !isDeleted[from + i]))
  const pieces: string[] = []
  let from = 0
  for (const { anchor, inserted } of indels.toSorted((a, b) => a.anchor - b.anchor)) {
    pieces.push(stretch(from, anchor + 1), inserted)
    from = anchor + 1
  }
  return pieces.join('') + stretch(from, letters.length)
}

/** The consensus and the variants of one contig. With `insertEnds`, a change right beside a primer is noticed too. */
export function callContig(all: ContigCounts, limits: CallLimits, insertEnds: InsertEnds = new Map()): Calls {
  const { bases } = all
  const { minDepth, minConsensusFrequency, minVariantFrequency } = limits
  const isReported = ({ count, depth, inConsensus }: Variant | CalledIndel): boolean =>
    count >= minCountOf(limits) && (inConsensus || count / depth >= minVariantFrequency)

  // Discard the ends of alignments that cannot be trusted, and call the indels from what is left.
  const counts = new TrustedCounts(all)
  // Tips that fewer reads have than this cannot make a variant, even with errors on their side.
  const minShare = Math.min(minVariantFrequency, MIN_INDEL_FREQUENCY) / 2
  const breakpoints = findBreakpoints(all, insertEnds, minShare)
  for (const group of clippedEnds(all, insertEnds, minShare)) counts.discardTips(group)
  for (const group of breakpoints.flatMap(({ groups }) => groups)) counts.discardTips(group)
  let indels = callIndels(counts, limits)
  const major = indels.filter(({ inConsensus }) => inConsensus)
  if (discardTipsBeside(major, counts, insertEnds)) indels = callIndels(counts, limits)

  // Mask the stretches where the reads show a change that cannot be called.
  const doubts = doubtsOf(breakpoints, indels, counts, limits)
  const isMasked = new Uint8Array(bases.length)
  for (const { range, masked } of doubts) {
    if (masked) isMasked.fill(1, ...range)
  }
  // Where indels compete, each is a true allele and keeps its row.
  const maskedBreakpoints = doubts.filter(({ cause, masked }) => masked && cause === 'breakpoint')
  indels = indels.filter(indel => !maskedBreakpoints.some(({ range }) => isHiddenBy(range, indel, bases)))
  doubts.push(...endDoubtsOf(counts, doubts, minDepth))

  // Leave out the minor indels that sequencing errors explain.
  const errors = new Set(errorIndelsOf(indels, all, minVariantFrequency))
  indels = indels.filter(indel => !errors.has(indel))
  for (const indel of errors) {
    const { anchor, deleted } = leftAligned(indel, bases)
    doubts.push({ cause: 'errors', range: [anchor, anchor + 1 + deleted], masked: false })
  }

  const applied = indels.filter(({ inConsensus }) => inConsensus)
  const isDeleted = new Uint8Array(bases.length)
  for (const { anchor, deleted } of applied) isDeleted.fill(1, anchor + 1, anchor + 1 + deleted)

  // Call the consensus letter and the substitutions at each position.
  const variants = indelVariants(indels, bases).filter(isReported)
  const letters = new Uint8Array(bases.length).fill(N)
  let covered = 0
  for (let position = 0; position < bases.length; position++) {
    const depth = counts.depthAt(position)
    if (depth < minDepth || isMasked[position]) continue
    covered++
    const states = counts.statesAt(position)
    const letter = consensusLetter(states, minConsensusFrequency)
    letters[position] = letter.charCodeAt(0)
    if (letter === 'N' && 2 * states[DELETED] > depth && !isDeleted[position]) {
      doubts.push({ cause: 'mixed-indels', range: [position, position + 1], masked: true })
    }
    const ref = toVcfBases(bases[position])
    const allowed = basesAllowedBy(bases[position])
    const refCount = allowed.reduce((sum, base) => sum + states[base], 0)
    for (const [base, alt] of BASES.entries()) {
      const inConsensus = letter === alt && !isDeleted[position]
      const variant = { position, ref, alt, depth, refCount, count: states[base], inConsensus }
      if (!allowed.includes(base) && isReported(variant)) variants.push(variant)
    }
  }

  const alleleLength = ({ ref, alt }: Variant): number => ref.length + alt.length
  const kept = withoutMisalignedEdges(variants, applied, counts)
  kept.sort((a, b) => a.position - b.position || alleleLength(a) - alleleLength(b) || b.count - a.count)
  doubts.sort((a, b) => a.range[0] - b.range[0])
  return { consensus: consensusOf(letters, isDeleted, applied), variants: kept, covered, doubts }
}
