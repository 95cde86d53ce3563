// A rapid kit or a tagmentation cuts amplicons anywhere, even inside a primer, and a fragment may hold the primer sites
// of its neighbours as true sequence. So its primers are found by where its ends align, and not by their letters.
import { stringTag, tagsOf, withTags } from '../../io/bam/edit.ts'
import type { Read } from '../../io/bam/read.ts'
import { noRecords } from '../reads/counts.ts'
import { cutRead } from '../reads/cut.ts'
import { ModTagKeeper } from '../reads/unalign.ts'
import { cigarOf, queryStretchOf, usesQuery, usesReference } from './alignments.ts'
import { AMPLICON_TAG } from './amplicons.ts'
import type { Stretch } from './geometry.ts'
import { byMate, type PlacementOptions, Placer } from './placement.ts'
import { PositionIndex } from './position-index.ts'

/** An alignment may run this far past a primer into an adapter by chance, or stop this far short of a misread one. */
const SLACK = 10

type Side = 'left' | 'right'

/** The index in SEQ of the first base at or after a position. Outside the alignment, clipped bases count one for one. */
function baseAt(read: Read, position: number): number {
  let operationStart = read.start
  let base = 0
  for (const { op, length } of cigarOf(read)) {
    if (usesReference(op) && position < operationStart + length)
      return usesQuery(op) ? base + position - operationStart : base
    if (usesReference(op)) operationStart += length
    if (usesQuery(op)) base += length
    if (operationStart === read.end) break
  }
  return base + position - operationStart
}

/** Cuts the primers off fragments of amplicons, given a first alignment of them. */
export class FragmentTrimmer {
  private readonly placer: Placer
  private readonly sites = { left: new PositionIndex<Stretch>(), right: new PositionIndex<Stretch>() }
  private readonly keeper = new ModTagKeeper(noRecords())
  private readonly fits: (length: number) => boolean

  constructor(options: PlacementOptions, fits: (length: number) => boolean) {
    this.placer = new Placer(options)
    this.fits = fits
    const circular = new Set(options.amplicons.filter(amplicon => amplicon.circleLength).map(({ contig }) => contig))
    for (const amplicon of options.amplicons) {
      const { contig } = amplicon
      // The aligner's copy of a circular contig has its first primers twice.
      const shifts = circular.has(contig) ? [0, options.lengths.get(contig) ?? 0] : [0]
      for (const side of ['left', 'right'] as const) {
        for (const { start, end } of amplicon[side]) {
          for (const shift of shifts) {
            this.sites[side].add(contig, [start + shift - SLACK, end + shift + SLACK], [start + shift, end + shift])
          }
        }
      }
    }
  }

  /**
   * A molecule's read, or its mates, unaligned and with their amplicon in the tag `an`. One that lies at no amplicon
   * comes back without that tag, and one whose length does not fit after the cut is dropped.
   */
  trim(records: readonly Read[]): Read[] {
    const located = this.placer.locate(records)
    const reads: Read[] = []
    for (const mate of byMate(records)) {
      const chosen = mate.filter(read => located?.chosen.includes(read))
      const [from, to] = this.insertOf(mate[0].length, chosen)
      if (!this.fits(to - from)) return []
      const cut = cutRead(this.keeper.before(mate[0]), from, to, [AMPLICON_TAG])
      reads.push(located ? withTags(cut, tagsOf(cut).set(AMPLICON_TAG, stringTag(located.amplicon.name))) : cut)
    }
    return reads
  }

  /** What is left of a read, as sequenced. Of a split read, only the two outer ends can be primers. */
  private insertOf(length: number, records: readonly Read[]): Stretch {
    if (records.length === 0) return [0, length]
    const inOrder = records.toSorted((a, b) => queryStretchOf(a)[0] - queryStretchOf(b)[0])
    const first = inOrder[0]
    const last = inOrder[inOrder.length - 1]
    return [
      this.primerBases(first, first.reverse ? 'right' : 'left'),
      length - this.primerBases(last, last.reverse ? 'left' : 'right'),
    ]
  }

  /** The bases to cut from the left or the right end of a record's SEQ. */
  private primerBases(read: Read, side: Side): number {
    const edge = side === 'left' ? read.start : read.end
    const sites = this.sites[side]
      .near(read.contig ?? '', [edge - 1, edge + 1])
      .filter(([start, end]) => edge >= start - SLACK && edge <= end + SLACK)
    const cuts = sites.map(([start, end]) => (side === 'left' ? baseAt(read, end) : read.length - baseAt(read, start)))
    return Math.max(0, ...cuts)
  }
}
