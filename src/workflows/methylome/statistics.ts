import type { FastaFile } from '../../io/fasta/file.ts'
import { spreadsheetText } from '../../io/text/spreadsheet.ts'
import { modName } from '../../modbam/codes.ts'
import { baseIndexOfCode } from '../../ops/motifs/classes.ts'
import { BASE_INDEX_OF_LETTER, stretchesOf } from '../../ops/motifs/stretches.ts'

/** For each contig, the counts of A, C, G and T on its plus strand. */
export type Composition = Map<string, Float64Array>

/** In the order A, C, G, T, a base and its complement are at mirrored indexes. */
const complementIndex = (base: number): number => 3 - base

/** Counts the bases of every contig. Other letters, such as N, are not counted. */
export async function countBases(reference: FastaFile): Promise<Composition> {
  const composition: Composition = new Map(reference.contigs.map(name => [name, new Float64Array(4)]))
  for await (const { contig, letters } of stretchesOf(reference, reference.contigs, 0)) {
    const counts = composition.get(contig) as Float64Array
    for (let i = 0; i < letters.length; i++) {
      const base = BASE_INDEX_OF_LETTER[letters[i]]
      if (base >= 0) counts[base]++
    }
  }
  return composition
}

/**
 * The statistics table of one modification. Each contig has a line with its modified sites, as a percentage of the
 * bases on both strands that could carry the modification. `calledBase` is used for a code whose base is not known.
 */
export function* statisticsLines(
  code: string,
  calledBase: number,
  modifiedSites: ReadonlyMap<string, number>,
  contigs: readonly string[],
  composition: Composition,
): Iterable<string> {
  yield 'contig\tmodification\tmodified_sites\tpossible_sites\tpercent_methylated\n'
  const base = baseIndexOfCode(code) < 0 ? calledBase : baseIndexOfCode(code)
  for (const contig of contigs) {
    const counts = composition.get(contig) as Float64Array
    const modified = modifiedSites.get(contig) ?? 0
    const possible = counts[base] + counts[complementIndex(base)]
    const percent = possible > 0 ? Number(((100 * modified) / possible).toFixed(6)) : 'NA'
    yield `${[spreadsheetText(contig), modName(code), modified, possible, percent].join('\t')}\n`
  }
}
