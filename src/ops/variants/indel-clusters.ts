import { type Change, type Indel, keyOf, leftAligned, type Support, sizeOf } from './change.ts'
import { increase } from './read-ends.ts'
import type { TrustedCounts } from './trusted-counts.ts'

/** The indels of the reads that are the same once they are left-aligned. It is placed as most of those reads have it. */
export interface Spelling extends Indel {
  leftmostAnchor: number
}

/** Shorter indels are too like the errors of sequencing to have misread copies. */
const MIN_CLUSTERED_SIZE = 4
/** A misread copy may be longer or shorter by this share. */
const SIZE_TOLERANCE = 0.2
/** Insertions of this size or more are compared by their words, which a shift within a duplication leaves the same. */
const MIN_COMPARED_SIZE = 30
const WORD_LENGTH = 6
const MIN_SHARED_WORDS = 0.2
/** Errors do not give the same spelling this often, so it is an allele of its own. */
const MIN_ALLELE_SHARE = 0.2
const MIN_ALLELE_COUNT = 3
const BIN_SIZE = 256

export const totalOf = (spellings: readonly Spelling[], key: keyof Support): number =>
  spellings.reduce((sum, spelling) => sum + spelling[key], 0)

const commonestFirst = (a: Change & Support, b: Change & Support): number =>
  b.count - a.count || a.anchor - b.anchor || sizeOf(a) - sizeOf(b) || (a.inserted < b.inserted ? -1 : 1)

function spellingsOf(counts: TrustedCounts): Spelling[] {
  const indels = Array.from(counts.all.indels.values(), indel => ({ ...indel, ...counts.supportOf(indel) }))
  const spellings = new Map<string, Spelling>()
  for (const indel of indels.filter(({ count }) => count > 0).sort(commonestFirst)) {
    const leftmost = leftAligned(indel, counts.bases)
    const known = spellings.get(keyOf(leftmost))
    if (known) {
      known.count += indel.count
      known.spanning += indel.spanning
    } else spellings.set(keyOf(leftmost), { ...indel, leftmostAnchor: leftmost.anchor })
  }
  return [...spellings.values()].sort(commonestFirst)
}

/** How far from an indel its misread copies may lie. A duplication can be placed anywhere along the bases that it repeats. */
const reachOf = ({ deleted, inserted }: Change): number =>
  deleted > 0 ? Math.max(3, deleted / 2) : inserted.length + 3

function sharesWords(copy: string, original: string): boolean {
  const words = copy.length - WORD_LENGTH + 1
  let shared = 0
  for (let at = 0; at < words; at++) shared += Number(original.includes(copy.slice(at, at + WORD_LENGTH)))
  return shared >= MIN_SHARED_WORDS * words
}

function isMisreadingOf(copy: Spelling, original: Spelling): boolean {
  const size = sizeOf(original)
  const distance = Math.min(
    Math.abs(copy.anchor - original.anchor),
    Math.abs(copy.leftmostAnchor - original.leftmostAnchor),
  )
  return (
    copy.deleted > 0 === original.deleted > 0 &&
    Math.abs(sizeOf(copy) - size) <= Math.ceil(SIZE_TOLERANCE * size) &&
    distance <= reachOf(original) &&
    (original.inserted.length < MIN_COMPARED_SIZE || sharesWords(copy.inserted, original.inserted))
  )
}

/** No two reads may spell a long insertion alike. Those of the size that is commonest nearby are then the best to start from. */
function typicalFirst(spellings: readonly Spelling[]): Spelling[] {
  const classOf = ({ anchor, deleted, inserted }: Change): string =>
    `${Math.floor(anchor / BIN_SIZE)} ${deleted} ${inserted.length}`
  const classCounts = new Map<string, number>()
  for (const spelling of spellings) increase(classCounts, classOf(spelling), spelling.count)
  return spellings
    .map(spelling => ({ spelling, classCount: classCounts.get(classOf(spelling)) ?? 0 }))
    .sort((a, b) => b.spelling.count - a.spelling.count || b.classCount - a.classCount)
    .map(({ spelling }) => spelling)
}

/** Splits a cluster in which several spellings are common. A rare one goes with the allele that is nearest in size. */
function allelesOf(cluster: Spelling[]): Spelling[][] {
  const least = Math.max(MIN_ALLELE_COUNT, MIN_ALLELE_SHARE * totalOf(cluster, 'count'))
  const alleles: Spelling[][] = []
  for (const spelling of cluster) {
    const difference = ([first]: Spelling[]): number => Math.abs(sizeOf(first) - sizeOf(spelling))
    if (alleles.length === 0 || spelling.count >= least) alleles.push([spelling])
    else alleles.reduce((best, next) => (difference(next) < difference(best) ? next : best)).push(spelling)
  }
  return alleles
}

/** The indels of a contig, each as the list of its spellings, the commonest first. */
export function clusterIndels(counts: TrustedCounts): Spelling[][] {
  const clusters: Spelling[][] = []
  const clustersByBin = new Map<number, Spelling[][]>()
  for (const spelling of typicalFirst(spellingsOf(counts))) {
    const mayBeCopy = sizeOf(spelling) >= MIN_CLUSTERED_SIZE - 1
    const nearby = mayBeCopy ? clustersByBin.get(Math.floor(spelling.anchor / BIN_SIZE)) : undefined
    const known = nearby?.find(([first]) => isMisreadingOf(spelling, first))
    if (known) {
      known.push(spelling)
      continue
    }
    const cluster = [spelling]
    clusters.push(cluster)
    if (sizeOf(spelling) < MIN_CLUSTERED_SIZE) continue
    const firstBin = Math.floor((spelling.leftmostAnchor - reachOf(spelling)) / BIN_SIZE)
    const lastBin = Math.floor((spelling.anchor + reachOf(spelling)) / BIN_SIZE)
    for (let bin = firstBin; bin <= lastBin; bin++) {
      if (!clustersByBin.has(bin)) clustersByBin.set(bin, [])
      clustersByBin.get(bin)?.push(cluster)
    }
  }
  return clusters.flatMap(allelesOf)
}
