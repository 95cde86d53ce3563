import { decodeText } from '../../io/bytes.ts'
import { BASES } from '../../modbam/bases.ts'
import { IUPAC } from '../motif.ts'
import { type ContigCounts, DELETED, STATES } from './counts.ts'
import { indelsOf, leftAligned } from './indels.ts'

export interface CallLimits {
  minDepth: number
  minConsensusFrequency: number
  minVariantFrequency: number
}

/** As in VCF, but `position` is 0-based. An indel has the base before it in both alleles. */
export interface Variant {
  position: number
  ref: string
  alt: string
  depth: number
  refCount: number
  count: number
  inConsensus: boolean
}

export const isIndel = ({ ref, alt }: Variant): boolean => ref.length !== alt.length

export interface Calls {
  consensus: string
  variants: Variant[]
  /** Positions of the reference with enough depth. */
  covered: number
  /** Where many reads are clipped, as at an insertion that the aligner did not bridge. */
  breaks: number[]
}

/** One molecule may be one error. */
const LEAST_MOLECULES = 2
const [CLIPPED, NEAR] = [0.4, 30]

/** The commonest bases that together reach the frequency, and any that tie with the last, as one IUPAC letter. */
function letterOf(counts: Int32Array, frequency: number): string {
  const total = counts[0] + counts[1] + counts[2] + counts[3]
  if (counts[DELETED] > total) return 'N'
  let [bits, sum, last] = [0, 0, 0]
  for (const base of [0, 1, 2, 3].sort((a, b) => counts[b] - counts[a])) {
    if (bits && sum / total >= frequency && counts[base] < last) break
    ;[bits, sum, last] = [bits | (1 << base), sum + counts[base], counts[base]]
  }
  return IUPAC[bits]
}

/** Where the reads stop fitting the reference, and no indel explains it. */
function breaksOf(counts: ContigCounts, variants: readonly Variant[], minDepth: number): number[] {
  const indels = variants.filter(variant => variant.inConsensus && isIndel(variant))
  const positions = [...counts.clips]
    .filter(([position, clipped]) => {
      const depths = [position - 1, position].map(at => counts.depthAt(at))
      const isExplained = indels.some(
        ({ position: at, ref, alt }) => Math.abs(position - at) <= NEAR + ref.length + alt.length,
      )
      return Math.min(...depths) >= minDepth && clipped >= CLIPPED * Math.max(...depths) && !isExplained
    })
    .map(([position]) => position)
    .sort((a, b) => a - b)
  return positions.filter((position, i) => !(position - positions[i - 1] <= NEAR))
}

export function callContig(counts: ContigCounts, limits: CallLimits): Calls {
  const { bases } = counts
  const { minDepth, minConsensusFrequency, minVariantFrequency } = limits
  const least = Math.min(LEAST_MOLECULES, minDepth)
  const letters = new Uint8Array(bases.length).fill('N'.charCodeAt(0))
  const variants: Variant[] = []
  const plain = (text: string): string => text.replace(/[^ACGT]/g, 'N')
  const consider = (variant: Variant): unknown =>
    variant.count >= least &&
    (variant.inConsensus || variant.count / variant.depth >= minVariantFrequency) &&
    variants.push(variant)

  const [deleted, insertions] = [new Uint8Array(bases.length), new Map<number, string>()]
  const byAllele = new Map<string, Variant>()
  for (const indel of indelsOf(counts, least, minDepth)) {
    const { anchor, count, depth } = indel
    const isFree = indel.inserted
      ? !insertions.has(anchor)
      : !deleted.subarray(anchor + 1, anchor + 1 + indel.deleted).includes(1)
    const inConsensus = isFree && count / depth >= Math.max(0.5, minConsensusFrequency)
    if (inConsensus && indel.inserted) insertions.set(anchor, indel.inserted)
    if (inConsensus) deleted.fill(1, anchor + 1, anchor + 1 + indel.deleted)
    const { anchor: position, inserted } = leftAligned(indel, bases)
    const [ref, alt] = [plain(bases.slice(position, position + 1 + indel.deleted)), plain(bases[position] + inserted)]
    const variant = byAllele.get(`${position} ${ref} ${alt}`) ?? {
      position,
      ref,
      alt,
      depth,
      refCount: 0,
      count: 0,
      inConsensus,
    }
    variant.count = Math.min(variant.depth, variant.count + count)
    variant.refCount = variant.depth - variant.count
    byAllele.set(`${position} ${ref} ${alt}`, variant)
  }
  for (const variant of byAllele.values()) consider(variant)

  let covered = 0
  for (let position = 0; position < bases.length; position++) {
    const depth = counts.depthAt(position)
    if (depth < minDepth) continue
    const [own, ref] = [counts.states.subarray(STATES * position, STATES * (position + 1)), plain(bases[position])]
    const letter = letterOf(own, minConsensusFrequency)
    const refCount = own['ACGT'.indexOf(ref)] ?? 0
    covered++
    letters[position] = letter.charCodeAt(0)
    for (const [base, alt] of BASES.entries())
      if (alt !== ref)
        consider({
          position,
          ref,
          alt,
          depth,
          refCount,
          count: own[base],
          inConsensus: letter === alt && !deleted[position],
        })
  }

  const pieces: string[] = []
  const stretch = (from: number, to: number): string =>
    decodeText(letters.subarray(from, to).filter((_, at) => !deleted[from + at]))
  let from = 0
  for (const [anchor, inserted] of [...insertions].sort(([a], [b]) => a - b)) {
    pieces.push(stretch(from, anchor + 1), inserted)
    from = anchor + 1
  }
  const allele = ({ ref, alt }: Variant): number => ref.length + alt.length
  variants.sort((a, b) => a.position - b.position || allele(a) - allele(b) || b.count - a.count)
  return {
    consensus: pieces.join('') + stretch(from, bases.length),
    variants,
    covered,
    breaks: breaksOf(counts, variants, minDepth),
  }
}
