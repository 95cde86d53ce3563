// Finds the minor indels that are only sequencing errors. A base that is lost anywhere in a homopolymer gives the same
// allele, so that allele collects the errors of the whole run, and can reach the frequency of a variant.
// Start with `errorIndelsOf`.
import { binomialTail } from './binomial.ts'
import { type Change, overlaps, type Range, sizeOf, windowOf } from './change.ts'
import type { ContigCounts } from './counts.ts'
import type { CalledIndel } from './indels.ts'

/** An allele is real if errors alone would give as many reads less often than this. A genome has many places to try. */
const MAX_P_VALUE = 1e-6
/** Where errors give an allele in fewer of the reads than this, it is taken as real at any depth. */
const MIN_ERROR_FREQUENCY = 0.01
/** Two alleles are compared over their repeats and this many bases on each side, to take in a homopolymer there. */
const COMPARED_MARGIN = 20
const BASE_COUNT = 4

/** How often a read loses a given base, and how often it gains a given letter at a given place. */
interface ErrorRates {
  deletion: number
  insertion: number
}

/** Measures the rates from the one-base indels that are too rare to be variants. */
function errorRatesOf(counts: ContigCounts, minVariantFrequency: number): ErrorRates {
  let deletions = 0
  let insertions = 0
  for (const indel of counts.indels.values()) {
    if (sizeOf(indel) !== 1 || indel.count >= minVariantFrequency * counts.depthAt(indel.anchor)) continue
    if (indel.deleted > 0) deletions += indel.count
    else insertions += indel.count
  }
  const basesRead = counts.states.reduce((sum, count) => sum + count, 0)
  return { deletion: deletions / basesRead, insertion: insertions / basesRead / BASE_COUNT }
}

/** A range of the reference with a change applied. The change must lie inside it. */
function withChange(bases: string, [start, end]: Range, { anchor, deleted, inserted }: Change): string {
  return bases.slice(start, anchor + 1) + inserted + bases.slice(anchor + 1 + deleted, end)
}

/** If `longer` is `shorter` with one more base, returns the length of that base's homopolymer in it. Otherwise 0. */
function homopolymerWithExtraBase(longer: string, shorter: string): number {
  if (longer.length !== shorter.length + 1) return 0
  let last = 0
  while (last < shorter.length && longer[last] === shorter[last]) last++
  if (longer.slice(last + 1) !== shorter.slice(last)) return 0
  let first = last
  while (first > 0 && longer[first - 1] === longer[last]) first--
  return last - first + 1
}

/** The share of the reads of `template` that one error turns into `allele`. */
function errorFrequency(template: string, allele: string, rates: ErrorRates): number {
  const placesToLose = homopolymerWithExtraBase(template, allele)
  const placesToGain = homopolymerWithExtraBase(allele, template)
  return placesToLose * rates.deletion + placesToGain * rates.insertion
}

/** The share of the reads in which errors give an indel, whether they misread the reference or a consensus indel there. */
function expectedFrequency(indel: Change, major: readonly Change[], bases: string, rates: ErrorRates): number {
  const window = windowOf(indel, bases, COMPARED_MARGIN)
  let frequency = errorFrequency(bases.slice(...window), withChange(bases, window, indel), rates)
  for (const other of major) {
    const otherWindow = windowOf(other, bases, COMPARED_MARGIN)
    if (!overlaps(window, otherWindow)) continue
    const both: Range = [Math.min(window[0], otherWindow[0]), Math.max(window[1], otherWindow[1])]
    const fromOther = errorFrequency(withChange(bases, both, other), withChange(bases, both, indel), rates)
    frequency = Math.max(frequency, fromOther)
  }
  return frequency
}

/** The minor indels that are frequent enough for the VCF, but that the contig's own rate of errors explains. */
export function errorIndelsOf(
  indels: readonly CalledIndel[],
  counts: ContigCounts,
  minVariantFrequency: number,
): CalledIndel[] {
  const minor = indels.filter(({ inConsensus, count, depth }) => !inConsensus && count / depth >= minVariantFrequency)
  if (minor.length === 0) return []
  const major = indels.filter(({ inConsensus }) => inConsensus)
  const rates = errorRatesOf(counts, minVariantFrequency)
  return minor.filter(indel => {
    const frequency = expectedFrequency(indel, major, counts.bases, rates)
    return frequency >= MIN_ERROR_FREQUENCY && binomialTail(indel.count, indel.depth, frequency) > MAX_P_VALUE
  })
}
