import type { FastaFile } from '../../io/fasta/file.ts'
import type { MotifPattern } from '../motif.ts'

/** A piece of a contig, with a margin on each side that overlaps the neighbouring pieces. */
export interface Stretch {
  contig: string
  /** The piece is the positions [from, to), without the margins. */
  from: number
  to: number
  /** The position of `letters[0]`. */
  start: number
  /** The bases of the piece and its margins. */
  letters: Uint8Array
}

const STRETCH_BASES = 2 ** 20

/** Reads contigs piece by piece, so that a whole chromosome is never in memory. */
export async function* stretchesOf(
  reference: FastaFile,
  contigs: readonly string[],
  margin: number,
): AsyncIterable<Stretch> {
  for (const contig of contigs) {
    const length = reference.lengthOf(contig) ?? 0
    for (let from = 0; from < length; from += STRETCH_BASES) {
      const to = Math.min(length, from + STRETCH_BASES)
      const start = Math.max(0, from - margin)
      const end = Math.min(length, to + margin)
      yield { contig, from, to, start, letters: await reference.bases(contig, start, end) }
    }
  }
}

/** Takes a site's position on the contig, and its strand: 0 for plus, 1 for minus. */
export type SiteVisitor = (position: number, strand: number) => void

/**
 * Visits a motif's sites in a stretch, the plus strand's first. Sites in the margins are left to the neighbouring
 * stretches, so that none is visited twice. `letterBits` comes from `referenceBits`.
 */
export function visitSitesInStretch(
  { letters, start, from, to }: Stretch,
  pattern: MotifPattern,
  letterBits: Uint8Array,
  visit: SiteVisitor,
): void {
  pattern.find(letters, letterBits, (index, strand) => {
    const position = start + index
    if (position >= from && position < to) visit(position, strand)
  })
}

/** For each letter's byte, the index of its base in ACGT, or -1 for N and the like. */
export const BASE_INDEX_OF_LETTER = Int8Array.from({ length: 256 }, (_, byte) =>
  'ACGT'.indexOf(String.fromCharCode(byte).toUpperCase().replace('U', 'T')),
)

/** The index in ACGT of a base's complement. */
export const complementIndex = (base: number): number => 3 - base
