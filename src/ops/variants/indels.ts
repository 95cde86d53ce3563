import { type Change, type Range, sizeOf, windowOf } from './change.ts'
import { DELETED } from './counts.ts'
import { clusterIndels, type IndelVersion, totalOf } from './indel-clusters.ts'
import { consensusOf } from './sequence-consensus.ts'
import type { TrustedCounts } from './trusted-counts.ts'

/** An indel with the counts from which its frequency is taken. */
export interface JudgedIndel extends Change {
  /** Molecules that have it. */
  count: number
  /** Molecules that could have shown it. */
  depth: number
  /** Molecules that have it, but aligned differently from most. */
  misread: number
  /** The mean start and end of the records that show it. */
  extent: Range
  /** The mean of the bases that those records gain or lose nearby, by this gap and any others. */
  netLength: number
}

const NARROW_MARGIN = 2
/** More reads than this do not improve the consensus of an insertion. */
const MAX_VOTERS = 60
/** Bases on each side of an insertion that are aligned with it. */
const FLANK = 10
/** An insertion that so few of the molecules at its place have is an error, and not worth a consensus. */
const MIN_POLISHED_SHARE = 0.01

/** The commonest base at each position, or the reference's where there is none. */
function commonestBases(counts: TrustedCounts, start: number, end: number): string {
  let bases = ''
  for (let position = start; position < end; position++) {
    const states = counts.statesAt(position).subarray(0, DELETED)
    const most = Math.max(...states)
    bases += most > 0 ? 'ACGT'[states.indexOf(most)] : counts.bases[position]
  }
  return bases
}

/** Up to `MAX_VOTERS` of a cluster's molecules, spread evenly over it. */
function votersOf(cluster: readonly IndelVersion[]): IndelVersion[] {
  const step = Math.max(1, totalOf(cluster, 'count') / MAX_VOTERS)
  const voters: IndelVersion[] = []
  let molecules = 0
  for (const version of cluster) {
    molecules += version.count
    while ((voters.length + 0.5) * step < molecules) voters.push(version)
  }
  return voters
}

/** After how many bases of `without` the insertion lies that makes `whole` of it, with the fewest mismatches. */
function insertionOffset(whole: string, without: string): number {
  const size = whole.length - without.length
  let best = { offset: 1, mismatches: 0 }
  let mismatches = 0
  for (let at = 1; at < without.length; at++) {
    // Moving the insertion past a base pairs that base with one before the insertion, instead of one after it.
    mismatches += Number(whole[at] !== without[at]) - Number(whole[at + size] !== without[at])
    if (mismatches < best.mismatches) best = { offset: at + 1, mismatches }
  }
  return best.offset
}

/** Reads place an insertion differently, so each one's is set into the same stretch of the sample before they vote. */
function consensusInsertion(cluster: readonly IndelVersion[], counts: TrustedCounts): Change {
  const voters = votersOf(cluster)
  const anchors = voters.map(({ anchor }) => anchor)
  const start = Math.max(0, Math.min(...anchors) - FLANK)
  const end = Math.min(counts.bases.length, Math.max(...anchors) + 1 + FLANK)
  const without = commonestBases(counts, start, end)
  const whole = consensusOf(
    voters.map(({ anchor, inserted }) => {
      const offset = anchor + 1 - start
      return without.slice(0, offset) + inserted + without.slice(offset)
    }),
  )
  const size = whole.length - without.length
  if (size <= 0) return cluster[0]
  const offset = insertionOffset(whole, without)
  return { anchor: start + offset - 1, deleted: 0, inserted: whole.slice(offset, offset + size) }
}

function alleleOf(cluster: readonly IndelVersion[], counts: TrustedCounts): Change {
  const [commonest] = cluster
  const total = totalOf(cluster, 'count')
  const isSettled = commonest.deleted > 0 || 2 * commonest.count > total
  const isRare = total < MIN_POLISHED_SHARE * counts.depthAt(commonest.anchor)
  return isSettled || isRare ? commonest : consensusInsertion(cluster, counts)
}

function meanNetLength(cluster: readonly IndelVersion[]): number {
  const sum = cluster.reduce((total, { count, records }) => total + (count * records.netLengths) / records.count, 0)
  return sum / totalOf(cluster, 'count')
}

/** Counts only the molecules that span the indel's window, if there are enough. Near the ends of the reads there are none. */
function countIndel(cluster: readonly IndelVersion[], counts: TrustedCounts, minDepth: number): JudgedIndel {
  const allele = alleleOf(cluster, counts)
  const { anchor, deleted, inserted } = allele
  const misread = totalOf(cluster, 'count') - cluster[0].count
  const spanning = counts.across(windowOf(allele, counts.bases))
  const hasEnoughSpanning = spanning >= minDepth
  const count = hasEnoughSpanning ? Math.min(spanning, totalOf(cluster, 'spanning')) : totalOf(cluster, 'count')
  const depth = hasEnoughSpanning
    ? spanning
    : Math.max(count, counts.across(windowOf(allele, counts.bases, NARROW_MARGIN)))
  const { records } = cluster[0]
  const extent: Range = [records.starts / records.count, records.ends / records.count]
  const netLength = meanNetLength(cluster)
  return { anchor, deleted, inserted, count, depth, misread, extent, netLength }
}

/** The indels that at least `minCount` molecules have, the commonest first. */
export function indelsOf(counts: TrustedCounts, minCount: number, minDepth: number): JudgedIndel[] {
  return clusterIndels(counts)
    .filter(cluster => totalOf(cluster, 'count') >= minCount)
    .map(cluster => countIndel(cluster, counts, minDepth))
    .filter(({ count, depth }) => count >= minCount && depth >= minDepth)
    .sort((a, b) => b.count - a.count || a.anchor - b.anchor || sizeOf(a) - sizeOf(b))
}

/** An indel that is frequent enough to be listed as a variant. */
export interface CalledIndel extends JudgedIndel {
  inConsensus: boolean
}
