import { INSPECT, labelled, shortList } from '../../core/inspect.ts'
import { type KnownOptions, refuseUnknown } from '../../core/known-options.ts'
import type { Notice } from '../../core/notices.ts'
import { type Items, Stream } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { ReadStream } from '../../io/bam/stream.ts'
import { toReference } from '../../modbam/alignment.ts'
import { ModDecoder } from '../../modbam/decoder.ts'
import { calledPositions, mlAtPositions } from '../../modbam/group-calls.ts'
import { type SkippedBaseRules, type SkippedBases, skippedBaseRules } from '../../modbam/skipped-bases.ts'
import type { Op } from '../pipe.ts'
import { noteTags, type RecordCounts, refuseFault } from '../reads/counts.ts'
import { DecodeWarnings } from './decode-warnings.ts'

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

  toJSON(): GroupKind & { positions: number[]; referencePositions: number[]; ml: number[] } {
    return {
      base: this.base,
      strand: this.strand,
      code: this.code,
      positions: Array.from(this.positions),
      referencePositions: Array.from(this.referencePositions),
      ml: Array.from(this.ml),
    }
  }

  /** @internal */
  [INSPECT](): object {
    const { base, strand, code, modifiedCount } = this
    const calls = this.ml.length
    return labelled('CallGroup', {
      base,
      strand,
      code,
      calls,
      modifiedCount,
      positions: shortList(this.positions, calls),
      referencePositions: shortList(this.referencePositions, calls),
      ml: shortList(this.ml, calls),
    })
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
  /** What the bases are that a group with neither `.` nor `?` skips. By default `unmodified`: calls with ML 0. */
  skippedBases?: SkippedBases
  /** Throw at the first read with invalid tags, instead of giving it without calls. */
  strict?: boolean
  /** Hears how many reads had no MM tag or an invalid one, once the last has been given out. */
  onReport?: (counts: TagCounts) => void
  /** Hears, at the same time, of calls that could not be placed, and of doubts about `skippedBases`. */
  onNotice?: (notice: Notice) => void
}

const KNOWN: KnownOptions<DecodeOptions> = { skippedBases: true, strict: true, onReport: true, onNotice: true }

/** nanalogue's order: a letter counts as its ASCII value. */
export const codeValue = (code: string): number => (/^\d/.test(code) ? Number(code) : code.charCodeAt(0))

const inOrder = (a: GroupKind, b: GroupKind): number =>
  a.base.charCodeAt(0) - b.base.charCodeAt(0) ||
  a.strand.charCodeAt(0) - b.strand.charCodeAt(0) ||
  codeValue(a.code) - codeValue(b.code)

function groupsOf(read: Read, { groups, groupCount }: ModDecoder, rules: SkippedBaseRules): CallGroup[] {
  const all: CallGroup[] = []
  for (const group of groups.slice(0, groupCount)) {
    const { head } = group
    const positions = calledPositions(read, group, rules)
    for (const [column, code] of head.codes.entries()) {
      const ml = mlAtPositions(read, group, column, positions)
      all.push(new CallGroup(read, { base: head.text[0], strand: head.opposite ? '-' : '+', code }, positions, ml))
    }
  }
  return all.sort(inOrder)
}

/** Gives each record with the calls of its MM and ML tags, as nanalogue reads them. */
export function decodeCalls(options: DecodeOptions = {}): Op<Items<Read>, Stream<Molecule>> {
  refuseUnknown(options, KNOWN, 'decodeCalls')
  const rules = skippedBaseRules(options.skippedBases)
  return reads =>
    new Stream(async function* () {
      const decoder = new ModDecoder()
      const counts: TagCounts = { untagged: 0, invalidTags: {} }
      const watcher = options.onNotice && new DecodeWarnings(rules)
      function decode(read: Read): Molecule {
        if (read.length === 0) {
          watcher?.addUndecoded(read)
          return { read, groups: [] }
        }
        const fault = decoder.decode(read)
        refuseFault(read, fault, options.strict)
        noteTags(counts, decoder.tags, fault)
        const groups = groupsOf(read, decoder, rules)
        watcher?.add(read, decoder)
        return { read, groups }
      }
      for await (const batch of ReadStream.from(reads).batches()) yield batch.map(decode)
      for (const message of watcher?.warnings() ?? []) options.onNotice?.({ level: 'warning', message })
      options.onReport?.(counts)
    })
}
