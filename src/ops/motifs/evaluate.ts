import { badOption } from '../../core/errors.ts'
import { fractionOf, shortestFloat } from '../../core/numbers.ts'
import { BASES } from '../../modbam/bases.ts'
import { modName, parseCode, preferredCode } from '../../modbam/codes.ts'
import { IUPAC, type Motif, MotifPattern, referenceBits } from '../motif.ts'
import { baseOf, HIGH, LOW, MID, type SiteClasses } from './classes.ts'
import { type Stretch, stretchesOf } from './stretches.ts'

export interface KnownMotif extends Motif {
  /** A letter, a ChEBI number or a name: `a`, `21839`, `5mC`. */
  code: string
}

/** A motif and its sites on both strands, in modkit's columns. */
export interface MotifRow {
  mod_code: string
  motif: string
  offset: number
  /** high / (high + low); null if it has neither. */
  frac_mod: number | null
  high_count: number
  low_count: number
  mid_count: number
}

/** Checked, with its letters and its code in one spelling. */
export function normalised({ sequence, offset, code }: KnownMotif): KnownMotif {
  const letters = new MotifPattern({ sequence, offset }).name.split(',')[0].replaceAll('U', 'T')
  const own = preferredCode(parseCode(code))
  const base = baseOf(own)
  if (base < 0 || IUPAC.indexOf(letters[offset]) & (1 << base)) return { sequence: letters, offset, code: own }
  throw badOption(
    `${modName(own)} sits on ${BASES[base]}, but ${letters} has ${letters[offset]} at offset ${offset}`,
    'Offsets count from 0.',
  )
}

/** Visits each site of each motif, with the stretch around it, which reaches `flank` beyond the motif. */
export async function visitSites(
  classes: SiteClasses,
  contigs: readonly string[],
  motifs: readonly Motif[],
  visitorFor: (motif: number, stretch: Stretch) => ((position: number, strand: number) => void) | undefined,
  flank = 0,
): Promise<void> {
  const patterns = motifs.map(motif => new MotifPattern(motif))
  const bitsOf = referenceBits(false)
  const covered = contigs.filter(
    contig => motifs.length > 0 && classes.codes.some(code => classes.planeOf(code, contig)),
  )
  for await (const stretch of stretchesOf(
    classes.reference,
    covered,
    Math.max(0, ...patterns.map(({ length }) => length)) + flank,
  )) {
    const { letters, start, from, to } = stretch
    for (const [i, pattern] of patterns.entries()) {
      const visit = visitorFor(i, stretch)
      if (visit)
        pattern.find(
          letters,
          bitsOf,
          (at, strand) => start + at >= from && start + at < to && visit(start + at, strand),
        )
    }
  }
}

/** `counts` are by class. */
export function rowOf({ code, sequence, offset }: KnownMotif, counts: readonly number[]): MotifRow {
  const [high, low] = [counts[HIGH], counts[LOW]]
  return {
    mod_code: code,
    motif: sequence,
    offset,
    frac_mod: high + low > 0 ? high / (high + low) : null,
    high_count: high,
    low_count: low,
    mid_count: counts[MID],
  }
}

export async function countMotifs(
  classes: SiteClasses,
  contigs: readonly string[],
  motifs: readonly KnownMotif[],
): Promise<MotifRow[]> {
  const counts = motifs.map(() => [0, 0, 0, 0])
  await visitSites(classes, contigs, motifs, (i, { contig }) => {
    const plane = classes.planeOf(motifs[i].code, contig)
    return plane && ((position, strand) => void counts[i][plane.classAt(position, strand)]++)
  })
  return motifs.map((motif, i) => rowOf(motif, counts[i]))
}

/** Says why a motif that the user named has no site. `codes` are those with a site of enough coverage. */
export function unmatchedMotifWarnings(rows: readonly MotifRow[], codes: readonly string[]): string[] {
  const present = codes.length > 0 ? ` It has ${codes.map(modName).join(', ')}.` : ''
  const warnings = rows
    .filter(row => row.high_count + row.mid_count + row.low_count === 0)
    .map(({ mod_code: code, motif, offset }) =>
      codes.includes(code)
        ? `The pileup has no site of ${modName(code)} at offset ${offset} of ${motif} with enough coverage.`
        : `The pileup has no site of ${modName(code)} with enough coverage.${present}`,
    )
  return [...new Set(warnings)]
}

const COLUMNS = ['mod_code', 'motif', 'offset', 'frac_mod', 'high_count', 'low_count', 'mid_count'] as const

export function motifTable(rows: readonly MotifRow[]): string {
  const fraction = ({ high_count, low_count, frac_mod }: MotifRow): string =>
    frac_mod === null ? 'NA' : shortestFloat(fractionOf(high_count, high_count + low_count))
  const lines = rows.map(row => COLUMNS.map(name => (name === 'frac_mod' ? fraction(row) : row[name])))
  return [COLUMNS, ...lines].map(cells => `${cells.join('\t')}\n`).join('')
}
