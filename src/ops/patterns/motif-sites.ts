import type { FastaFile } from '../../io/fasta/file.ts'
import { overlapsAny } from '../../io/genome/intervals.ts'
import { referenceBits } from '../motif.ts'
import type { PileupScope } from '../pileup/scope.ts'

/** A base of a motif that may be modified. */
export interface MotifSite {
  position: number
  /** Where the same site lies on the other strand, if strands are combined. Otherwise it equals `position`. */
  partner: number
  /** The reference's bases at those two positions, as indexes into `BASES`. */
  base: number
  partnerBase: number
}

/** The sites of a stretch of the reference, in order of position. If strands are combined, `minus` is empty. */
export interface StrandSites {
  plus: MotifSite[]
  minus: MotifSite[]
}

/** Sorts the sites of several motifs. A position that is in two of them is kept for the first. */
function distinctSites(sites: MotifSite[]): MotifSite[] {
  sites.sort((a, b) => a.position - b.position)
  return sites.filter((site, i) => i === 0 || site.position !== sites[i - 1].position)
}

/** Finds the sites in [start, end) of a contig that the scope's motifs and BED intervals select. */
export async function findMotifSites(
  scope: PileupScope,
  contig: number,
  start: number,
  end: number,
): Promise<StrandSites> {
  const { motifs, combineStrands, bed, options } = scope.settings
  const flank = Math.max(...motifs.map(motif => motif.length))
  const lettersStart = Math.max(0, start - flank)
  const { name } = scope.origin.header.contigs[contig]
  const letters = await (options.reference as FastaFile).bases(name, lettersStart, end + flank)
  const letterBits = referenceBits(options.mask === true)
  const included = scope.intervals(contig)
  const excluded = scope.excludedIntervals(contig)

  function isSelected(position: number, strand: keyof StrandSites): boolean {
    if (position < start || position >= end) return false
    if (excluded && overlapsAny(excluded[strand], position, position + 1)) return false
    return !bed || (included !== undefined && overlapsAny(included[strand], position, position + 1))
  }

  /** A letter's one bit is `1 << base`, and `31 - clz32` is the number of that bit. */
  const baseAt = (position: number): number => 31 - Math.clz32(letterBits[letters[position - lettersStart]])

  const sites: StrandSites = { plus: [], minus: [] }
  for (const motif of motifs) {
    motif.find(letters, letterBits, (index, strandIndex) => {
      const strand = strandIndex === 0 ? 'plus' : 'minus'
      const position = lettersStart + index
      if ((combineStrands && strand === 'minus') || !isSelected(position, strand)) return
      const partner = combineStrands ? position + motif.partnerShift : position
      sites[strand].push({ position, partner, base: baseAt(position), partnerBase: baseAt(partner) })
    })
  }
  return motifs.length === 1 ? sites : { plus: distinctSites(sites.plus), minus: distinctSites(sites.minus) }
}
