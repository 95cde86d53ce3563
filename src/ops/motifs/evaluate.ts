import { badOption } from '../../core/errors.ts'
import { fractionOf, shortestFloat } from '../../core/numbers.ts'
import { BASES } from '../../modbam/bases.ts'
import { modName, parseCode, preferredCode } from '../../modbam/codes.ts'
import { IUPAC, type Motif, MotifPattern, referenceBits } from '../motif.ts'
import { baseIndexOfCode, emptyClassCounts, HIGH, LOW, MID, type SiteClasses } from './classes.ts'
import { type SiteVisitor, type Stretch, stretchesOf, visitSitesInStretch } from './stretches.ts'

/** A motif with its modification, such as `{ sequence: 'GATC', offset: 1, code: 'a' }`. */
export interface KnownMotif extends Motif {
  /** A letter, a ChEBI number or a name: `a`, `21839`, `5mC`. */
  code: string
}

/** A motif and its sites on both strands, in modkit's columns. */
export interface MotifRow {
  mod_code: string
  motif: string
  /** The 0-based offset of the modified base in the motif. */
  offset: number
  /** high / (high + low); null if it has neither. */
  frac_mod: number | null
  /** Sites at or above the high threshold. */
  high_count: number
  /** Sites at or below the low threshold. */
  low_count: number
  /** Sites between the two thresholds. */
  mid_count: number
}

/** Checks a motif, and returns it in upper case, with T for U, and with its code's usual spelling. */
export function normaliseMotif(motif: KnownMotif): KnownMotif {
  const { sequence, offset } = motif
  const letters = new MotifPattern({ sequence, offset }).name.split(',')[0].replaceAll('U', 'T')
  const code = preferredCode(parseCode(motif.code))
  const base = baseIndexOfCode(code)
  const canBeModified = base < 0 || (IUPAC.indexOf(letters[offset]) & (1 << base)) !== 0
  if (canBeModified) return { sequence: letters, offset, code }
  throw badOption(
    `${modName(code)} sits on ${BASES[base]}, but ${letters} has ${letters[offset]} at offset ${offset}`,
    'Offsets count from 0.',
  )
}

/**
 * Visits each site of each motif. `visitorFor` is asked once for each motif's index and each stretch of the reference,
 * and may return undefined to skip it. A stretch's letters reach at least `flank` bases beyond each match.
 */
export async function visitSites(
  classes: SiteClasses,
  contigs: readonly string[],
  motifs: readonly Motif[],
  visitorFor: (motifIndex: number, stretch: Stretch) => SiteVisitor | undefined,
  flank = 0,
): Promise<void> {
  if (motifs.length === 0) return
  const patterns = motifs.map(motif => new MotifPattern(motif))
  const letterBits = referenceBits(false)
  const contigsWithSites = contigs.filter(contig => classes.codes.some(code => classes.trackOf(code, contig)))
  const margin = Math.max(...patterns.map(pattern => pattern.length)) + flank
  for await (const stretch of stretchesOf(classes.reference, contigsWithSites, margin)) {
    for (const [motifIndex, pattern] of patterns.entries()) {
      const visit = visitorFor(motifIndex, stretch)
      if (visit) visitSitesInStretch(stretch, pattern, letterBits, visit)
    }
  }
}

/** A motif's row of the table. `counts` holds its number of sites in each class. */
export function rowOf({ code, sequence, offset }: KnownMotif, counts: readonly number[]): MotifRow {
  const high = counts[HIGH]
  const low = counts[LOW]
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

/** Counts each motif's high, low and in-between sites on these contigs. */
export async function countMotifs(
  classes: SiteClasses,
  contigs: readonly string[],
  motifs: readonly KnownMotif[],
): Promise<MotifRow[]> {
  const counts = motifs.map(emptyClassCounts)
  await visitSites(classes, contigs, motifs, (motifIndex, { contig }) => {
    const track = classes.trackOf(motifs[motifIndex].code, contig)
    if (!track) return undefined
    return (position, strand) => {
      counts[motifIndex][track.classAt(position, strand)]++
    }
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

/** The rows as tab-separated text, under a header line. */
export function motifTable(rows: readonly MotifRow[]): string {
  const fraction = ({ high_count, low_count, frac_mod }: MotifRow): string =>
    frac_mod === null ? 'NA' : shortestFloat(fractionOf(high_count, high_count + low_count))
  const lines = rows.map(row => COLUMNS.map(name => (name === 'frac_mod' ? fraction(row) : row[name])))
  return [COLUMNS, ...lines].map(cells => `${cells.join('\t')}\n`).join('')
}
