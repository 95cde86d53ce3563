import { decodeText } from '../../core/bytes.ts'
import { DELETION, INSERTION } from '../../io/bam/cigar.ts'
import { SECONDARY } from '../../io/bam/flags.ts'
import { NO_QUALITY, type Read } from '../../io/bam/read.ts'
import { BASE_INDEX_OF_LETTER } from '../motifs/stretches.ts'
import { type Alignment, alignmentOf } from './alignment.ts'
import { type Change, type Indel, keyOf, type Support, windowOf } from './change.ts'
import { alignsBases } from './operation.ts'
import { type EndGroup, increase, ReadEnds } from './read-ends.ts'
import { Spans } from './spans.ts'

/** A molecule has one of five states at a position: A, C, G and T are 0 to 3, and a deletion is 4. */
export const DELETED = 4
export const STATES = 5

export function addSupport(supports: Map<Indel, Support>, indel: Indel, { count, spanning }: Support): void {
  const before = supports.get(indel) ?? { count: 0, spanning: 0 }
  supports.set(indel, { count: before.count + count, spanning: before.spanning + spanning })
}

/** What the records of one molecule have shown so far. */
interface Molecule {
  /** By position, `STATES * rank + state` of the base that counts. Undefined for a single record, which cannot overlap. */
  bestBases: Map<number, number> | undefined
  /** They are counted last, so that each knows which base of a mate it overrules. */
  tipBases: { position: number; state: number; rank: number; tip: EndGroup }[]
  /** `tip` is set if only tips show the indel. */
  indels: Map<Indel, { spans: boolean; tip: EndGroup | undefined }>
}

/** The bases, indels and alignment ends that the molecules have on one contig. */
export class ContigCounts {
  /** The reference, in upper case. */
  readonly bases: string
  /** The number of molecules with each state, at index `STATES * position + state`. */
  readonly states: Int32Array
  readonly indels = new Map<string, Indel>()
  readonly spans = new Spans()
  readonly ends: ReadEnds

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
    const molecule: Molecule = {
      bestBases: records.length > 1 ? new Map() : undefined,
      tipBases: [],
      indels: new Map(),
    }
    for (const [i, read] of records.entries()) {
      this.addAlignment(alignments, i, molecule)
      this.spans.add(read.start, read.end, 1)
      const earlier = records.slice(0, i).find(({ start, end }) => start < read.end && read.start < end)
      if (earlier) this.spans.add(Math.max(read.start, earlier.start), Math.min(read.end, earlier.end), -1)
    }
    for (const { position, state, rank, tip } of molecule.tipBases) this.count(molecule, position, state, rank, tip)
    for (const [indel, { spans, tip }] of molecule.indels) {
      indel.count++
      indel.spanning += Number(spans)
      if (tip) addSupport(tip.indels, indel, { count: 1, spanning: Number(spans) })
    }
  }

  /** Counts a base, unless the molecule has one of a higher rank there. One of a lower rank is replaced. */
  private count({ bestBases }: Molecule, position: number, state: number, rank: number, tip?: EndGroup): void {
    const offset = STATES * position
    const earlier = bestBases?.get(position)
    if (earlier !== undefined) {
      if (earlier >= STATES * rank) return
      this.states[offset + (earlier % STATES)]--
      if (tip) increase(tip.states, offset + (earlier % STATES), -1)
    }
    bestBases?.set(position, STATES * rank + state)
    this.states[offset + state]++
    if (tip) increase(tip.states, offset + state, 1)
  }

  private indelOf(change: Change): Indel {
    const key = keyOf(change)
    const known = this.indels.get(key)
    if (known) return known
    const { anchor, deleted, inserted } = change
    const records = { count: 0, starts: 0, ends: 0 }
    const indel = { anchor, deleted, inserted, window: windowOf(change, this.bases), records, count: 0, spanning: 0 }
    this.indels.set(key, indel)
    return indel
  }

  private addAlignment(alignments: readonly Alignment[], index: number, molecule: Molecule): void {
    const alignment = alignments[index]
    const { read, letters, operations } = alignment
    const { qualities } = read
    const { states } = this
    const isSingle = alignments.length === 1
    const leftTip = this.ends.add(alignment, 'left', alignments)
    const rightTip = this.ends.add(alignment, 'right', alignments)
    const innerStart = read.start + alignment.left.tipLength
    const innerEnd = read.end - alignment.right.tipLength

    // An indel at the very edge of the left tip belongs to that tip, so indels pass an edge that is one further in.
    const tipAt = (position: number, leftEdge: number): EndGroup | undefined => {
      if (position < leftEdge) return leftTip
      return position >= innerEnd ? rightTip : undefined
    }
    const addBase = (position: number, state: number, quality: number): void => {
      // Of two bases with the same quality, that of the earlier record counts.
      const rank = (quality + 1) * alignments.length - index
      const tip = tipAt(position, innerStart)
      if (tip) molecule.tipBases.push({ position, state, rank, tip })
      else this.count(molecule, position, state, rank)
    }

    for (const { op, length, position, base } of operations) {
      if (alignsBases(op)) {
        for (let i = 0; i < length; i++) {
          const state = BASE_INDEX_OF_LETTER[letters[base + i]]
          if (state < 0) continue
          // Most bases are in the middle of a single record, where there is nothing to weigh or to remember.
          if (isSingle && position + i >= innerStart && position + i < innerEnd) {
            states[STATES * (position + i) + state]++
          } else addBase(position + i, state, qualities?.[base + i] ?? 0)
        }
      } else if ((op === DELETION || op === INSERTION) && position > read.start) {
        const deleted = op === DELETION ? length : 0
        const inserted = op === INSERTION ? decodeText(letters, base, base + length) : ''
        for (let i = 0; i < deleted; i++) addBase(position + i, DELETED, NO_QUALITY)
        const indel = this.indelOf({ anchor: position - 1, deleted, inserted })
        indel.records.count++
        indel.records.starts += read.start
        indel.records.ends += read.end
        const spans = read.start <= indel.window[0] && read.end >= indel.window[1]
        const tip = tipAt(position, innerStart + 1)
        const earlier = molecule.indels.get(indel)
        molecule.indels.set(
          indel,
          earlier ? { spans: spans || earlier.spans, tip: earlier.tip && tip } : { spans, tip },
        )
      }
    }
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
    for (const id of new Set(aligned.map(({ contigId }) => contigId))) {
      this.contigs[id].add(aligned.filter(({ contigId }) => contigId === id))
    }
  }
}
