import { decodeText } from '../../core/bytes.ts'
import { MATE_UNMAPPED, PAIRED } from '../../io/bam/flags.ts'
import { type Alignment, areSameMate, MATCH_RUN, type Side } from './alignment.ts'
import type { Indel, Support } from './change.ts'

/** A shorter clip is a few errors, or a substitution in the last bases. */
const MIN_CLIP = 5
/** Near the end of a contig, a read is clipped because the reference stops, or is circular. */
const CONTIG_EDGE = 10
/** How far from a clip its bases are looked for in the reference. */
const SEARCH_DISTANCE = 1000
/** The search is slow, and a few reads of a group speak for all. */
const MAX_SEARCHES = 16

/** Reads that end in the same way, and what their tips added to the counts, so that it can be taken out again. */
export class EndGroup {
  readonly side: Side
  /** Where the alignments end. */
  readonly position: number
  /** If a primer was cut off at this end: the amplicon's name, and where the reads would end if they were not clipped. */
  readonly primer: { amplicon: string; unclippedPosition: number } | undefined
  /** Whether the reads are clipped by more than a few errors explain. */
  readonly isClipped: boolean
  count = 0
  /** The sum of their clips' lengths. */
  clippedBases = 0
  /** Reads that are clipped inside their molecule, so that the clip is no adapter. */
  clippedInside = 0
  /** Reads whose mate should lie beyond this end, and did not align. */
  withoutMate = 0
  /** Of the other reads, those whose tail was looked for in the reference nearby, and those whose tail is there. */
  searched = 0
  found = 0
  /** By the length of the tip: how many reads have it. */
  readonly tipLengths = new Map<number, number>()
  /** By index in `ContigCounts.states`. A base of the mate that a tip overruled counts as -1. */
  readonly states = new Map<number, number>()
  readonly indels = new Map<Indel, Support>()

  constructor(side: Side, position: number, isClipped: boolean, primer: EndGroup['primer']) {
    this.side = side
    this.position = position
    this.isClipped = isClipped
    this.primer = primer
  }
}

/** Adds `by` to the count of a key, which starts at 0. */
export function increase<Key>(counts: Map<Key, number>, key: Key, by: number): void {
  counts.set(key, (counts.get(key) ?? 0) + by)
}

/** Whether a run of the tail's bases is in the reference near `position`, as it is after an indel but not in an adapter. */
function isInReference(tail: string, bases: string, position: number): boolean {
  const nearby = bases.slice(Math.max(0, position - SEARCH_DISTANCE), position + SEARCH_DISTANCE)
  for (let start = 0; start + MATCH_RUN <= tail.length; start++)
    if (nearby.includes(tail.slice(start, start + MATCH_RUN))) return true
  return false
}

function tailOf(alignment: Alignment, side: Side): string {
  const { letters } = alignment
  const { tailLength } = alignment[side]
  return side === 'left' ? decodeText(letters, 0, tailLength) : decodeText(letters, letters.length - tailLength)
}

/** Whether another part of a split read lies in the clip. */
function hasPartInClip(alignment: Alignment, side: Side, molecule: readonly Alignment[]): boolean {
  const opposite = side === 'left' ? 'right' : 'left'
  return molecule.some(other => {
    const sameEnd = other[other.read.reverse === alignment.read.reverse ? side : opposite]
    return areSameMate(alignment, other) && sameEnd.clipped + MATCH_RUN <= alignment[side].clipped
  })
}

function hasMateBeyond(alignment: Alignment, side: Side, molecule: readonly Alignment[]): boolean {
  const outwards = side === 'left' ? -1 : 1
  return molecule.some(
    other => !areSameMate(alignment, other) && outwards * (other[side].position - alignment[side].position) >= MIN_CLIP,
  )
}

/** The ends of the alignments on one contig. Amplicons give few different ends, so equal ones are kept as a group. */
export class ReadEnds {
  readonly groups: EndGroup[] = []
  /** Few groups share a position, so they are searched in a list, which spares making a key for each read. */
  private readonly groupsByPosition = new Map<number, EndGroup[]>()
  private readonly bases: string

  constructor(bases: string) {
    this.bases = bases
  }

  /** Notes one end of a record of `molecule`. Returns its group, unless there is nothing to keep. */
  add(alignment: Alignment, side: Side, molecule: readonly Alignment[]): EndGroup | undefined {
    const { read, amplicon } = alignment
    const { position, clipped, tipLength, tailLength } = alignment[side]
    const isAtContigEdge = (side === 'left' ? position : this.bases.length - position) <= CONTIG_EDGE
    if (isAtContigEdge) return undefined

    // A mate starts at a primer, and stops wherever its cycles run out.
    const facesMate = (read.flag & PAIRED) !== 0 && read.reverse === (side === 'left')
    const isWithoutMate = facesMate && (read.flag & MATE_UNMAPPED) !== 0
    const isSplit = clipped >= MATCH_RUN && hasPartInClip(alignment, side, molecule)
    const isAtPrimer = amplicon !== undefined && !facesMate && !isSplit
    if (!isAtPrimer && !isWithoutMate && clipped === 0 && tipLength === 0) return undefined

    const unclippedPosition = side === 'left' ? position - clipped : position + clipped
    const isClipped = clipped >= MIN_CLIP
    const group = this.groupOf(side, position, isClipped, isAtPrimer ? { amplicon, unclippedPosition } : undefined)
    group.count++
    group.clippedBases += clipped
    increase(group.tipLengths, tipLength, 1)
    if (isClipped && (isSplit || (facesMate && hasMateBeyond(alignment, side, molecule)))) group.clippedInside++
    else if (isWithoutMate) group.withoutMate++
    else if (group.searched < MAX_SEARCHES) {
      group.searched++
      group.found += Number(tailLength >= MATCH_RUN && isInReference(tailOf(alignment, side), this.bases, position))
    }
    return group
  }

  private groupOf(side: Side, position: number, isClipped: boolean, primer: EndGroup['primer']): EndGroup {
    const here = this.groupsByPosition.get(position) ?? []
    for (const group of here) {
      const hasSamePrimer =
        group.primer?.unclippedPosition === primer?.unclippedPosition && group.primer?.amplicon === primer?.amplicon
      if (group.side === side && group.isClipped === isClipped && hasSamePrimer) return group
    }
    const group = new EndGroup(side, position, isClipped, primer)
    here.push(group)
    this.groupsByPosition.set(position, here)
    this.groups.push(group)
    return group
  }
}
