import type { Cds } from '../../io/genbank.ts'
import { reverseComplementText } from '../../modbam/letters.ts'
import { isIndel, type Variant } from './call.ts'

export interface Effect {
  gene: string
  /** A term of the Sequence Ontology. */
  kind: string
  /** Such as D614G or H69_V70del; `.` if it cannot be told. */
  change: string
}

/** By codon, in the order TCAG. */
const STANDARD = 'FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG'
/** By NCBI's number, how a genetic code differs from that. */
const GENETIC_CODES: Partial<Record<number, Partial<Record<string, string>>>> = {
  1: {},
  2: { AGA: '*', AGG: '*', ATA: 'M', TGA: 'W' },
  4: { TGA: 'W' },
  5: { AGA: 'S', AGG: 'S', ATA: 'M', TGA: 'W' },
  11: {},
}

const CLUSTER_GAP = 6

function translated(bases: string, { skipped, table }: Cds): string {
  let protein = ''
  for (let at = skipped; at + 3 <= bases.length; at += 3) {
    const codon = bases.slice(at, at + 3)
    const [a, b, c] = Array.from(codon, base => 'TCAG'.indexOf(base))
    protein += Math.min(a, b, c) < 0 ? 'X' : (GENETIC_CODES[table]?.[codon] ?? STANDARD[16 * a + 4 * b + c])
  }
  return protein
}

/** What it changes, without the base that an indel's alleles share. */
function editOf({ position, ref, alt }: Variant): { start: number; end: number; bases: string } {
  const shared = ref.length === alt.length ? 0 : 1
  return { start: position + shared, end: position + ref.length, bases: alt.slice(shared) }
}

/** `variants` lie within its exons, or outside them. */
function codingWith(cds: Cds, bases: string, variants: readonly Variant[]): string {
  const edits = variants.map(editOf).sort((a, b) => b.start - a.start || b.end - a.end)
  return cds.exons
    .map(({ start, end, reverse }) => {
      const own = edits.filter(edit => edit.start >= start && edit.end <= end && edit.start < end && edit.end > start)
      const text = own.reduce(
        (now, edit) => now.slice(0, edit.start - start) + edit.bases + now.slice(edit.end - start),
        bases.slice(start, end),
      )
      return reverse ? reverseComplementText(text) : text
    })
    .join('')
}

const UNKNOWN = { kind: 'coding_sequence_variant', change: '.' }

/** What became of one codon, counted from 0, between two coding sequences of the same length. */
function codonEffect(cds: Cds, codon: number, before: string, after: string): Omit<Effect, 'gene'> {
  if (codon < 0) return UNKNOWN
  const [was, now] = [before, after].map(
    coding => translated(coding.slice(3 * codon, cds.skipped + 3 * codon + 3), cds) || 'X',
  )
  if (was === 'X' || now === 'X') return UNKNOWN
  const change = `${was}${codon + 1}${now}`
  if (was === now) return { kind: 'synonymous_variant', change }
  if (now === '*') return { kind: 'stop_gained', change }
  if (was === '*') return { kind: 'stop_lost', change }
  return { kind: codon === 0 && was === 'M' ? 'start_lost' : 'missense_variant', change }
}

function substitution(cds: Cds, bases: string, variant: Variant, fixed: readonly Variant[]): Omit<Effect, 'gene'>[] {
  const plain = codingWith(cds, bases, [])
  const alone = codingWith(cds, bases, [variant])
  // Two changes in one codon make one amino acid, so the consensus has its say in the other places.
  const together = codingWith(cds, bases, [variant, ...fixed.filter(({ position }) => position !== variant.position)])
  // Where the ribosome slips back, a join reads a base twice, and so it can be in two codons.
  const codons = new Set<number>()
  for (let at = 0; at < plain.length; at++) if (plain[at] !== alone[at]) codons.add(Math.floor((at - cds.skipped) / 3))
  const effects = Array.from(codons, codon => codonEffect(cds, codon, plain, together))
  const changing = effects.filter(({ kind }) => kind !== 'synonymous_variant')
  return changing.length > 0 ? changing : [effects[0] ?? UNKNOWN]
}

/** As HGVS does, it is named as far towards the protein's end as it can be. */
function indel(cds: Cds, bases: string, together: readonly Variant[]): Omit<Effect, 'gene'> {
  const [was, now] = [[], together].map(variants => translated(codingWith(cds, bases, variants), cds))
  const named = (at: number): string => `${was[at] ?? '*'}${at + 1}`
  let [same, sameAtEnd] = [0, 0]
  while (same < Math.min(was.length, now.length) && was[same] === now[same]) same++
  if (together.reduce((sum, { ref, alt }) => sum + ref.length - alt.length, 0) % 3 !== 0) {
    return { kind: 'frameshift_variant', change: `${named(Math.min(same, was.length - 1))}fs` }
  }
  while (same + sameAtEnd < Math.min(was.length, now.length) && was.at(-1 - sameAtEnd) === now.at(-1 - sameAtEnd)) {
    sameAtEnd++
  }
  const [last, added] = [was.length - sameAtEnd - 1, now.slice(same, now.length - sameAtEnd)]
  if (was === now) return { kind: 'synonymous_variant', change: '.' }
  const byLength = ['inframe_deletion', 'missense_variant', 'inframe_insertion'][Math.sign(now.length - was.length) + 1]
  const kind = added.includes('*') ? 'stop_gained' : byLength
  if (last === same && added.length === 1) return { kind, change: named(same) + added }
  if (last < same) return { kind, change: same === 0 ? '.' : `${named(same - 1)}_${named(same)}ins${added}` }
  return { kind, change: `${named(same)}${last > same ? `_${named(last)}` : ''}del${added && `ins${added}`}` }
}

/** An aligner may spell one change as an indel and its neighbours, each of which alone would shift the frame or make a stop. */
function clustersOf(variants: readonly Variant[]): Map<Variant, Variant[]> {
  const clusters: Variant[][] = []
  for (const variant of variants.filter(({ inConsensus }) => inConsensus)) {
    const last = clusters.at(-1)
    if (last?.some(other => editOf(variant).start - editOf(other).end <= CLUSTER_GAP)) last.push(variant)
    else clusters.push([variant])
  }
  return new Map(
    clusters.filter(cluster => cluster.some(isIndel)).flatMap(cluster => cluster.map(variant => [variant, cluster])),
  )
}

/** For each variant of a contig, what it does to each coding sequence that it touches. */
export function effectsOf(variants: readonly Variant[], coding: readonly Cds[], bases: string): Effect[][] {
  const fixed = variants.filter(variant => variant.inConsensus && !isIndel(variant))
  const clusters = clustersOf(variants)
  return variants.map(variant => {
    const together = clusters.get(variant) ?? [variant]
    const { start, end } = editOf(variant)
    const effects = coding.flatMap(cds => {
      const touched = cds.exons.filter(exon => exon.start < end && start < exon.end)
      if (touched.length === 0) return []
      const isPlain =
        GENETIC_CODES[cds.table] &&
        !cds.isInexact &&
        together.map(editOf).every(edit => touched.every(exon => exon.start <= edit.start && edit.end <= exon.end))
      if (!isPlain) return [{ gene: cds.gene, ...UNKNOWN }]
      const own = together.some(isIndel) ? [indel(cds, bases, together)] : substitution(cds, bases, variant, fixed)
      return own.map(effect => ({ gene: cds.gene, ...effect }))
    })
    // A polyprotein and its shorter form have one name.
    return [...new Map(effects.map(effect => [JSON.stringify(effect), effect])).values()]
  })
}
