import { ALIGNS, DELETION, INSERTION, USES_QUERY, USES_REFERENCE } from '../../io/bam/cigar.ts'
import { SECONDARY } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { decodeText } from '../../io/bytes.ts'
import { BASE_OF } from '../motifs/stretches.ts'

/** After A, C, G and T. */
export const DELETED = 4
export const STATES = 5

/** It follows the base at `anchor`. */
export interface Indel {
  anchor: number
  deleted: number
  inserted: string
  count: number
}

/** What the molecules say of one contig. */
export class ContigCounts {
  /** At `STATES * position + state`. */
  readonly states: Int32Array
  readonly indels = new Map<string, Indel>()

  constructor(length: number) {
    this.states = new Int32Array(STATES * length)
  }

  /** Molecules with a base or a deletion there. */
  depthAt(position: number): number {
    const [{ states }, at] = [this, STATES * position]
    return states[at] + states[at + 1] + states[at + 2] + states[at + 3] + states[at + DELETED]
  }
}

/** A record shows that there is no indel only if it reaches this far past the place. */
export const INDEL_MARGIN = 2

/** Counts bases and indels. A molecule counts once at a position, however many of its records cover it. */
export class BaseCounts {
  /** By the contigs' numbers. */
  readonly contigs = new Map<number, ContigCounts>()

  /** `records` are all those of one read or pair. */
  add(records: readonly Read[]): void {
    const aligned = records.filter(read => read.mapped && !(read.flag & SECONDARY) && read.length > 0)
    const overlaps = (a: Read, b: Read): boolean =>
      a !== b && a.contigId === b.contigId && a.start < b.end && b.start < a.end
    const shared = aligned.some(read => aligned.some(other => overlaps(read, other)))
      ? new Map<number, Map<number, number>>()
      : undefined
    const seen = new Set<string>()
    for (const [i, read] of aligned.entries()) {
      const counts =
        this.contigs.get(read.contigId) ?? new ContigCounts(read.origin.header.contigs[read.contigId].length)
      this.contigs.set(read.contigId, counts)
      const said = shared?.set(read.contigId, shared.get(read.contigId) ?? new Map()).get(read.contigId)
      for (const indel of this.walk(read, counts.states, said)) {
        const { anchor, deleted, inserted } = indel
        const key = `${anchor} ${deleted} ${inserted}`
        const spans = (other: Read): boolean =>
          overlaps(read, other) && other.start <= anchor - INDEL_MARGIN && other.end > anchor + deleted + INDEL_MARGIN
        if (seen.has(key) || aligned.slice(0, i).some(spans)) continue
        seen.add(key)
        const sum = counts.indels.get(key) ?? indel
        counts.indels.set(key, sum)
        sum.count++
      }
    }
  }

  /** `said` has, by position, the quality and state that the molecule has given so far. A surer base replaces it. */
  private walk(read: Read, states: Int32Array, said: Map<number, number> | undefined): Indel[] {
    const { view, letters, qualities } = read
    const indels: Indel[] = []
    function note(position: number, state: number, quality: number): void {
      const earlier = said?.get(position)
      if (earlier !== undefined) {
        if (earlier >> 3 >= quality || (earlier & 7) === DELETED || state === DELETED) return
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
        for (let i = 0; i < deleted; i++) note(position + i, DELETED, 0)
        indels.push({ anchor: position - 1, deleted, inserted, count: 0 })
      }
      if ((USES_REFERENCE >> op) & 1) position += length
      if ((USES_QUERY >> op) & 1) base += length
    }
    return indels
  }
}
