import { counted } from '../../core/numbers.ts'
import { modName } from '../../modbam/codes.ts'
import { IUPAC } from '../motif.ts'
import type { MotifRow } from './evaluate.ts'

export interface Discovery {
  motifs: MotifRow[]
  /** Those with the most high sites, of the motifs that fall short of the limits. */
  weaker: MotifRow[]
  /** Codes with hardly a low site, so that nothing tells a motif's places from the others. */
  withoutLow: string[]
}

/** A pore senses several bases at once, so one modification can be called on a neighbour too. */
const REACH = 4

/** Whether each of a motif's sites lies within reach of a site of the other, on the same strand. */
function liesBeside(row: MotifRow, other: MotifRow): boolean {
  const shifts = Array.from({ length: 2 * REACH + 1 }, (_, i) => row.offset - other.offset + i - REACH)
  return shifts.some(shift =>
    [...other.motif].every((letter, i) => (IUPAC.indexOf(row.motif[i + shift] ?? 'N') & ~IUPAC.indexOf(letter)) === 0),
  )
}

const named = ({ mod_code, motif, offset }: MotifRow): string => `${modName(mod_code)} in ${motif} ${offset}`

/** What a reader of the table of motifs should also know. */
export function remarksOn({ motifs, weaker, withoutLow }: Discovery): string[] {
  const sourceOf = (row: MotifRow): MotifRow | undefined =>
    motifs.find(other => other.high_count > row.high_count && liesBeside(row, other))
  const echoes = motifs.flatMap(row => {
    const source = sourceOf(row)
    return source ? [`${named(row)} lies at or beside ${named(source)}, and may be the basecaller's echo of it.`] : []
  })
  const short = weaker
    .filter(row => !sourceOf(row))
    .map(
      row =>
        `${named(row)} falls short of the limits, with ${counted(row.high_count, 'high site')} and a frac_mod of ${Math.floor(100 * (row.frac_mod ?? 0)) / 100}.`,
    )
  const filtered = withoutLow.map(
    code =>
      `Hardly any site of ${modName(code)} is low. If the pileup was filtered, its motifs are too wide: search the whole one.`,
  )
  return [...filtered, ...echoes, ...short]
}
