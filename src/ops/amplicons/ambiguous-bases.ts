// minimap2 takes an IUPAC letter for N, and seeds no alignment where those are dense, as in a reference that stands for
// many strains. So the aligner is given one base for each: the one that the sample's reads have.
import { SECONDARY } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { IUPAC } from '../motif.ts'
import { cigarOf, usesQuery, usesReference } from './alignments.ts'

const PARTLY_KNOWN = /[RYKMSWBDHV]/
/** Beside other IUPAC letters, an N is one more of them. The inside of a long run is a masked stretch, and is left alone. */
const AMBIGUOUS = /[RYKMSWBDHV]|N(?!N{9})(?<!N{10})/g
const BASES = 'ACGT'

/** The IUPAC letters of some contigs, and the bases that reads have there. */
export class AmbiguousBases {
  /** The number of ambiguous letters in all the contigs. */
  readonly count: number
  private readonly contigs: readonly string[]
  /** By contig, and by the position of a letter: the reads with A, C, G and T. */
  private readonly votes: Map<number, number[]>[]

  constructor(contigs: readonly string[]) {
    this.contigs = contigs
    this.votes = contigs.map(bases => {
      const letters = bases.search(PARTLY_KNOWN) >= 0 ? bases.matchAll(AMBIGUOUS) : []
      return new Map(Array.from(letters, ({ index }) => [index, [0, 0, 0, 0]]))
    })
    this.count = this.votes.reduce((sum, { size }) => sum + size, 0)
  }

  hasAny(contigId: number): boolean {
    return this.votes[contigId]?.size > 0
  }

  /** Counts an aligned read's bases at the ambiguous positions. */
  add(read: Read): void {
    if (!read.mapped || read.flag & SECONDARY || !this.hasAny(read.contigId)) return
    const { sequence, contigId } = read
    const contigLength = this.contigs[contigId].length
    let position = read.start
    let base = 0
    for (const { op, length } of cigarOf(read)) {
      const alignedLength = usesQuery(op) && usesReference(op) ? length : 0
      for (let i = 0; i < alignedLength; i++) {
        // On a circular contig, an alignment may go on past the end.
        const votes = this.votes[contigId].get((position + i) % contigLength)
        if (votes && sequence[base + i] !== 'N') votes[BASES.indexOf(sequence[base + i])]++
      }
      if (usesReference(op)) position += length
      if (usesQuery(op)) base += length
    }
  }

  /**
   * A contig with each ambiguous letter replaced by the base that most reads have, among those that it allows.
   * Without reads, a letter becomes the first base that it allows, and N stays N.
   */
  resolved(contigId: number): string {
    return this.contigs[contigId].replace(AMBIGUOUS, (letter, position: number) => {
      const votes = this.votes[contigId].get(position)
      if (!votes || (letter === 'N' && Math.max(...votes) === 0)) return letter
      const allowed = [0, 1, 2, 3].filter(base => IUPAC.indexOf(letter) & (1 << base))
      return BASES[allowed.reduce((best, base) => (votes[base] > votes[best] ? base : best))]
    })
  }
}
