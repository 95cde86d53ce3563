import { complementBits, IUPAC } from '../motif.ts'
import type { KnownMotif, MotifRow } from './evaluate.ts'

// Sites that another motif explains say nothing of a motif, so the search leaves them out of it. Here it gets them back,
// where that makes the table simpler: two rows become one, or two strands become each other's reverse complement.

const MAX_DIFFERENCES = 2

const bitsAt = ({ motif }: Pick<MotifRow, 'motif'>, at: number): number => IUPAC.indexOf(motif[at] ?? 'N')

/** The row with more bases let in at a few places. */
function widened(row: MotifRow, more: (at: number) => number): KnownMotif | undefined {
  const letters = Array.from(row.motif, (_, at) => IUPAC[bitsAt(row, at) | more(at)])
  const differences = letters.filter((letter, at) => letter !== row.motif[at]).length
  const isKept =
    [0, row.offset, letters.length - 1].every(at => letters[at] !== 'N') &&
    letters[row.offset] === row.motif[row.offset]
  return differences > 0 && differences <= MAX_DIFFERENCES && isKept
    ? { code: row.mod_code, sequence: letters.join(''), offset: row.offset }
    : undefined
}

interface Change {
  wider: KnownMotif
  replaced: MotifRow[]
}

function* changesOf(rows: readonly MotifRow[]): Iterable<Change> {
  const pairs = rows.flatMap(row =>
    rows.filter(({ motif }) => motif.length === row.motif.length).map(other => [row, other]),
  )
  for (const [row, other] of pairs) {
    const wider =
      row.mod_code === other.mod_code && row.offset === other.offset && widened(row, at => bitsAt(other, at))
    if (wider) yield { wider, replaced: [row, other] }
  }
  for (const [row, other] of pairs) {
    const mirrored = (at: number): number => complementBits(bitsAt(other, row.motif.length - 1 - at))
    const wider = widened(row, mirrored)
    if (wider) yield { wider, replaced: [row] }
  }
}

/** Whether the sites that the wider motif adds are high as often as those that it had, within chance. */
function holds(wider: MotifRow, replaced: readonly MotifRow[]): boolean {
  const sum = (name: 'high_count' | 'low_count'): number => replaced.reduce((all, row) => all + row[name], 0)
  const [high, low] = [wider.high_count - sum('high_count'), wider.low_count - sum('low_count')]
  const shares = replaced.map(row => row.frac_mod ?? 0)
  const expected = (high + low) * (1 - Math.max(...shares))
  return high > 0 && Math.min(...shares) > 0.9 * Math.max(...shares) && low <= expected + 3 * Math.sqrt(expected) + 1
}

export async function simplified(
  rows: readonly MotifRow[],
  count: (motifs: readonly KnownMotif[]) => Promise<MotifRow[]>,
): Promise<MotifRow[]> {
  const known = new Map<string, MotifRow>()
  const keyOf = ({ wider }: Change): string => JSON.stringify(wider)
  for (let now = [...rows]; ; ) {
    const changes = [...changesOf(now)]
    const fresh = [...new Map(changes.map(change => [keyOf(change), change.wider]))].filter(([key]) => !known.has(key))
    for (const [i, row] of (await count(fresh.map(([, wider]) => wider))).entries()) known.set(fresh[i][0], row)
    const change = changes.find(each => holds(known.get(keyOf(each)) as MotifRow, each.replaced))
    if (!change) return now
    now = [...now.filter(row => !change.replaced.includes(row)), known.get(keyOf(change)) as MotifRow]
  }
}
