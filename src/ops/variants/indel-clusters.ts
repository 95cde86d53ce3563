// Sequencing errors make one real indel look different from read to read. This file groups those versions into alleles.
// Start with `clusterIndels`.
import { binomialTail } from './binomial.ts'
import { type Change, type Indel, keyOf, leftAligned, type Support, sizeOf, windowOf } from './change.ts'
import { increase } from './read-ends.ts'
import type { TrustedCounts } from './trusted-counts.ts'

/** All the indels in the reads that are the same once they are left-aligned. `anchor` is where most reads have it. */
export interface IndelVersion extends Indel {
  leftmostAnchor: number
  /** In a repeat, it could be placed as far right as this. */
  rightmostAnchor: number
}

/** Of an indel and its misread copy, one must have this size, because shorter ones look too much like sequencing errors. */
const MIN_CLUSTERED_SIZE = 4
/** A misread copy may be longer or shorter than the indel by this share. */
const SIZE_TOLERANCE = 0.2
/** A misread copy may always lie this many bases from the indel. */
const MIN_COPY_DISTANCE = 3
/** Insertions of this size are also compared by their k-mers, which stay the same if a duplication is shifted. */
const MIN_COMPARED_SIZE = 30
const KMER_LENGTH = 6
/** The share of a copy's k-mers that the original must have. */
const MIN_SHARED_KMERS = 0.2
/** A version needs this share of a cluster's reads to be a separate allele. */
const MIN_ALLELE_SHARE = 0.2
/** A separate allele also needs this many reads. */
const MIN_ALLELE_COUNT = 3
/** In noisy reads, one and the same misreading of an indel may be in this share of them. */
const MAX_MISREADING_SHARE = 0.1
/** A version is no separate allele if that share would give it as many reads more often than this. */
const MAX_ALLELE_P_VALUE = 0.01
/** Clusters are looked up by position, in bins of this many bases. */
const BIN_SIZE = 256

const binOf = (position: number): number => Math.floor(position / BIN_SIZE)

/** Sums `count` or `spanning` over the versions of an indel. */
export function totalOf(versions: readonly IndelVersion[], key: keyof Support): number {
  return versions.reduce((sum, version) => sum + version[key], 0)
}

/** Sorts by falling count. Ties go by position, size and bases, so that the order of the reads does not matter. */
function commonestFirst(a: Change & Support, b: Change & Support): number {
  if (a.count !== b.count) return b.count - a.count
  if (a.anchor !== b.anchor) return a.anchor - b.anchor
  if (sizeOf(a) !== sizeOf(b)) return sizeOf(a) - sizeOf(b)
  return a.inserted < b.inserted ? -1 : 1
}

/** Merges the indels that are the same once they are left-aligned, and returns the commonest first. */
function versionsOf(counts: TrustedCounts): IndelVersion[] {
  const indels = Array.from(counts.all.indels.values(), indel => ({ ...indel, ...counts.supportOf(indel) }))
  const supported = indels.filter(({ count }) => count > 0).sort(commonestFirst)
  const versions = new Map<string, IndelVersion>()
  for (const indel of supported) {
    const leftmost = leftAligned(indel, counts.bases)
    const key = keyOf(leftmost)
    const known = versions.get(key)
    if (known) {
      known.count += indel.count
      known.spanning += indel.spanning
    } else {
      const [, repeatEnd] = windowOf(indel, counts.bases, 0)
      versions.set(key, { ...indel, leftmostAnchor: leftmost.anchor, rightmostAnchor: repeatEnd - 1 - indel.deleted })
    }
  }
  return [...versions.values()].sort(commonestFirst)
}

/** How far from an indel its misread copies may lie. */
function maxCopyDistance({ deleted, inserted }: Change): number {
  if (deleted > 0) return Math.max(MIN_COPY_DISTANCE, deleted / 2)
  // The aligner can place a duplication anywhere along the bases that it repeats.
  return inserted.length + MIN_COPY_DISTANCE
}

function sharesEnoughKmers(copy: string, original: string): boolean {
  const kmerCount = copy.length - KMER_LENGTH + 1
  let shared = 0
  for (let start = 0; start < kmerCount; start++) {
    const kmer = copy.slice(start, start + KMER_LENGTH)
    if (original.includes(kmer)) shared++
  }
  return shared >= MIN_SHARED_KMERS * kmerCount
}

const isDeletion = (change: Change): boolean => change.deleted > 0

/** Whether `copy` is close enough to `original` in kind, size, position and bases to be the same indel, misread. */
function isMisreadingOf(copy: IndelVersion, original: IndelVersion): boolean {
  if (isDeletion(copy) !== isDeletion(original)) return false
  if (Math.max(sizeOf(copy), sizeOf(original)) < MIN_CLUSTERED_SIZE) return false

  const sizeDifference = Math.abs(sizeOf(copy) - sizeOf(original))
  if (sizeDifference > Math.ceil(SIZE_TOLERANCE * sizeOf(original))) return false

  const distanceAsAligned = Math.abs(copy.anchor - original.anchor)
  const distanceLeftAligned = Math.abs(copy.leftmostAnchor - original.leftmostAnchor)
  const isNear = Math.min(distanceAsAligned, distanceLeftAligned) <= maxCopyDistance(original)
  // An error anywhere in a tandem repeat draws the gap to itself.
  const isInSameRepeat = copy.anchor >= original.leftmostAnchor && copy.anchor <= original.rightmostAnchor
  if (!isNear && !isInSameRepeat) return false

  return original.inserted.length < MIN_COMPARED_SIZE || sharesEnoughKmers(copy.inserted, original.inserted)
}

/**
 * Sorts versions by how well they would start a cluster: the commonest first. Every read may have its own version of a
 * long insertion, so a tie goes to the version whose size is commonest in its bin.
 */
function typicalFirst(versions: readonly IndelVersion[]): IndelVersion[] {
  const binAndSize = ({ anchor, deleted, inserted }: Change): string => `${binOf(anchor)} ${deleted} ${inserted.length}`
  const countsByBinAndSize = new Map<string, number>()
  for (const version of versions) {
    increase(countsByBinAndSize, binAndSize(version), version.count)
  }
  return versions
    .map(version => ({ version, sameSizeCount: countsByBinAndSize.get(binAndSize(version)) ?? 0 }))
    .sort((a, b) => b.version.count - a.version.count || b.sameSizeCount - a.sameSizeCount)
    .map(({ version }) => version)
}

/** The allele whose first version is nearest to `size`. A tie goes to the earlier allele. */
function nearestInSize(alleles: readonly IndelVersion[][], size: number): IndelVersion[] {
  const difference = (allele: IndelVersion[]): number => Math.abs(sizeOf(allele[0]) - size)
  return alleles.reduce((nearest, allele) => (difference(allele) < difference(nearest) ? allele : nearest))
}

/** Splits a cluster in which several versions are common. A rare version joins the allele that is nearest in size. */
function splitIntoAlleles(cluster: IndelVersion[]): IndelVersion[][] {
  const total = totalOf(cluster, 'count')
  const minCount = Math.max(MIN_ALLELE_COUNT, MIN_ALLELE_SHARE * total)
  // The rare versions show how noisy the reads are.
  const rare = cluster.filter(({ count }) => count < minCount)
  const misreadingShare = Math.min(MAX_MISREADING_SHARE, totalOf(rare, 'count') / total)
  const isAllele = ({ count }: IndelVersion): boolean =>
    count >= minCount && binomialTail(count, total, misreadingShare) <= MAX_ALLELE_P_VALUE
  const alleles: IndelVersion[][] = []
  for (const version of cluster) {
    if (alleles.length === 0 || isAllele(version)) {
      alleles.push([version])
    } else {
      nearestInSize(alleles, sizeOf(version)).push(version)
    }
  }
  return alleles
}

/** For each bin, the clusters whose misread copies may lie in it. */
type ClustersByBin = Map<number, IndelVersion[][]>

function addToBins(clustersByBin: ClustersByBin, cluster: IndelVersion[]): void {
  const original = cluster[0]
  const firstBin = binOf(original.leftmostAnchor - maxCopyDistance(original))
  const lastBin = binOf(Math.max(original.anchor + maxCopyDistance(original), original.rightmostAnchor))
  for (let bin = firstBin; bin <= lastBin; bin++) {
    const clusters = clustersByBin.get(bin) ?? []
    clusters.push(cluster)
    clustersByBin.set(bin, clusters)
  }
}

/** An indel and its misread copy may always differ in size by one base. */
const mayBeClustered = (change: Change): boolean => sizeOf(change) >= MIN_CLUSTERED_SIZE - 1

/** Finds the cluster of whose first version this one is a misread copy, if there is one. */
function findCluster(clustersByBin: ClustersByBin, version: IndelVersion): IndelVersion[] | undefined {
  if (!mayBeClustered(version)) return undefined
  const nearby = clustersByBin.get(binOf(version.anchor))
  return nearby?.find(cluster => isMisreadingOf(version, cluster[0]))
}

/** Returns the indel alleles of a contig. Each is a list of its versions, with the commonest first. */
export function clusterIndels(counts: TrustedCounts): IndelVersion[][] {
  const clusters: IndelVersion[][] = []
  const clustersByBin: ClustersByBin = new Map()
  for (const version of typicalFirst(versionsOf(counts))) {
    const known = findCluster(clustersByBin, version)
    if (known) {
      known.push(version)
      continue
    }
    const cluster = [version]
    clusters.push(cluster)
    if (mayBeClustered(version)) addToBins(clustersByBin, cluster)
  }
  return clusters.flatMap(splitIntoAlleles)
}
