// A change in the last bases of the reads is clipped, like an adapter. This file tells the two apart. Each strand has
// another adapter at an amplicon's end, or else the same adapter is at its other end too. The molecule's own bases are
// the same on both strands, and are at that end alone.
import { decodeText } from '../../core/bytes.ts'
import { SOFT_CLIP } from '../../io/bam/cigar.ts'
import { reverseComplement } from '../../modbam/letters.ts'
import type { Alignment, Side } from './alignment.ts'

/** Reads that are clipped at one place, and whose clips begin with the same bases. */
export interface SharedClip {
  side: Side
  /** Where the alignments end. */
  position: number
  count: number
  /** How many of the reads are on the reverse strand. */
  reverseCount: number
  /** The first bases of one read's clip, on the strand that runs outwards from the alignment. */
  example: string
}

/** Clips are taken as the same if this many of their first bases are. */
const COMPARED_BASES = 4
const EXAMPLE_LENGTH = 30
/** Two clips hold the same adapter if they have this many bases in a row in common. */
const ADAPTER_MATCH = 8
/** Below a half, because errors change where a clip starts, and its bases. */
const MIN_SHARE = 0.3
/** Each strand must have this share of the reads that agree. */
const MIN_STRAND_SHARE = 0.2
/** One strand is enough if it has this share of all the reads, as at the outer end of a mate. */
const MIN_ONE_STRAND_SHARE = 0.75

/** Whether `clip` starts with the adapter that `other` has. Chance matches may have taken a few bases off either. */
function startsWithAdapterOf(clip: SharedClip, other: SharedClip): boolean {
  if (clip.side === other.side) return false
  if (clip.example === other.example) return true
  for (let start = 0; start + ADAPTER_MATCH <= clip.example.length; start++) {
    const startInOther = other.example.indexOf(clip.example.slice(start, start + ADAPTER_MATCH))
    if (startInOther >= 0) return start - startInOther < COMPARED_BASES
  }
  return false
}

function isOnAllStrands({ count, reverseCount }: SharedClip, depth: number): boolean {
  const onRarerStrand = Math.min(reverseCount, count - reverseCount)
  return onRarerStrand >= MIN_STRAND_SHARE * count || count >= MIN_ONE_STRAND_SHARE * depth
}

/** The soft clips on one contig, by their place and their first bases. */
export class SharedClips {
  private readonly clips = new Map<string, SharedClip>()

  add(alignment: Alignment, side: Side): void {
    const { read, letters, operations } = alignment
    const isLeft = side === 'left'
    const { op, length, base } = operations[isLeft ? 0 : operations.length - 1]
    if (op !== SOFT_CLIP) return
    const { position } = alignment[side]
    const compared = Math.min(length, COMPARED_BASES)
    const start = isLeft ? length - compared : base
    const key = `${side} ${position} ${decodeText(letters, start, start + compared)}`
    let clip = this.clips.get(key)
    if (!clip) {
      const outwards = isLeft
        ? reverseComplement(letters.subarray(Math.max(0, length - EXAMPLE_LENGTH), length))
        : letters.subarray(base, base + EXAMPLE_LENGTH)
      clip = { side, position, count: 0, reverseCount: 0, example: decodeText(outwards) }
      this.clips.set(key, clip)
    }
    clip.count++
    clip.reverseCount += Number(read.reverse)
  }

  /** The clips that many reads share, and that are no adapter. `depthNear` counts the molecules that end near a position. */
  withoutAdapters(depthNear: (position: number) => number, minDepth: number): SharedClip[] {
    const shared = [...this.clips.values()].filter(clip => {
      // Most clips are those of a single read, and are not worth a look at the depth.
      if (clip.count < MIN_SHARE * minDepth) return false
      const depth = depthNear(clip.position)
      return depth >= minDepth && clip.count >= MIN_SHARE * depth && isOnAllStrands(clip, depth)
    })
    return shared.filter(clip => !shared.some(other => startsWithAdapterOf(clip, other)))
  }
}
