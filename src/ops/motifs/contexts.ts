import { grownTo } from '../../core/arrays.ts'
import { HIGH, LOW, type Plane, type SiteClasses } from './classes.ts'
import { BASE_OF, type Stretch, stretchesOf } from './stretches.ts'

/** A context's side must fit in 32 bits. */
export const MAX_CONTEXT = 16
/** Beyond this many, sites are sampled, which bounds time and memory on a large genome. */
const MAX_SITES = 3_000_000

/**
 * Sites, each as the bases on its two sides along its own strand: two words, 5' and then 3', with two bits a base and the
 * nearest lowest. Every site stands for `weight` of them.
 */
export interface Contexts {
  words: Int32Array
  weight: number
}

class Gatherer {
  private words: Int32Array = new Int32Array(0)
  private length = 0
  private readonly weight: number
  private skipped = 0

  constructor(expected: number) {
    this.weight = Math.max(1, Math.ceil(expected / MAX_SITES))
  }

  add(before: number, after: number): void {
    if (++this.skipped < this.weight) return
    this.skipped = 0
    if (this.length + 2 > this.words.length) this.words = grownTo(this.words, this.length + 1024)
    this.words[this.length++] = before
    this.words[this.length++] = after
  }

  finish(): Contexts {
    return { words: this.words.subarray(0, this.length), weight: this.weight }
  }
}

/** Rolls a window along the stretch. A site with an N or an end within its context is left out. */
function gather(
  { letters, start, from, to }: Stretch,
  plane: Plane,
  base: number,
  size: number,
  high: Gatherer,
  low: Gatherer,
): void {
  const mask = size === MAX_CONTEXT ? -1 : (1 << (2 * size)) - 1
  let [left, middle, right, clean] = [0, 0, 0, 0]
  for (let at = 0; at < letters.length; at++) {
    const next = BASE_OF[letters[at]]
    clean = next < 0 ? 0 : clean + 1
    left = ((left << 2) | middle) & mask
    middle = right & 3
    right = (right >>> 2) | ((next & 3) << (2 * size - 2))
    const position = start + at - size
    if (clean <= 2 * size || (middle !== base && middle !== 3 - base) || position < from || position >= to) continue
    const kind = plane.classAt(position, middle === base ? 0 : 1)
    const list = kind === HIGH ? high : kind === LOW ? low : undefined
    if (middle === base) list?.add(left, right)
    else list?.add(~right & mask, ~left & mask)
  }
}

export const countOf = (classes: SiteClasses, code: string, contigs: readonly string[], kind: number): number =>
  contigs.reduce((sum, contig) => sum + (classes.planeOf(code, contig)?.counts[kind] ?? 0), 0)

/** The high and the low sites of a code, where the reference has this base. */
export async function contextsOf(
  classes: SiteClasses,
  code: string,
  base: number,
  contigs: readonly string[],
  size: number,
): Promise<{ high: Contexts; low: Contexts }> {
  const [high, low] = [HIGH, LOW].map(kind => new Gatherer(countOf(classes, code, contigs, kind)))
  const covered = contigs.filter(contig => classes.planeOf(code, contig))
  for await (const stretch of stretchesOf(classes.reference, covered, size))
    gather(stretch, classes.planeOf(code, stretch.contig) as Plane, base, size, high, low)
  return { high: high.finish(), low: low.finish() }
}
