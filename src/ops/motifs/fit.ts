import { grouped } from '../../core/numbers.ts'
import type { SiteClasses } from './classes.ts'
import { BASE_OF, stretchesOf } from './stretches.ts'

/** Witnesses that are judged together, and the fewest that a whole pileup needs. Variants make a few of them misfits. */
const [BLOCK, LEAST, MAX_MISFITS] = [40, 12, 0.5]

/** Another assembly often has the same names and lengths, as when a circle starts elsewhere, and would give wrong motifs. */
export async function checkFit(classes: SiteClasses): Promise<void> {
  const refuse = (where: string): Error =>
    classes.misfit(`most of the pileup's sites${where} are on other bases than this reference has`)
  let [all, allMisfits] = [0, 0]
  for (const [contig, list] of classes.witnesses) {
    const witnesses = Float64Array.from(list).sort()
    let [next, seen, misfits] = [0, 0, 0]
    for await (const { letters, from, to } of stretchesOf(classes.reference, [contig], 0)) {
      for (; next < witnesses.length && witnesses[next] < 4 * to; next++) {
        const position = Math.floor(witnesses[next] / 4)
        const own = BASE_OF[letters[position - from]]
        if (own < 0) continue
        const misfit = Number(own !== witnesses[next] % 4)
        ;[all, allMisfits, seen, misfits] = [all + 1, allMisfits + misfit, seen + 1, misfits + misfit]
        if (seen < BLOCK) continue
        if (misfits > MAX_MISFITS * seen) throw refuse(` near ${contig}:${grouped(position)}`)
        ;[seen, misfits] = [0, 0]
      }
    }
  }
  if (all >= LEAST && allMisfits > MAX_MISFITS * all) throw refuse('')
}
