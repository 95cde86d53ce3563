import { encodeText } from '../../core/bytes.ts'
import { badOption, quote } from '../../core/errors.ts'
import { optionName } from '../../core/option-spelling.ts'
import { reverseComplement } from '../../modbam/letters.ts'
import { baseSetsOf, bestMatch, Finder, type Hit } from './finder.ts'
import { type Amplicon, insertLength, type Primer } from './geometry.ts'
import { knownBases } from './primer-site.ts'

/** The amplicon that a read, or a pair, covers from primer to primer. */
export interface Match {
  amplicon: Amplicon
  /** For each read, what lies between the primers. */
  inserts: [from: number, to: number][]
}

/** A primer in one of the two orientations in which a read can have it. */
interface PrimerPattern {
  amplicon: Amplicon
  primer: Primer
  isLeft: boolean
  /** True for the primer as written, at the start of a read. False for its reverse complement, at the end of a read. */
  isForward: boolean
}

/** Hits of the two primers of one amplicon. */
interface Candidate {
  first: Hit
  last: Hit
  /** Candidates are compared by these numbers in order, and the lower one wins. */
  rank: number[]
}

/** A mate's first bases after its primer show where the other must end. */
const MATE_BASES = 20
/** The edits that are allowed when those bases are searched for. */
const MATE_EDITS = 3
/** An insert of more than this many times its length in the reference may be two molecules, joined end to end. */
const MAX_LENGTH_RATIO = 1.5

function ranksBefore(a: Candidate, b: Candidate): boolean {
  const firstDifference = a.rank.findIndex((value, i) => value !== b.rank[i])
  return firstDifference >= 0 && a.rank[firstDifference] < b.rank[firstDifference]
}

function bestOf(candidates: readonly Candidate[]): Candidate | undefined {
  let best: Candidate | undefined
  for (const candidate of candidates) {
    if (!best || ranksBefore(candidate, best)) best = candidate
  }
  return best
}

/** The two orientations of a primer are neighbours in the list of patterns, at an even index and the odd one after it. */
const oppositeOrientation = (pattern: number): number => pattern ^ 1

function primerPatterns(amplicon: Amplicon): PrimerPattern[] {
  const bothOrientations = (primer: Primer, isLeft: boolean): PrimerPattern[] => [
    { amplicon, primer, isLeft, isForward: true },
    { amplicon, primer, isLeft, isForward: false },
  ]
  return [
    ...amplicon.left.flatMap(primer => bothOrientations(primer, true)),
    ...amplicon.right.flatMap(primer => bothOrientations(primer, false)),
  ]
}

/**
 * A read of a long amplicon holds the primer sites of the short ones inside it, often with fewer errors than its own
 * primers. So the best candidate gives way to the best of those that enclose it, until none does.
 */
function outermostOf(
  candidates: readonly Candidate[],
  encloses: (outer: Candidate, inner: Candidate) => boolean,
): Candidate | undefined {
  let best = bestOf(candidates)
  let remaining = candidates
  while (best && remaining.length > 1) {
    const inner: Candidate = best
    remaining = remaining.filter(outer => encloses(outer, inner))
    best = bestOf(remaining) ?? inner
  }
  return best
}

/** 1 if a hit lies wholly before another, -1 if wholly after it, and 0 if they overlap, as alternates do. */
const precedence = (hit: Hit, other: Hit): number => Number(hit.end <= other.start) - Number(other.end <= hit.start)

/** Takes the `precedence` of each end against another candidate's. True if one is further out and neither is further in. */
const isFurtherOut = (first: number, last: number): boolean => first >= 0 && last >= 0 && first + last > 0

/** Finds the primers in a read or a pair, and decides which amplicon it covers from end to end. */
export class Matcher {
  private readonly patterns: PrimerPattern[]
  private readonly finder: Finder
  private readonly isAllowedLength: (length: number) => boolean

  constructor(amplicons: readonly Amplicon[], maxEdits: number, isAllowedLength: (length: number) => boolean) {
    this.isAllowedLength = isAllowedLength
    this.patterns = amplicons.flatMap(primerPatterns)
    const sequences = this.patterns.map(({ amplicon, primer: { sequence }, isForward }) => {
      if (!/^[ACGTRYKMSWBDHVN]+$/i.test(sequence)) {
        throw badOption(`a primer of ${quote(amplicon.name)} is not made of IUPAC letters`)
      }
      if (3 * maxEdits > knownBases(sequence.toUpperCase())) {
        throw badOption(
          `with ${maxEdits} edits, the primer ${sequence} of ${quote(amplicon.name)} would match by chance`,
          `Lower ${optionName('maxMismatch')} to ${Math.floor(knownBases(sequence.toUpperCase()) / 3)} or less.`,
        )
      }
      const letters = encodeText(sequence.toUpperCase())
      return isForward ? letters : reverseComplement(letters)
    })
    this.finder = new Finder(sequences, maxEdits)
  }

  /** `reads` are the bases of a read, or of two mates, as sequenced. `onPartial` is called if they have only one primer. */
  match(reads: readonly Uint8Array[], onPartial?: () => void): Match | undefined {
    const hits = reads.map(letters => this.finder.find(letters))
    const match = reads.length === 1 ? this.matchSingle(hits[0]) : this.matchPair(reads, hits)
    if (!match && onPartial && this.isPartial(hits.flat())) onPartial()
    return match
  }

  private isPartial(hits: readonly Hit[]): boolean {
    return hits.length > 0 && !hits.some(hit => hits.some(other => this.arePartners(hit, other)))
  }

  private arePartners(a: Hit, b: Hit): boolean {
    const one = this.patterns[a.pattern]
    const other = this.patterns[b.pattern]
    return one.amplicon === other.amplicon && one.isLeft !== other.isLeft
  }

  private forwardHits(hits: readonly Hit[]): Hit[] {
    return hits.filter(({ pattern }) => this.patterns[pattern].isForward)
  }

  /** Of alternates that overlap, any may have primed the read, so the one that reaches furthest in is cut off. */
  private innermost(chosen: Hit, hits: readonly Hit[]): Hit {
    const { amplicon, isLeft, isForward } = this.patterns[chosen.pattern]
    return hits.reduce((best, hit) => {
      const candidate = this.patterns[hit.pattern]
      const isAlternate =
        candidate.amplicon === amplicon &&
        candidate.isLeft === isLeft &&
        candidate.isForward === isForward &&
        hit.start < chosen.end &&
        chosen.start < hit.end
      const reachesFurther = isForward ? hit.end > best.end : hit.start < best.start
      return isAlternate && reachesFurther ? hit : best
    }, chosen)
  }

  /** The bases between two primers in the reference. */
  private expectedLength(first: Hit, last: Hit): number {
    const { amplicon, primer, isLeft } = this.patterns[first.pattern]
    const partner = this.patterns[last.pattern].primer
    return isLeft ? insertLength(amplicon, primer, partner) : insertLength(amplicon, partner, primer)
  }

  private matchSingle(hits: readonly Hit[]): Match | undefined {
    const candidates: Candidate[] = []
    const reverseHits = hits.filter(({ pattern }) => !this.patterns[pattern].isForward)
    for (const first of this.forwardHits(hits)) {
      for (const last of reverseHits) {
        const length = last.start - first.end
        if (!this.arePartners(first, last) || !this.isAllowedLength(length)) continue
        // Two copies joined end to end would bring their inner primers into the insert.
        const isInside = (hit: Hit): boolean =>
          (hit.pattern === first.pattern || hit.pattern === last.pattern) &&
          hit.start >= first.end &&
          hit.end <= last.start
        // Segments can share their primers, and then only the length tells them apart.
        if (!hits.some(isInside)) {
          candidates.push({
            first,
            last,
            rank: [first.edits + last.edits, -length, Math.abs(length - this.expectedLength(first, last))],
          })
        }
      }
    }
    const best = outermostOf(
      candidates,
      ({ first, last }, inner) =>
        isFurtherOut(precedence(first, inner.first), precedence(inner.last, last)) &&
        last.start - first.end <= MAX_LENGTH_RATIO * this.expectedLength(first, last),
    )
    if (!best) return undefined
    const from = this.innermost(best.first, hits).end
    const to = this.innermost(best.last, hits).start
    return this.isAllowedLength(to - from)
      ? { amplicon: this.patterns[best.first.pattern].amplicon, inserts: [[from, to]] }
      : undefined
  }

  /** Each mate begins with one of the primers. */
  private matchPair(reads: readonly Uint8Array[], hits: readonly Hit[][]): Match | undefined {
    const best = outermostOf(
      this.forwardHits(hits[0]).flatMap(first =>
        this.forwardHits(hits[1])
          .filter(last => this.arePartners(first, last))
          .map(last => ({ first, last, rank: [first.edits + last.edits, first.end + last.end] })),
      ),
      ({ first, last }, inner) => isFurtherOut(precedence(first, inner.first), precedence(last, inner.last)),
    )
    if (!best) return undefined
    const primers = [this.innermost(best.first, hits[0]), this.innermost(best.last, hits[1])]
    const inserts = primers.map(({ end: from }, mate): [number, number] => {
      const letters = reads[mate]
      const farPrimer = primers[1 - mate]
      // A mate that is longer than its insert runs on into the far primer.
      const farPattern = oppositeOrientation(farPrimer.pattern)
      const farHit = hits[mate].find(({ pattern, start }) => pattern === farPattern && start >= from)
      if (farHit) return [from, farHit.start]
      // It may have too little of that primer to recognise, so the insert's last bases are taken from the other mate.
      const lastBases = reverseComplement(reads[1 - mate].subarray(farPrimer.end, farPrimer.end + MATE_BASES))
      if (lastBases.length < MATE_BASES) return [from, letters.length]
      const match = bestMatch(baseSetsOf(lastBases), letters, from, letters.length)
      return [from, match.edits <= MATE_EDITS ? match.end : letters.length]
    })
    return inserts.every(([from, to]) => this.isAllowedLength(to - from))
      ? { amplicon: this.patterns[best.first.pattern].amplicon, inserts }
      : undefined
  }
}
