import { decodeText, encodeText } from '../../core/bytes.ts'
import { BASES } from '../../modbam/bases.ts'
import { reverseComplement } from '../../modbam/letters.ts'
import { baseOf, HIGH, type SiteClasses } from './classes.ts'
import { type KnownMotif, type MotifRow, rowOf, visitSites } from './evaluate.ts'
import { BASE_OF } from './stretches.ts'

/** Bases beyond each end of a motif that its logo shows. */
export const LOGO_FLANK = 2

export interface MotifLogo {
  row: MotifRow
  /** For each place from `LOGO_FLANK` before the motif, how many high sites have each base there. */
  logo: number[][]
  /** The most methylated base of the same sites on the other strand; absent if no base there has calls. */
  partner: MotifRow | undefined
}

/** Every base of a motif's reverse complement that a code could sit on. */
function possiblePartners({ motif }: MotifRow, codes: readonly string[]): KnownMotif[] {
  const sequence = decodeText(reverseComplement(encodeText(motif)))
  return [...sequence].flatMap((letter, offset) =>
    codes.filter(code => BASES[baseOf(code)] === letter).map(code => ({ sequence, offset, code })),
  )
}

export async function portraitsOf(
  classes: SiteClasses,
  contigs: readonly string[],
  rows: readonly MotifRow[],
): Promise<MotifLogo[]> {
  const logos = rows.map(({ motif }) => Array.from({ length: motif.length + 2 * LOGO_FLANK }, () => [0, 0, 0, 0]))
  const partners = rows.map(row => possiblePartners(row, classes.codes).map(motif => ({ motif, counts: [0, 0, 0, 0] })))
  const motifs = rows.map(({ motif, offset }) => ({ sequence: motif, offset }))
  await visitSites(
    classes,
    contigs,
    motifs,
    (i, { contig, letters, start }) => {
      const { mod_code, motif, offset } = rows[i]
      const plane = classes.planeOf(mod_code, contig)
      const planes = partners[i].map(each => classes.planeOf(each.motif.code, contig))
      return (position, strand) => {
        const step = strand === 0 ? 1 : -1
        const first = position - step * offset
        for (const [j, partner] of partners[i].entries())
          partner.counts[
            planes[j]?.classAt(first + step * (motif.length - 1 - partner.motif.offset), 1 - strand) ?? 0
          ]++
        if (plane?.classAt(position, strand) !== HIGH) return
        for (const [place, counts] of logos[i].entries()) {
          const base = BASE_OF[letters[first + step * (place - LOGO_FLANK) - start]]
          if (base >= 0) counts[strand === 0 ? base : 3 - base]++
        }
      }
    },
    LOGO_FLANK,
  )
  return rows.map((row, i) => {
    const seen = partners[i].map(({ motif, counts }) => rowOf(motif, counts)).filter(each => each.frac_mod !== null)
    return { row, logo: logos[i], partner: seen.sort((a, b) => b.high_count - a.high_count)[0] }
  })
}
