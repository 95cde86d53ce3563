import { countWithNoun } from '../../core/numbers.ts'
import { modName } from '../../modbam/codes.ts'
import { IUPAC } from '../motif.ts'
import type { MotifRow } from './evaluate.ts'

/** The result of a motif search. */
export interface Discovery {
  motifs: MotifRow[]
  /** Of the motifs that do not reach the limits, those with the most high sites. */
  weaker: MotifRow[]
  /** Codes with hardly any low sites. Without those, the search cannot tell which bases a motif needs. */
  codesWithoutLowSites: string[]
}

/** A pore senses several bases at once, so a modification can also be called up to this many bases away. */
const MAX_ECHO_DISTANCE = 4

/** Whether every sequence that matches `motif` also matches `other`, starting `shift` bases into it. */
function containsAt(motif: string, other: string, shift: number): boolean {
  return [...other].every((letter, i) => {
    const bases = IUPAC.indexOf(motif[i + shift] ?? 'N')
    const otherBases = IUPAC.indexOf(letter)
    return (bases & otherBases) === bases
  })
}

/** Whether each of a motif's sites lies close to a site of the other motif, on the same strand. */
function liesBeside(row: MotifRow, other: MotifRow): boolean {
  for (let distance = -MAX_ECHO_DISTANCE; distance <= MAX_ECHO_DISTANCE; distance++) {
    if (containsAt(row.motif, other.motif, row.offset - other.offset + distance)) return true
  }
  return false
}

const describe = ({ mod_code, motif, offset }: MotifRow): string => `${modName(mod_code)} in ${motif} ${offset}`

/** Sentences on what a reader of the table of motifs should also know. */
export function remarksOn({ motifs, weaker, codesWithoutLowSites }: Discovery): string[] {
  const strongerNeighbour = (row: MotifRow): MotifRow | undefined =>
    motifs.find(other => other.high_count > row.high_count && liesBeside(row, other))
  const remarks = codesWithoutLowSites.map(
    code =>
      `Hardly any site of ${modName(code)} is low. If the pileup was filtered, its motifs are too wide: search the whole one.`,
  )
  for (const row of motifs) {
    const neighbour = strongerNeighbour(row)
    if (!neighbour) continue
    remarks.push(`${describe(row)} lies at or beside ${describe(neighbour)}, and may be the basecaller's echo of it.`)
  }
  for (const row of weaker) {
    if (strongerNeighbour(row)) continue
    const highSites = countWithNoun(row.high_count, 'high site')
    const roundedDown = Math.floor(100 * (row.frac_mod ?? 0)) / 100
    remarks.push(`${describe(row)} falls short of the limits, with ${highSites} and a frac_mod of ${roundedDown}.`)
  }
  return remarks
}
