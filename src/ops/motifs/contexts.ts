// A site's context is the reference bases around it. The search works on contexts alone, packed into integers.

import { growKeepingContents } from '../../core/arrays.ts'
import { type ClassTrack, HIGH, LOW, type SiteClasses } from './classes.ts'
import { BASE_INDEX_OF_LETTER, complementIndex, type Stretch, stretchesOf } from './stretches.ts'

/** The most bases on each side of a site. At two bits a base, one side must fit in 32 bits. */
export const MAX_CONTEXT = 16
/** Beyond this many, sites are sampled, which bounds time and memory on a large genome. */
const MAX_SITES = 3_000_000

/** The contexts of many sites, each read along the site's strand. */
export interface Contexts {
  /**
   * Two words for each site: the upstream (5') bases, then the downstream (3') bases. A base takes two bits, and the one
   * nearest to the site is in the lowest bits.
   */
  words: Int32Array
  /** How many sites of the genome each one here stands for. It is over 1 if the sites were sampled. */
  weight: number
}

/** How many sites are held, not counting their weight. */
export const siteCount = ({ words }: Contexts): number => words.length / 2

/** high / (high + low), or 0 if there are no sites. */
export function highFraction(highSites: number, lowSites: number): number {
  const sites = highSites + lowSites
  return sites > 0 ? highSites / sites : 0
}

/** A copy that holds only the sites whose index passes `keep`. */
export function filterContexts({ words, weight }: Contexts, keep: (site: number) => boolean): Contexts {
  const kept = new Int32Array(words.length)
  let length = 0
  for (let word = 0; word < words.length; word += 2) {
    if (!keep(word >> 1)) continue
    kept[length++] = words[word]
    kept[length++] = words[word + 1]
  }
  return { words: kept.subarray(0, length), weight }
}

/** Collects every context, or every n-th if more than `MAX_SITES` are expected. */
class ContextSampler {
  private words: Int32Array = new Int32Array(0)
  private length = 0
  private readonly weight: number
  private sitesSinceSample = 0

  constructor(expectedSites: number) {
    this.weight = Math.max(1, Math.ceil(expectedSites / MAX_SITES))
  }

  add(upstream: number, downstream: number): void {
    this.sitesSinceSample++
    if (this.sitesSinceSample < this.weight) return
    this.sitesSinceSample = 0
    if (this.length + 2 > this.words.length) this.words = growKeepingContents(this.words, this.length + 1024)
    this.words[this.length++] = upstream
    this.words[this.length++] = downstream
  }

  finish(): Contexts {
    return { words: this.words.subarray(0, this.length), weight: this.weight }
  }
}

/** Slides a window along the stretch. A site is skipped if its context includes an N or runs off the contig. */
function collectContexts(
  { letters, start, from, to }: Stretch,
  track: ClassTrack,
  base: number,
  contextSize: number,
  high: ContextSampler,
  low: ContextSampler,
): void {
  // JavaScript cannot shift by 32, so the mask of a full word is written as -1.
  const sideMask = contextSize === MAX_CONTEXT ? -1 : (1 << (2 * contextSize)) - 1
  const farthestShift = 2 * contextSize - 2
  const complement = complementIndex(base)
  let left = 0
  let centre = 0
  let right = 0
  let basesSinceN = 0
  for (let index = 0; index < letters.length; index++) {
    // Each base enters at the far end of `right`, moves down to `centre`, and goes on into `left`.
    const entering = BASE_INDEX_OF_LETTER[letters[index]]
    basesSinceN = entering < 0 ? 0 : basesSinceN + 1
    left = ((left << 2) | centre) & sideMask
    centre = right & 3
    right = (right >>> 2) | ((entering & 3) << farthestShift)

    if (basesSinceN <= 2 * contextSize) continue
    if (centre !== base && centre !== complement) continue
    const position = start + index - contextSize
    if (position < from || position >= to) continue
    const isPlusStrand = centre === base
    const siteClass = track.classAt(position, isPlusStrand ? 0 : 1)
    if (siteClass !== HIGH && siteClass !== LOW) continue
    const sampler = siteClass === HIGH ? high : low
    // On the minus strand the two sides swap, and inverting a base's bits complements it.
    if (isPlusStrand) sampler.add(left, right)
    else sampler.add(~right & sideMask, ~left & sideMask)
  }
}

/** The contexts of a code's high sites and low sites, at the positions where the site's strand has `base`. */
export async function contextsOf(
  classes: SiteClasses,
  code: string,
  base: number,
  contigs: readonly string[],
  contextSize: number,
): Promise<{ high: Contexts; low: Contexts }> {
  const high = new ContextSampler(classes.countSites(code, contigs, HIGH))
  const low = new ContextSampler(classes.countSites(code, contigs, LOW))
  const contigsWithSites = contigs.filter(contig => classes.trackOf(code, contig))
  for await (const stretch of stretchesOf(classes.reference, contigsWithSites, contextSize)) {
    const track = classes.trackOf(code, stretch.contig) as ClassTrack
    collectContexts(stretch, track, base, contextSize, high, low)
  }
  return { high: high.finish(), low: low.finish() }
}
