import { decodeText } from '../../core/bytes.ts'
import { DELETION, INSERTION } from '../../io/bam/cigar.ts'
import { SECONDARY } from '../../io/bam/flags.ts'
import { NO_QUALITY, type Read } from '../../io/bam/read.ts'
import { BASE_INDEX_OF_LETTER } from '../motifs/stretches.ts'
import { type Alignment, alignmentOf } from './alignment.ts'
import { type Change, type Indel, keyOf, type Support, windowOf } from './change.ts'
import { MateConflicts } from './mate-conflicts.ts'
import { alignsBases, type Operation } from './operation.ts'
import { type EndGroup, increase, ReadEnds } from './read-ends.ts'
import { SharedClips } from './shared-clips.ts'
import { Spans } from './spans.ts'
import { netLengthNear } from './split-gaps.ts'

/** A molecule has one of five states at a position: A, C, G and T are 0 to 3, and a deletion is 4. */
export const DELETED = 4
export const STATES = 5

export function addSupport(supports: Map<Indel, Support>, indel: Indel, { count, spanning }: Support): void {
  const before = supports.get(indel) ?? { count: 0, spanning: 0 }
  supports.set(indel, { count: before.count + count, spanning: before.spanning + spanning })
}

/** A base or a deletion in the tip of a record. */
interface TipBase {
  position: number
  state: number
  rank: number
  tip: EndGroup
}

/** What the records of one molecule have shown. It is kept only if there are several, which may overlap. */
interface Molecule {
  /** They are counted last, so that each knows which base of a mate it overrules. */
  tipBases: TipBase[]
  /** `tip` is set if only tips show the indel. */
  indels: Map<Indel, { spans: boolean; tip: EndGroup | undefined }>
}

/** The tips of one record: the groups that they belong to, and the range between them. */
interface Tips {
  left: EndGroup | undefined
  right: EndGroup | undefined
  innerStart: number
  innerEnd: number
}

function tipAt(position: number, tips: Tips): EndGroup | undefined {
  if (position < tips.innerStart) return tips.left
  return position >= tips.innerEnd ? tips.right : undefined
}

/** An insertion at the very edge of the left tip belongs to that tip, and so does a deletion that starts there. */
function tipOfIndel(position: number, tips: Tips): EndGroup | undefined {
  return position === tips.innerStart ? tips.left : tipAt(position, tips)
}

/** Tells the tips' groups what an operation of a single record has added to the counts inside those tips. */
function noteTipBases({ op, length, position, base }: Operation, letters: Uint8Array, tips: Tips): void {
  if (op === INSERTION) return
  for (let i = 0; i < length; i++) {
    const tip = tipAt(position + i, tips)
    if (!tip) continue
    const state = op === DELETION ? DELETED : BASE_INDEX_OF_LETTER[letters[base + i]]
    if (state >= 0) increase(tip.states, STATES * (position + i) + state, 1)
  }
}

/** A gap before the first aligned base has no anchor, and does not count. */
const isIndelIn = (read: Read, { op, position }: Operation): boolean =>
  (op === DELETION || op === INSERTION) && position > read.start

function changeOf({ op, length, position, base }: Operation, letters: Uint8Array): Change {
  if (op === DELETION) return { anchor: position - 1, deleted: length, inserted: '' }
  return { anchor: position - 1, deleted: 0, inserted: decodeText(letters, base, base + length) }
}

const spansWindow = ({ start, end }: Read, { window }: Indel): boolean => start <= window[0] && end >= window[1]

function countIndel(indel: Indel, spans: boolean, tip: EndGroup | undefined): void {
  indel.count++
  indel.spanning += Number(spans)
  if (tip) addSupport(tip.indels, indel, { count: 1, spanning: Number(spans) })
}

/** The bases, indels and alignment ends that the molecules have on one contig. */
export class ContigCounts {
  /** The reference, in upper case. */
  readonly bases: string
  /** The number of molecules with each state, at index `STATES * position + state`. */
  readonly states: Int32Array
  /** By `keyOf`, but those of one base by a number, which is much faster to look up. Errors make many of those. */
  readonly indels = new Map<string | number, Indel>()
  readonly spans = new Spans()
  readonly ends: ReadEnds
  readonly clips = new SharedClips()
  readonly mateConflicts = new MateConflicts()
  /**
   * By position, `STATES * rank + state` of the base that counts for the molecule that is being added, or 0 if it has
   * none there. It is made for the first molecule with several records.
   */
  private bestBases: Int32Array | undefined

  constructor(bases: string) {
    this.bases = bases
    this.states = new Int32Array(STATES * bases.length)
    this.ends = new ReadEnds(bases)
  }

  /** The number of molecules with a base or a deletion at a position. */
  depthAt(position: number): number {
    const { states } = this
    const offset = STATES * position
    return states[offset] + states[offset + 1] + states[offset + 2] + states[offset + 3] + states[offset + DELETED]
  }

  /** Adds the records of one molecule. It counts once at each position, and has an indel if any of its records does. */
  add(records: readonly Read[]): void {
    const alignments = records.map(read => alignmentOf(read, this.bases))
    if (alignments.length === 1) this.addSingle(alignments)
    else this.addSeveral(alignments)
  }

  /** A single record cannot overlap itself, so there is nothing to weigh or to remember. */
  private addSingle(alignments: readonly Alignment[]): void {
    const [alignment] = alignments
    const { read, letters, operations } = alignment
    const { states } = this
    const tips = this.addEnds(alignment, alignments)
    this.spans.add(read.start, read.end, 1)
    for (const operation of operations) {
      const { op, length, position, base } = operation
      if (alignsBases(op)) {
        for (let i = 0; i < length; i++) {
          const state = BASE_INDEX_OF_LETTER[letters[base + i]]
          if (state >= 0) states[STATES * (position + i) + state]++
        }
      } else if (isIndelIn(read, operation)) {
        if (op === DELETION) for (let i = 0; i < length; i++) states[STATES * (position + i) + DELETED]++
        const indel = this.addIndelRecord(alignment, operation)
        countIndel(indel, spansWindow(read, indel), tipOfIndel(position, tips))
      } else continue
      if (position < tips.innerStart || position + length > tips.innerEnd) noteTipBases(operation, letters, tips)
    }
  }

  private addSeveral(alignments: readonly Alignment[]): void {
    this.bestBases ??= new Int32Array(this.bases.length)
    const { bestBases } = this
    const molecule: Molecule = { tipBases: [], indels: new Map() }
    for (const [i, alignment] of alignments.entries()) {
      const { start, end } = alignment.read
      this.addOneOfSeveral(alignments, i, molecule, bestBases)
      this.mateConflicts.add(alignment, alignments)
      this.spans.add(start, end, 1)
      const earlier = alignments.slice(0, i).find(({ read }) => read.start < end && start < read.end)?.read
      if (earlier) this.spans.add(Math.max(start, earlier.start), Math.min(end, earlier.end), -1)
    }
    for (const { position, state, rank, tip } of molecule.tipBases) this.count(bestBases, position, state, rank, tip)
    for (const [indel, { spans, tip }] of molecule.indels) countIndel(indel, spans, tip)
    for (const { read } of alignments) bestBases.fill(0, read.start, read.end)
  }

  private addOneOfSeveral(
    alignments: readonly Alignment[],
    index: number,
    molecule: Molecule,
    bestBases: Int32Array,
  ): void {
    const alignment = alignments[index]
    const { read, letters, operations } = alignment
    const { qualities } = read
    const tips = this.addEnds(alignment, alignments)
    const addBase = (position: number, state: number, quality: number): void => {
      // Of two bases with the same quality, that of the earlier record counts.
      const rank = (quality + 1) * alignments.length - index
      const tip = tipAt(position, tips)
      if (tip) molecule.tipBases.push({ position, state, rank, tip })
      else this.count(bestBases, position, state, rank, undefined)
    }

    for (const operation of operations) {
      const { op, length, position, base } = operation
      if (alignsBases(op)) {
        for (let i = 0; i < length; i++) {
          const state = BASE_INDEX_OF_LETTER[letters[base + i]]
          if (state >= 0) addBase(position + i, state, qualities?.[base + i] ?? 0)
        }
      } else if (isIndelIn(read, operation)) {
        if (op === DELETION) for (let i = 0; i < length; i++) addBase(position + i, DELETED, NO_QUALITY)
        const indel = this.addIndelRecord(alignment, operation)
        const spans = spansWindow(read, indel)
        const tip = tipOfIndel(position, tips)
        const earlier = molecule.indels.get(indel)
        molecule.indels.set(
          indel,
          earlier ? { spans: spans || earlier.spans, tip: earlier.tip && tip } : { spans, tip },
        )
      }
    }
  }

  /** Counts a base, unless the molecule has one of a higher rank there. One of a lower rank is replaced. */
  private count(bestBases: Int32Array, position: number, state: number, rank: number, tip: EndGroup | undefined): void {
    const offset = STATES * position
    const earlier = bestBases[position]
    if (earlier !== 0) {
      if (earlier >= STATES * rank) return
      this.states[offset + (earlier % STATES)]--
      if (tip) increase(tip.states, offset + (earlier % STATES), -1)
    }
    bestBases[position] = STATES * rank + state
    this.states[offset + state]++
    if (tip) increase(tip.states, offset + state, 1)
  }

  private addEnds(alignment: Alignment, molecule: readonly Alignment[]): Tips {
    const { read, left, right } = alignment
    this.clips.add(alignment, 'left')
    this.clips.add(alignment, 'right')
    return {
      left: this.ends.add(alignment, 'left', molecule),
      right: this.ends.add(alignment, 'right', molecule),
      innerStart: read.start + left.tipLength,
      innerEnd: read.end - right.tipLength,
    }
  }

  /** Notes that a record shows an indel, and returns the indel. Its molecules are counted by `countIndel`. */
  private addIndelRecord({ read, letters, operations }: Alignment, gap: Operation): Indel {
    const indel = this.indelOf(gap, letters)
    indel.records.count++
    indel.records.starts += read.start
    indel.records.ends += read.end
    if (gap.length > 1) indel.records.netLengths += netLengthNear(operations, gap.position)
    return indel
  }

  private indelOf(gap: Operation, letters: Uint8Array): Indel {
    const state = gap.op === DELETION ? DELETED : BASE_INDEX_OF_LETTER[letters[gap.base]]
    const key = gap.length === 1 && state >= 0 ? STATES * gap.position + state : keyOf(changeOf(gap, letters))
    const known = this.indels.get(key)
    if (known) return known
    const change = changeOf(gap, letters)
    const { anchor, deleted, inserted } = change
    const records = { count: 0, starts: 0, ends: 0, netLengths: 0 }
    const indel = { anchor, deleted, inserted, window: windowOf(change, this.bases), records, count: 0, spanning: 0 }
    this.indels.set(key, indel)
    return indel
  }
}

/** Counts bases and indels on some contigs, given in the order of the reads' header. */
export class BaseCounts {
  readonly contigs: ContigCounts[]

  constructor(contigs: readonly string[]) {
    this.contigs = contigs.map(bases => new ContigCounts(bases))
  }

  /** `records` are all those of one read or pair. */
  add(records: readonly Read[]): void {
    const aligned = records.filter(read => read.mapped && !(read.flag & SECONDARY) && read.length > 0)
    if (aligned.length === 1) {
      this.contigs[aligned[0].contigId].add(aligned)
      return
    }
    for (const id of new Set(aligned.map(({ contigId }) => contigId))) {
      this.contigs[id].add(aligned.filter(({ contigId }) => contigId === id))
    }
  }
}
