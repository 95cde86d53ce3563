import type { Read } from '../../io/bam/read.ts'
import { refuseUnknown } from '../../io/known-options.ts'
import { batchesOf, type Items, Stream } from '../../io/stream.ts'
import { toReference } from '../../modbam/alignment.ts'
import { ModDecoder } from '../../modbam/decoder.ts'
import { occurrences } from '../../modbam/implied.ts'
import type { Op } from '../pipe.ts'
import { noteTags, type RecordCounts, refuseFault } from '../reads/counts.ts'

/** The least ML byte of a call that counts as modified. Each code is judged alone. */
export const MODIFIED_ML = 128

/** What an MM group, or one code of it, is about. */
export interface GroupKind {
  /** As MM writes it: A, C, G, N, T or U. */
  readonly base: string
  /** `-` means that the calls are on the complementary base of the other strand. */
  readonly strand: '+' | '-'
  /** A letter or a ChEBI number. */
  readonly code: string
}

/** One code's calls along one read. The bases that an implicit group does not list are calls too, with ML 0. */
export class CallGroup implements GroupKind {
  readonly base: string
  readonly strand: '+' | '-'
  readonly code: string
  /** 0-based and rising, along `read.sequence`. */
  readonly positions: Int32Array
  readonly ml: Uint8Array
  private readonly read: Read
  private mapped: Int32Array | undefined

  /** @internal */
  constructor(read: Read, { base, strand, code }: GroupKind, positions: Int32Array, ml: Uint8Array) {
    this.base = base
    this.strand = strand
    this.code = code
    this.positions = positions
    this.ml = ml
    this.read = read
  }

  /** -1 for a base that is not aligned. */
  get referencePositions(): Int32Array {
    if (!this.mapped) {
      this.mapped = new Int32Array(this.positions.length)
      toReference(this.read, this.positions, this.positions.length, this.mapped)
    }
    return this.mapped
  }

  /** The calls with an ML byte of 128 or more. */
  get modifiedCount(): number {
    const { ml } = this
    let count = 0
    for (let i = 0; i < ml.length; i++) count += ml[i] >> 7
    return count
  }

  /** The same group, with only the calls whose index passes. */
  filter(keep: (index: number) => boolean): CallGroup {
    const [positions, ml] = [this.positions.slice(), this.ml.slice()]
    let count = 0
    for (let i = 0; i < ml.length; i++) {
      if (!keep(i)) continue
      positions[count] = positions[i]
      ml[count++] = ml[i]
    }
    return new CallGroup(this.read, this, positions.subarray(0, count), ml.subarray(0, count))
  }
}

/** A record with its calls. */
export interface Molecule {
  readonly read: Read
  /** By base, strand (`+` first) and code. Empty if the read has no MM tag, or an invalid one. */
  readonly groups: readonly CallGroup[]
  /** @internal What the call filters have been, which nanalogue repeats beside its counts. */
  readonly filtered?: { rejectedMl?: readonly [number, number]; minBaseQuality?: number }
}

export type TagCounts = Pick<RecordCounts, 'untagged' | 'invalidTags'>

export interface DecodeOptions {
  /** Throw at the first read with invalid tags, instead of giving it without calls. */
  strict?: boolean
  /** Hears how many reads had no MM tag or an invalid one, once the last has been given out. */
  onReport?: (counts: TagCounts) => void
}

/** nanalogue's order: a letter counts as its ASCII value. */
export const codeValue = (code: string): number => (/^\d/.test(code) ? Number(code) : code.charCodeAt(0))

const inOrder = (a: GroupKind, b: GroupKind): number =>
  a.base.charCodeAt(0) - b.base.charCodeAt(0) ||
  a.strand.charCodeAt(0) - b.strand.charCodeAt(0) ||
  codeValue(a.code) - codeValue(b.code)

function groupsOf(read: Read, { groups, groupCount }: ModDecoder): CallGroup[] {
  const all: CallGroup[] = []
  for (const { head, positions: listed, count, mlAt, mlStep } of groups.slice(0, groupCount)) {
    const positions = head.mode === '?' ? listed.slice(0, count) : occurrences(head.base, read.reverse)
    for (const [column, code] of head.codes.entries()) {
      const ml = new Uint8Array(positions.length)
      for (let i = 0, at = 0; i < count; i++) {
        while (positions[at] < listed[i]) at++
        ml[at] = read.bytes[mlAt + i * mlStep + column]
      }
      all.push(new CallGroup(read, { base: head.text[0], strand: head.opposite ? '-' : '+', code }, positions, ml))
    }
  }
  return all.sort(inOrder)
}

/** Gives each record with the calls of its MM and ML tags, as nanalogue reads them. */
export function decodeCalls(options: DecodeOptions = {}): Op<Items<Read>, Stream<Molecule>> {
  refuseUnknown(options, { strict: true, onReport: true }, 'decodeCalls')
  return reads =>
    new Stream(async function* () {
      const decoder = new ModDecoder()
      const counts: TagCounts = { untagged: 0, invalidTags: {} }
      function decode(read: Read): Molecule {
        if (read.length === 0) return { read, groups: [] }
        const fault = decoder.decode(read)
        refuseFault(read, fault, options.strict)
        noteTags(counts, decoder.tags, fault)
        return { read, groups: groupsOf(read, decoder) }
      }
      for await (const batch of batchesOf(reads)) yield batch.map(decode)
      options.onReport?.(counts)
    })
}
