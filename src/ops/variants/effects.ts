import type { Cds } from '../../io/genbank.ts'
import { reverseComplementText } from '../../modbam/letters.ts'
import { isIndel, type Variant } from './variant.ts'

/** What a variant does to the protein of one gene. */
export interface Effect {
  gene: string
  /** A term of the Sequence Ontology, such as missense_variant. */
  kind: string
  /** Such as D614G or H69_V70del, or `.` if it cannot be determined. */
  change: string
}

type ProteinChange = Omit<Effect, 'gene'>

/** The amino acid of each of the 64 codons, with each base counted in the order TCAG: TTT, TTC, TTA, TTG, TCT... */
const STANDARD_CODE = 'FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG'
/** The codons in which each genetic code differs from the standard one, by the number of NCBI's translation table. */
const GENETIC_CODES: Partial<Record<number, Partial<Record<string, string>>>> = {
  1: {},
  2: { AGA: '*', AGG: '*', ATA: 'M', TGA: 'W' },
  4: { TGA: 'W' },
  5: { AGA: 'S', AGG: 'S', ATA: 'M', TGA: 'W' },
  11: {},
}

/** Variants up to this many bases apart are treated as one change, if any of them is an indel. */
const CLUSTER_GAP = 6
const UNKNOWN_CHANGE = { kind: 'coding_sequence_variant', change: '.' }

/** Translates a coding sequence. A codon with an ambiguous base gives X. */
function translate(bases: string, { skipped, table }: Cds): string {
  let protein = ''
  for (let start = skipped; start + 3 <= bases.length; start += 3) {
    const codon = bases.slice(start, start + 3)
    const [first, second, third] = Array.from(codon, base => 'TCAG'.indexOf(base))
    if (Math.min(first, second, third) < 0) protein += 'X'
    else protein += GENETIC_CODES[table]?.[codon] ?? STANDARD_CODE[16 * first + 4 * second + third]
  }
  return protein
}

/** The range that a variant replaces and its new bases, without the leading base that an indel's alleles share. */
function editOf({ position, ref, alt }: Variant): { start: number; end: number; bases: string } {
  const shared = ref.length === alt.length ? 0 : 1
  return { start: position + shared, end: position + ref.length, bases: alt.slice(shared) }
}

/** The coding sequence with some variants applied. No variant may cross the edge of an exon. */
function codingSequenceWith(cds: Cds, bases: string, variants: readonly Variant[]): string {
  // Edits are applied from right to left, so that the positions of the remaining ones stay right.
  const edits = variants.map(editOf).sort((a, b) => b.start - a.start || b.end - a.end)
  const exons = cds.exons.map(({ start, end, reverse }) => {
    let exon = bases.slice(start, end)
    for (const edit of edits) {
      const isInExon = edit.start >= start && edit.end <= end && edit.start < end && edit.end > start
      if (isInExon) exon = exon.slice(0, edit.start - start) + edit.bases + exon.slice(edit.end - start)
    }
    return reverse ? reverseComplementText(exon) : exon
  })
  return exons.join('')
}

/** How one codon, counted from 0, differs between two coding sequences of the same length. */
function codonChange(cds: Cds, codon: number, before: string, after: string): ProteinChange {
  if (codon < 0) return UNKNOWN_CHANGE
  const aminoAcidIn = (coding: string): string =>
    translate(coding.slice(3 * codon, cds.skipped + 3 * codon + 3), cds) || 'X'
  const ref = aminoAcidIn(before)
  const alt = aminoAcidIn(after)
  if (ref === 'X' || alt === 'X') return UNKNOWN_CHANGE
  const change = `${ref}${codon + 1}${alt}`
  if (ref === alt) return { kind: 'synonymous_variant', change }
  if (alt === '*') return { kind: 'stop_gained', change }
  if (ref === '*') return { kind: 'stop_lost', change }
  return { kind: codon === 0 && ref === 'M' ? 'start_lost' : 'missense_variant', change }
}

function substitutionChanges(
  cds: Cds,
  bases: string,
  variant: Variant,
  consensusSubstitutions: readonly Variant[],
): ProteinChange[] {
  const reference = codingSequenceWith(cds, bases, [])
  const withVariant = codingSequenceWith(cds, bases, [variant])
  // Two substitutions in one codon give one amino acid, so the other positions take the bases of the consensus.
  const others = consensusSubstitutions.filter(({ position }) => position !== variant.position)
  const withConsensus = codingSequenceWith(cds, bases, [variant, ...others])
  // At a ribosomal frameshift one base is read twice, so it can be in two codons.
  const codons = new Set<number>()
  for (let i = 0; i < reference.length; i++) {
    if (reference[i] !== withVariant[i]) codons.add(Math.floor((i - cds.skipped) / 3))
  }
  const changes = Array.from(codons, codon => codonChange(cds, codon, reference, withConsensus))
  const nonSynonymous = changes.filter(({ kind }) => kind !== 'synonymous_variant')
  return nonSynonymous.length > 0 ? nonSynonymous : [changes[0] ?? UNKNOWN_CHANGE]
}

function inFrameKind(refProtein: string, altProtein: string, inserted: string): string {
  if (inserted.includes('*')) return 'stop_gained'
  if (altProtein.length < refProtein.length) return 'inframe_deletion'
  return altProtein.length > refProtein.length ? 'inframe_insertion' : 'missense_variant'
}

/** The change that an indel and its neighbours make. As in HGVS, it is placed as near the protein's end as it can be. */
function indelChange(cds: Cds, bases: string, cluster: readonly Variant[]): ProteinChange {
  const ref = translate(codingSequenceWith(cds, bases, []), cds)
  const alt = translate(codingSequenceWith(cds, bases, cluster), cds)
  const residue = (index: number): string => `${ref[index] ?? '*'}${index + 1}`
  const shorterLength = Math.min(ref.length, alt.length)
  // `first` and `last` are the first and the last residue of the reference protein that differ.
  let first = 0
  while (first < shorterLength && ref[first] === alt[first]) first++
  const deletedBases = cluster.reduce((sum, variant) => sum + variant.ref.length - variant.alt.length, 0)
  if (deletedBases % 3 !== 0) {
    return { kind: 'frameshift_variant', change: `${residue(Math.min(first, ref.length - 1))}fs` }
  }
  if (ref === alt) return { kind: 'synonymous_variant', change: '.' }

  let sharedSuffix = 0
  while (first + sharedSuffix < shorterLength && ref.at(-1 - sharedSuffix) === alt.at(-1 - sharedSuffix)) sharedSuffix++
  const last = ref.length - sharedSuffix - 1
  const inserted = alt.slice(first, alt.length - sharedSuffix)
  const kind = inFrameKind(ref, alt, inserted)
  if (last === first && inserted.length === 1) return { kind, change: residue(first) + inserted }
  if (last < first) return { kind, change: first === 0 ? '.' : `${residue(first - 1)}_${residue(first)}ins${inserted}` }
  const deleted = last > first ? `${residue(first)}_${residue(last)}` : residue(first)
  return { kind, change: inserted ? `${deleted}delins${inserted}` : `${deleted}del` }
}

/**
 * Maps each consensus variant that is near an indel to its whole cluster. An aligner may show one change as an indel
 * and its neighbours, each of which alone would shift the frame or make a stop codon.
 */
function indelClusters(variants: readonly Variant[]): Map<Variant, Variant[]> {
  const clusters: Variant[][] = []
  for (const variant of variants.filter(({ inConsensus }) => inConsensus)) {
    const last = clusters.at(-1)
    if (last?.some(other => editOf(variant).start - editOf(other).end <= CLUSTER_GAP)) last.push(variant)
    else clusters.push([variant])
  }
  const withIndel = clusters.filter(cluster => cluster.some(isIndel))
  return new Map(withIndel.flatMap(cluster => cluster.map(variant => [variant, cluster])))
}

/** For each variant of a contig, what it does to each coding sequence that it touches. `bases` is the contig. */
export function effectsOf(variants: readonly Variant[], coding: readonly Cds[], bases: string): Effect[][] {
  const consensusSubstitutions = variants.filter(variant => variant.inConsensus && !isIndel(variant))
  const clusters = indelClusters(variants)

  function changesIn(cds: Cds, variant: Variant): ProteinChange[] {
    const { start, end } = editOf(variant)
    const exons = cds.exons.filter(exon => exon.start < end && start < exon.end)
    if (exons.length === 0) return []
    const cluster = clusters.get(variant) ?? [variant]
    const isWithinExons = cluster
      .map(editOf)
      .every(edit => exons.every(exon => exon.start <= edit.start && edit.end <= exon.end))
    if (!GENETIC_CODES[cds.table] || cds.isInexact || !isWithinExons) return [UNKNOWN_CHANGE]
    if (cluster.some(isIndel)) return [indelChange(cds, bases, cluster)]
    return substitutionChanges(cds, bases, variant, consensusSubstitutions)
  }

  return variants.map(variant => {
    const effects = coding.flatMap(cds => changesIn(cds, variant).map(change => ({ gene: cds.gene, ...change })))
    // A polyprotein and its shorter form have the same gene name, and would list the same effect twice.
    return [...new Map(effects.map(effect => [JSON.stringify(effect), effect])).values()]
  })
}
