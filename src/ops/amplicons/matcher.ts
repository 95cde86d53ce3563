import { optionName } from '../../core/audience.ts'
import { encodeText } from '../../core/bytes.ts'
import { badOption, quote } from '../../core/errors.ts'
import { reverseComplement } from '../../modbam/letters.ts'
import { bestMatch, Finder, type Hit, setsOf } from './finder.ts'
import { type Amplicon, insertLength, type Primer } from './geometry.ts'
import { knownBases } from './primer-site.ts'

export interface Match {
  amplicon: Amplicon
  /** For each read, what lies between the primers. */
  inserts: [from: number, to: number][]
}

interface Role {
  amplicon: Amplicon
  primer: Primer
  isLeft: boolean
  /** As itself, where a strand begins; or else as its reverse complement, where one ends. */
  opens: boolean
}

interface Candidate {
  first: Hit
  last: Hit
  /** Compared in order: the lower is the better. */
  rank: number[]
}

/** A mate's first bases after its primer show where the other must end. */
const MATE_BASES = 20
const MATE_EDITS = 3
/** An insert of more than this many times its length in the reference may be two molecules, joined end to end. */
const MAX_LENGTH_RATIO = 1.5

function bestOf(candidates: readonly Candidate[]): Candidate | undefined {
  const order = (a: Candidate, b: Candidate): number => a.rank.reduce((sign, value, i) => sign || value - b.rank[i], 0)
  return candidates.reduce<Candidate | undefined>(
    (best, each) => (best && order(best, each) <= 0 ? best : each),
    undefined,
  )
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
  for (let rest = candidates; best && rest.length > 1; ) {
    const inner: Candidate = best
    rest = rest.filter(outer => encloses(outer, inner))
    best = bestOf(rest) ?? inner
  }
  return best
}

/** 1 if a hit lies wholly before another, -1 if wholly after it, and 0 if they overlap, as alternates do. */
const precedence = (hit: Hit, other: Hit): number => Number(hit.end <= other.start) - Number(other.end <= hit.start)

/** Given how each of two primers lies to its rival, whether one is further out and neither is further in. */
const isFurtherOut = (first: number, last: number): boolean => first >= 0 && last >= 0 && first + last > 0

/** Says which one amplicon a read, or a pair, is the whole of. */
export class Matcher {
  private readonly roles: Role[]
  private readonly finder: Finder
  private readonly fits: (length: number) => boolean

  constructor(amplicons: readonly Amplicon[], maxEdits: number, fits: (length: number) => boolean) {
    this.fits = fits
    this.roles = amplicons.flatMap(amplicon =>
      [true, false].flatMap(isLeft =>
        amplicon[isLeft ? 'left' : 'right'].flatMap(primer =>
          [true, false].map(opens => ({ amplicon, primer, isLeft, opens })),
        ),
      ),
    )
    const patterns = this.roles.map(({ amplicon, primer: { sequence }, opens }) => {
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
      return opens ? letters : reverseComplement(letters)
    })
    this.finder = new Finder(patterns, maxEdits)
  }

  /** `reads` are as sequenced. `onPartial` hears of those that have a primer, but not its partner. */
  match(reads: readonly Uint8Array[], onPartial?: () => void): Match | undefined {
    const hits = reads.map(letters => this.finder.find(letters))
    const match = reads.length === 1 ? this.single(hits[0]) : this.pair(reads, hits)
    if (!match && onPartial && this.isPartial(hits.flat())) onPartial()
    return match
  }

  private isPartial(hits: readonly Hit[]): boolean {
    return hits.length > 0 && !hits.some(hit => hits.some(other => this.arePartners(hit, other)))
  }

  private arePartners(a: Hit, b: Hit): boolean {
    const [one, other] = [this.roles[a.pattern], this.roles[b.pattern]]
    return one.amplicon === other.amplicon && one.isLeft !== other.isLeft
  }

  private opening(hits: readonly Hit[], opens = true): Hit[] {
    return hits.filter(({ pattern }) => this.roles[pattern].opens === opens)
  }

  /** Of alternates that overlap, any may have primed the read, so the one that reaches furthest in is cut off. */
  private innermost(chosen: Hit, hits: readonly Hit[]): Hit {
    const { amplicon, isLeft, opens } = this.roles[chosen.pattern]
    return hits.reduce((best, hit) => {
      const role = this.roles[hit.pattern]
      const isAlternate =
        role.amplicon === amplicon &&
        role.isLeft === isLeft &&
        role.opens === opens &&
        hit.start < chosen.end &&
        chosen.start < hit.end
      return isAlternate && (opens ? hit.end > best.end : hit.start < best.start) ? hit : best
    }, chosen)
  }

  /** The bases between two primers in the reference. */
  private expected(first: Hit, last: Hit): number {
    const { amplicon, primer, isLeft } = this.roles[first.pattern]
    const partner = this.roles[last.pattern].primer
    return isLeft ? insertLength(amplicon, primer, partner) : insertLength(amplicon, partner, primer)
  }

  private single(hits: readonly Hit[]): Match | undefined {
    const candidates: Candidate[] = []
    const closing = this.opening(hits, false)
    for (const first of this.opening(hits)) {
      for (const last of closing) {
        const length = last.start - first.end
        if (!this.arePartners(first, last) || !this.fits(length)) continue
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
            rank: [first.edits + last.edits, -length, Math.abs(length - this.expected(first, last))],
          })
        }
      }
    }
    const best = outermostOf(
      candidates,
      ({ first, last }, inner) =>
        isFurtherOut(precedence(first, inner.first), precedence(inner.last, last)) &&
        last.start - first.end <= MAX_LENGTH_RATIO * this.expected(first, last),
    )
    if (!best) return undefined
    const [from, to] = [this.innermost(best.first, hits).end, this.innermost(best.last, hits).start]
    return this.fits(to - from)
      ? { amplicon: this.roles[best.first.pattern].amplicon, inserts: [[from, to]] }
      : undefined
  }

  /** Each mate begins with one of the primers. */
  private pair(reads: readonly Uint8Array[], hits: readonly Hit[][]): Match | undefined {
    const best = outermostOf(
      this.opening(hits[0]).flatMap(first =>
        this.opening(hits[1])
          .filter(last => this.arePartners(first, last))
          .map(last => ({ first, last, rank: [first.edits + last.edits, first.end + last.end] })),
      ),
      ({ first, last }, inner) => isFurtherOut(precedence(first, inner.first), precedence(last, inner.last)),
    )
    if (!best) return undefined
    const primers = [best.first, best.last].map((hit, own) => this.innermost(hit, hits[own]))
    const inserts = primers.map(({ end: from }, own): [number, number] => {
      const [letters, far] = [reads[own], primers[1 - own]]
      // A short insert is read through, into the far primer or into a part of it that is too short to be recognised.
      const whole = hits[own].find(({ pattern, start }) => pattern === (far.pattern ^ 1) && start >= from)
      if (whole) return [from, whole.start]
      const last = reverseComplement(reads[1 - own].subarray(far.end, far.end + MATE_BASES))
      const found = last.length === MATE_BASES && bestMatch(setsOf(last), letters, from, letters.length)
      return [from, found && found.edits <= MATE_EDITS ? found.end : letters.length]
    })
    return inserts.every(([from, to]) => this.fits(to - from))
      ? { amplicon: this.roles[best.first.pattern].amplicon, inserts }
      : undefined
  }
}
