import type { FastaFile } from '../../io/fasta/file.ts'

/** A piece of a contig. The positions [from, to) are its own; `letters` begin at `start`, and reach a margin past both. */
export interface Stretch {
  contig: string
  from: number
  to: number
  start: number
  letters: Uint8Array
}

const STRETCH = 2 ** 20

export async function* stretchesOf(
  reference: FastaFile,
  contigs: readonly string[],
  margin: number,
): AsyncIterable<Stretch> {
  for (const contig of contigs) {
    const length = reference.lengthOf(contig) ?? 0
    for (let from = 0; from < length; from += STRETCH) {
      const [start, to] = [Math.max(0, from - margin), Math.min(length, from + STRETCH)]
      yield { contig, from, to, start, letters: await reference.bases(contig, start, Math.min(length, to + margin)) }
    }
  }
}

/** The index of each letter's base; -1 for N and the like. */
export const BASE_OF = Int8Array.from({ length: 256 }, (_, byte) =>
  'ACGT'.indexOf(String.fromCharCode(byte).toUpperCase().replace('U', 'T')),
)
