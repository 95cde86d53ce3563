// Compares motifs with each other and with the rest of the genome, in the terms of modkit's tables.

import { BASES } from '../../modbam/bases.ts'
import { IUPAC } from '../motif.ts'
import { baseIndexOfCode, type SiteClasses } from './classes.ts'
import { countMotifs, type MotifRow } from './evaluate.ts'

/** How the letters that a motif spells out relate to those of another. So GATC is a `Subset` of GGATCC. */
export type MotifStatus = 'Equal' | 'Subset' | 'Superset' | 'Disjoint'

/** The statuses, from the closest to the farthest. */
const STATUSES: readonly MotifStatus[] = ['Equal', 'Subset', 'Superset', 'Disjoint']

/** The motif that is most like another. */
export interface ClosestMotif {
  motif: MotifRow
  status: MotifStatus
  /** How many bases only one of the two motifs spells out. */
  distance: number
}

/** The letter of the base that is modified. A motif may have a wider letter there, such as N. */
function modifiedBase({ mod_code, motif, offset }: MotifRow): string {
  return BASES[baseIndexOfCode(mod_code)] ?? motif[offset]
}

/** Each base that a motif allows beside its modified one, with its distance, as in `-1G`. An N spells out nothing. */
function spelledBases({ motif, offset }: MotifRow): Set<string> {
  const spelled = new Set<string>()
  for (const [index, letter] of [...motif].entries()) {
    if (index === offset || letter === 'N') continue
    for (const [bit, base] of BASES.entries()) {
      if (IUPAC.indexOf(letter) & (1 << bit)) spelled.add(`${index - offset}${base}`)
    }
  }
  return spelled
}

function compareMotifs(row: MotifRow, other: MotifRow): ClosestMotif {
  const own = spelledBases(row)
  const others = spelledBases(other)
  const shared = [...own].filter(base => others.has(base)).length
  const distance = own.size + others.size - 2 * shared
  let status: MotifStatus = 'Disjoint'
  if (row.mod_code === other.mod_code) {
    if (distance === 0) status = 'Equal'
    else if (shared === own.size) status = 'Subset'
    else if (shared === others.size) status = 'Superset'
  }
  return { motif: other, status, distance }
}

/** Of the candidates that are modified on the same base, the one that is most like `row`. */
export function closestMotif(row: MotifRow, candidates: readonly MotifRow[]): ClosestMotif | undefined {
  return candidates
    .filter(candidate => modifiedBase(candidate) === modifiedBase(row))
    .map(candidate => compareMotifs(row, candidate))
    .sort((a, b) => STATUSES.indexOf(a.status) - STATUSES.indexOf(b.status) || a.distance - b.distance)
    .at(0)
}

/** A motif's row, with the base-2 logarithm of its odds ratio. */
export interface MotifOdds extends MotifRow {
  log_odds: number
}

/** Compares the odds that a site is high inside each motif with those at the code's other sites on the same base. */
export async function withLogOdds(
  classes: SiteClasses,
  contigs: readonly string[],
  rows: readonly MotifRow[],
): Promise<MotifOdds[]> {
  const totalsByKey = new Map<string, MotifRow>()
  const withOdds: MotifOdds[] = []
  for (const row of rows) {
    const anyContext = { sequence: modifiedBase(row), offset: 0, code: row.mod_code }
    const key = `${anyContext.sequence}+${anyContext.code}`
    const totals = totalsByKey.get(key) ?? (await countMotifs(classes, contigs, [anyContext]))[0]
    totalsByKey.set(key, totals)
    // A motif with a wider letter at its offset can also match sites where the reference has another base.
    const highElsewhere = Math.max(0, totals.high_count - row.high_count)
    const lowElsewhere = Math.max(0, totals.low_count - row.low_count)
    const ratio = (row.high_count * lowElsewhere) / (row.low_count * highElsewhere)
    withOdds.push({ ...row, log_odds: Number.isNaN(ratio) ? 0 : Math.log2(ratio) })
  }
  return withOdds
}
