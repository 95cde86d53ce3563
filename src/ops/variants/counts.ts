import { ALIGNS, DELETION, INSERTION, SOFT_CLIP, USES_QUERY, USES_REFERENCE } from '../../io/bam/cigar.ts'
import { SECONDARY } from '../../io/bam/flags.ts'
import { NO_QUALITY, type Read } from '../../io/bam/read.ts'
import { decodeText } from '../../io/bytes.ts'
import { BASE_OF } from '../motifs/stretches.ts'
import { Spans } from './spans.ts'

/** After A, C, G and T. */
export const DELETED = 4
export const STATES = 5
/** A shorter clip may be a few errors. */
const LEAST_CLIP = 12
const MAX_MARGIN = 25

/** It follows the base at `anchor`. */
export interface Change {
  anchor: number
  deleted: number
  inserted: string
}

export interface Indel extends Change {
  count: number
  /** An aligner clips, or misaligns, a read that ends inside this. */
  window: [start: number, end: number]
  /** Those of `count` that span it. */
  spanning: number
}

export const sizeOf = ({ deleted, inserted }: Change): number => deleted + inserted.length

/** A left-aligned indel and the repeat that it lies in, with a margin on each side. */
export function windowOf({ anchor, deleted, inserted }: Change, bases: string, margin: number): [number, number] {
  const unit = inserted || bases.slice(anchor + 1, anchor + 1 + deleted)
  let end = anchor + 1 + deleted
  for (let i = 0; bases[end] === unit[i % unit.length]; i++) end++
  return [Math.max(0, anchor + 1 - margin), Math.min(bases.length, end + margin)]
}

/** What the molecules say of one contig. */
export class ContigCounts {
  /** In upper case. */
  readonly bases: string
  /** At `STATES * position + state`. */
  readonly states: Int32Array
  readonly indels = new Map<string, Indel>()
  readonly spans = new Spans()
  /** By position: the records that are clipped just before it. */
  readonly clips = new Map<number, number>()

  constructor(bases: string) {
    this.bases = bases
    this.states = new Int32Array(STATES * bases.length)
  }

  /** Molecules with a base or a deletion there. */
  depthAt(position: number): number {
    const { states } = this
    const at = STATES * position
    return states[at] + states[at + 1] + states[at + 2] + states[at + 3] + states[at + DELETED]
  }

  /** The records of one molecule, which counts once at a position. It has an indel if any of them shows it. */
  add(records: readonly Read[]): void {
    const said = records.length > 1 ? new Map<number, number>() : undefined
    const found = new Map<Indel, boolean>()
    for (const [i, read] of records.entries()) {
      for (const indel of this.walk(read, said))
        found.set(indel, found.get(indel) || (read.start <= indel.window[0] && read.end >= indel.window[1]))
      this.spans.add(read.start, read.end, 1)
      const earlier = records.slice(0, i).find(({ start, end }) => start < read.end && read.start < end)
      if (earlier) this.spans.add(Math.max(read.start, earlier.start), Math.min(read.end, earlier.end), -1)
    }
    for (const [indel, spans] of found) {
      indel.count++
      indel.spanning += Number(spans)
    }
  }

  private indelOf(anchor: number, deleted: number, inserted: string): Indel {
    const key = `${anchor} ${deleted} ${inserted}`
    const known = this.indels.get(key)
    if (known) return known
    const change = { anchor, deleted, inserted }
    // A gap pays for itself only after about as many matches as it is long.
    const window = windowOf(change, this.bases, Math.min(MAX_MARGIN, 4 + sizeOf(change)))
    const indel = { anchor, deleted, inserted, count: 0, window, spanning: 0 }
    this.indels.set(key, indel)
    return indel
  }

  /** `said` has, by position, the quality and state that the molecule has given so far. A surer one replaces it. */
  private walk(read: Read, said: Map<number, number> | undefined): Indel[] {
    const [{ view, letters, qualities }, { states }] = [read, this]
    const indels: Indel[] = []
    function note(position: number, state: number, quality: number): void {
      const earlier = said?.get(position)
      if (earlier !== undefined) {
        if (earlier >> 3 >= quality) return
        states[STATES * position + (earlier & 7)]--
      }
      said?.set(position, (quality << 3) | state)
      states[STATES * position + state]++
    }
    for (let at = read.cigarAt, position = read.start, base = 0; at < read.cigarEnd; at += 4) {
      const word = view.getUint32(at, true)
      const [op, length] = [word & 15, word >>> 4]
      if ((ALIGNS >> op) & 1) {
        for (let i = 0; i < length; i++) {
          const state = BASE_OF[letters[base + i]]
          if (state >= 0 && said) note(position + i, state, qualities?.[base + i] ?? 0)
          else if (state >= 0) states[STATES * (position + i) + state]++
        }
      } else if ((op === DELETION || op === INSERTION) && position > read.start) {
        const [deleted, inserted] = op === DELETION ? [length, ''] : [0, decodeText(letters, base, base + length)]
        for (let i = 0; i < deleted; i++) note(position + i, DELETED, NO_QUALITY)
        indels.push(this.indelOf(position - 1, deleted, inserted))
      } else if (op === SOFT_CLIP && length >= LEAST_CLIP) this.clips.set(position, (this.clips.get(position) ?? 0) + 1)
      if ((USES_REFERENCE >> op) & 1) position += length
      if ((USES_QUERY >> op) & 1) base += length
    }
    return indels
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
    for (const id of new Set(aligned.map(({ contigId }) => contigId)))
      this.contigs[id].add(aligned.filter(({ contigId }) => contigId === id))
  }
}
