import type { FastaFile } from '../../io/fasta/file.ts'
import { spreadsheetText } from '../../io/text/spreadsheet.ts'
import { modName } from '../../modbam/codes.ts'
import { baseOf } from '../../ops/motifs/classes.ts'
import { BASE_OF, stretchesOf } from '../../ops/motifs/stretches.ts'

/** By contig, how many of each base its plus strand has. */
export type Composition = Map<string, Float64Array>

export async function compositionOf(reference: FastaFile): Promise<Composition> {
  const composition: Composition = new Map(reference.contigs.map(name => [name, new Float64Array(4)]))
  for await (const { contig, letters } of stretchesOf(reference, reference.contigs, 0)) {
    const counts = composition.get(contig) as Float64Array
    for (let at = 0; at < letters.length; at++) if (BASE_OF[letters[at]] >= 0) counts[BASE_OF[letters[at]]]++
  }
  return composition
}

/** For each contig: its modified sites, as a share of the bases on both strands that could carry the modification. */
export function* statisticsLines(
  code: string,
  base: number,
  sites: ReadonlyMap<string, number>,
  contigs: readonly string[],
  composition: Composition,
): Iterable<string> {
  yield 'contig\tmodification\tmodified_sites\tpossible_sites\tpercent_methylated\n'
  const own = baseOf(code) < 0 ? base : baseOf(code)
  for (const contig of contigs) {
    const counts = composition.get(contig) as Float64Array
    const modified = sites.get(contig) ?? 0
    const possible = counts[own] + counts[3 - own]
    const percent = possible > 0 ? Number(((100 * modified) / possible).toFixed(6)) : 'NA'
    yield `${[spreadsheetText(contig), modName(code), modified, possible, percent].join('\t')}\n`
  }
}
