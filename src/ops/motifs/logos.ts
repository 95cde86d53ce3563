import { decodeText, encodeText } from '../../core/bytes.ts'
import { BASES } from '../../modbam/bases.ts'
import { reverseComplement } from '../../modbam/letters.ts'
import { baseIndexOfCode, emptyClassCounts, HIGH, type SiteClasses } from './classes.ts'
import { type KnownMotif, type MotifRow, rowOf, visitSites } from './evaluate.ts'
import { BASE_INDEX_OF_LETTER, complementIndex, type SiteVisitor, type Stretch } from './stretches.ts'

/** Bases beyond each end of a motif that its logo shows. */
export const LOGO_FLANK = 2

/** What a report draws for one motif. */
export interface MotifLogo {
  row: MotifRow
  /** For each position, starting `LOGO_FLANK` before the motif: how many high sites have A, C, G and T there. */
  logo: number[][]
  /** The most methylated base of the same sites on the other strand; absent if no base there has calls. */
  partner: MotifRow | undefined
}

/** Every base of a motif's reverse complement that a code could sit on. */
function possiblePartners({ motif }: MotifRow, codes: readonly string[]): KnownMotif[] {
  const sequence = decodeText(reverseComplement(encodeText(motif)))
  return [...sequence].flatMap((letter, offset) =>
    codes.filter(code => BASES[baseIndexOfCode(code)] === letter).map(code => ({ sequence, offset, code })),
  )
}

/** The counts for one motif's logo, while its sites are visited. */
class LogoCounter {
  private readonly row: MotifRow
  private readonly classes: SiteClasses
  private readonly logo: number[][]
  private readonly partners: { motif: KnownMotif; counts: number[] }[]

  constructor(row: MotifRow, classes: SiteClasses) {
    this.row = row
    this.classes = classes
    this.logo = Array.from({ length: row.motif.length + 2 * LOGO_FLANK }, () => BASES.map(() => 0))
    this.partners = possiblePartners(row, classes.codes).map(motif => ({ motif, counts: emptyClassCounts() }))
  }

  visitorFor({ contig, letters, start }: Stretch): SiteVisitor {
    const { row, classes, logo, partners } = this
    const track = classes.trackOf(row.mod_code, contig)
    const partnerTracks = partners.map(partner => classes.trackOf(partner.motif.code, contig))
    return (position, strand) => {
      const isPlusStrand = strand === 0
      const direction = isPlusStrand ? 1 : -1
      const motifStart = position - direction * row.offset
      const motifEnd = motifStart + direction * (row.motif.length - 1)
      for (const [i, partner] of partners.entries()) {
        // The other strand reads the motif from its end.
        const partnerPosition = motifEnd - direction * partner.motif.offset
        const partnerClass = partnerTracks[i]?.classAt(partnerPosition, 1 - strand) ?? 0
        partner.counts[partnerClass]++
      }
      if (track?.classAt(position, strand) !== HIGH) return
      for (const [column, baseCounts] of logo.entries()) {
        const columnPosition = motifStart + direction * (column - LOGO_FLANK)
        const base = BASE_INDEX_OF_LETTER[letters[columnPosition - start]]
        if (base >= 0) baseCounts[isPlusStrand ? base : complementIndex(base)]++
      }
    }
  }

  finish(): MotifLogo {
    const partnerRows = this.partners.map(({ motif, counts }) => rowOf(motif, counts))
    const withCalls = partnerRows.filter(row => row.frac_mod !== null)
    withCalls.sort((a, b) => b.high_count - a.high_count)
    return { row: this.row, logo: this.logo, partner: withCalls[0] }
  }
}

/** Counts each motif's sequence logo, and finds its modified base on the other strand. */
export async function countLogos(
  classes: SiteClasses,
  contigs: readonly string[],
  rows: readonly MotifRow[],
): Promise<MotifLogo[]> {
  const counters = rows.map(row => new LogoCounter(row, classes))
  const motifs = rows.map(({ motif, offset }) => ({ sequence: motif, offset }))
  await visitSites(classes, contigs, motifs, (i, stretch) => counters[i].visitorFor(stretch), LOGO_FLANK)
  return counters.map(counter => counter.finish())
}
