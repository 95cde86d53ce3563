import type { ColumnMemory } from '../../io/table/column-memory.ts'
import type { Column } from '../../io/table/table.ts'
import { UNALIGNED } from '../../modbam/alignment.ts'
import type { ReadContext } from './read-context.ts'

const NO_MOTIF = '.'

/** For each called base, the motifs of the reference that it is the modified base of, such as `CG,0;CGCG,2`. */
export function motifColumn(context: ReadContext, ids: Int32Array, memory: ColumnMemory): Column {
  const { read, reference, calledBases, motifs } = context
  if (!reference || !motifs) return NO_MOTIF
  const { references, tracks, trackIndices } = calledBases
  const labels = [NO_MOTIF]
  const codes = memory.integers(ids.length)
  for (let row = 0; row < ids.length; row++) {
    const position = references[ids[row]]
    const strand = read.reverse === tracks[trackIndices[ids[row]]].opposite ? 0 : 1
    let label = NO_MOTIF
    for (const pattern of motifs.patterns) {
      if (position === UNALIGNED) break
      if (!pattern.matches(reference.letters, position - reference.start, strand, motifs.letterBits)) continue
      label = label === NO_MOTIF ? pattern.name : `${label};${pattern.name}`
    }
    if (!labels.includes(label)) labels.push(label)
    codes[row] = labels.indexOf(label)
  }
  return { codes, labels }
}
