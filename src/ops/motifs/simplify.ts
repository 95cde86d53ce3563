// The search ignores sites that another motif already explains, so a motif can come out narrower than it is. Here it is
// widened again where that makes the table simpler: two rows merge into one, or the motifs of the two strands become
// each other's reverse complement.

import { complementBits, IUPAC } from '../motif.ts'
import type { KnownMotif, MotifRow } from './evaluate.ts'

const MAX_CHANGED_LETTERS = 2
/** Two rows merge only if the lower frac_mod is over this times the higher. */
const MIN_FRACTION_RATIO = 0.9
/** How far the added low sites may exceed the expected number, in standard deviations of a Poisson count. */
const MAX_DEVIATIONS = 3

/** A wider motif that could take the place of some rows. */
interface Widening {
  wider: KnownMotif
  replaced: MotifRow[]
}

/** The bases that a row's motif allows at an index, as bits. */
const basesAt = ({ motif }: MotifRow, index: number): number => IUPAC.indexOf(motif[index] ?? 'N')

/** The row's motif with `extraBases` also allowed. It is undefined if that changes nothing, or too much. */
function widen(row: MotifRow, extraBases: (index: number) => number): KnownMotif | undefined {
  const letters = Array.from(row.motif, (_, index) => IUPAC[basesAt(row, index) | extraBases(index)])
  const changedLetters = letters.filter((letter, index) => letter !== row.motif[index]).length
  if (changedLetters === 0 || changedLetters > MAX_CHANGED_LETTERS) return undefined
  const endsAndModifiedBase = [letters[0], letters[letters.length - 1], letters[row.offset]]
  if (endsAndModifiedBase.includes('N') || letters[row.offset] !== row.motif[row.offset]) return undefined
  return { code: row.mod_code, sequence: letters.join(''), offset: row.offset }
}

/** Yields the merges of two rows first, and then the widenings towards a row's reverse complement. */
function* possibleWidenings(rows: readonly MotifRow[]): Iterable<Widening> {
  const sameLengthPairs = rows.flatMap(row =>
    rows.filter(other => other.motif.length === row.motif.length).map(other => [row, other]),
  )
  for (const [row, other] of sameLengthPairs) {
    if (row.mod_code !== other.mod_code || row.offset !== other.offset) continue
    const wider = widen(row, index => basesAt(other, index))
    if (wider) yield { wider, replaced: [row, other] }
  }
  for (const [row, other] of sameLengthPairs) {
    const lastIndex = row.motif.length - 1
    const wider = widen(row, index => complementBits(basesAt(other, lastIndex - index)))
    if (wider) yield { wider, replaced: [row] }
  }
}

/** Whether the sites that the wider motif adds are high as often as those of the rows it replaces, within chance. */
function isSupported(wider: MotifRow, replaced: readonly MotifRow[]): boolean {
  let addedHigh = wider.high_count
  let addedLow = wider.low_count
  for (const row of replaced) {
    addedHigh -= row.high_count
    addedLow -= row.low_count
  }
  const fractions = replaced.map(row => row.frac_mod ?? 0)
  const bestFraction = Math.max(...fractions)
  const areRowsAlike = Math.min(...fractions) > MIN_FRACTION_RATIO * bestFraction
  const expectedLow = (addedHigh + addedLow) * (1 - bestFraction)
  const maxLow = expectedLow + MAX_DEVIATIONS * Math.sqrt(expectedLow) + 1
  return addedHigh > 0 && areRowsAlike && addedLow <= maxLow
}

/** Applies one supported widening at a time, until none is left. `count` counts motifs' sites in the reference. */
export async function simplifyMotifs(
  foundRows: readonly MotifRow[],
  count: (motifs: readonly KnownMotif[]) => Promise<MotifRow[]>,
): Promise<MotifRow[]> {
  // Counting reads the whole reference, so each motif is counted only once.
  const countedRows = new Map<string, MotifRow>()
  const keyOf = (motif: KnownMotif): string => JSON.stringify(motif)
  const rowOf = ({ wider }: Widening): MotifRow => countedRows.get(keyOf(wider)) as MotifRow

  async function countNewMotifs(widenings: readonly Widening[]): Promise<void> {
    const distinct = new Map(widenings.map(({ wider }) => [keyOf(wider), wider]))
    const newMotifs = [...distinct.values()].filter(motif => !countedRows.has(keyOf(motif)))
    const newRows = await count(newMotifs)
    for (const [i, motif] of newMotifs.entries()) countedRows.set(keyOf(motif), newRows[i])
  }

  let rows = [...foundRows]
  while (true) {
    const widenings = [...possibleWidenings(rows)]
    await countNewMotifs(widenings)
    const chosen = widenings.find(widening => isSupported(rowOf(widening), widening.replaced))
    if (!chosen) return rows
    rows = rows.filter(row => !chosen.replaced.includes(row))
    rows.push(rowOf(chosen))
  }
}
