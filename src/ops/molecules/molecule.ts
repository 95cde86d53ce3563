// This folder works on single reads, by nanalogue's rules. Start here: `decodeCalls` turns each read into a `Molecule`,
// which is the read with its calls. filter-calls.ts and find-modified.ts filter molecules. windows.ts, call-table.ts,
// read-info.ts, read-table.ts and sequence-table.ts turn them into tables.

import { INSPECT, labelled, shortList } from '../../core/inspect.ts'
import type { Notice } from '../../core/notices.ts'
import { checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import { type Items, Stream } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { ReadStream } from '../../io/bam/stream.ts'
import { toReference } from '../../modbam/alignment.ts'
import { ModDecoder } from '../../modbam/decoder.ts'
import { groupCalls } from '../../modbam/group-calls.ts'
import { type SkippedBaseRules, type SkippedBases, skippedBaseRules } from '../../modbam/skipped-bases.ts'
import type { Op } from '../pipe.ts'
import { countTagProblems, type RecordCounts, throwIfStrict } from '../reads/counts.ts'
import { DecodeEvidenceCollector, decodeWarnings } from './decode-warnings.ts'

/** The least ML byte of a call that counts as modified. Each code is judged alone. */
export const MODIFIED_ML = 128

/** 1 if an ML byte is at least `MODIFIED_ML`, and otherwise 0. That is its top bit, so sums need no branch. */
export const modifiedBit = (ml: number): number => ml >> 7

/** The base, strand and code that some calls are about, as in `C+m`. */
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
  /** The ML byte of each call. */
  readonly ml: Uint8Array
  private readonly read: Read
  private cachedReferencePositions: Int32Array | undefined

  /** @internal */
  constructor(read: Read, { base, strand, code }: GroupKind, positions: Int32Array, ml: Uint8Array) {
    this.base = base
    this.strand = strand
    this.code = code
    this.positions = positions
    this.ml = ml
    this.read = read
  }

  /** The reference position of each call, or -1 for a base that is not aligned. */
  get referencePositions(): Int32Array {
    if (!this.cachedReferencePositions) {
      this.cachedReferencePositions = new Int32Array(this.positions.length)
      toReference(this.read, this.positions, this.positions.length, this.cachedReferencePositions)
    }
    return this.cachedReferencePositions
  }

  /** The number of calls with an ML byte of 128 or more. */
  get modifiedCount(): number {
    const { ml } = this
    let count = 0
    for (let i = 0; i < ml.length; i++) count += modifiedBit(ml[i])
    return count
  }

  /** The same group, with only the calls whose index passes. */
  filter(keep: (index: number) => boolean): CallGroup {
    const positions = this.positions.slice()
    const ml = this.ml.slice()
    let count = 0
    for (let i = 0; i < ml.length; i++) {
      if (!keep(i)) continue
      positions[count] = positions[i]
      ml[count] = ml[i]
      count++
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
  /** @internal The call filters that have been applied, which nanalogue prints beside its counts. */
  readonly filtered?: { rejectedMl?: readonly [number, number]; minBaseQuality?: number }
}

/** The numbers of reads with no MM tag, and with invalid tags. */
export type TagCounts = Pick<RecordCounts, 'untagged' | 'invalidTags'>

/** The options of `decodeCalls`. */
export interface DecodeOptions {
  /**
   * How to read the bases that a group with neither `.` nor `?` skips. The default, `unmodified`, gives calls with ML
   * 0.
   */
  skippedBases?: SkippedBases
  /** Throw at the first read with invalid tags, instead of giving it without calls. */
  strict?: boolean
  /** Called after the last read, with the numbers of reads that had no MM tag or an invalid one. */
  onReport?: (counts: TagCounts) => void
  /** Called after the last read, with warnings about calls that could not be placed and about `skippedBases`. */
  onNotice?: (notice: Notice) => void
}

const KNOWN_OPTIONS: KnownOptions<DecodeOptions> = { skippedBases: true, strict: true, onReport: true, onNotice: true }

/** The number by which nanalogue sorts a code: its ChEBI number, or the ASCII value of its letter. */
export const codeValue = (code: string): number => (/^\d/.test(code) ? Number(code) : code.charCodeAt(0))

const compareGroups = (a: GroupKind, b: GroupKind): number =>
  a.base.charCodeAt(0) - b.base.charCodeAt(0) ||
  a.strand.charCodeAt(0) - b.strand.charCodeAt(0) ||
  codeValue(a.code) - codeValue(b.code)

/** One `CallGroup` for each code of the read that `decoder` has just decoded. */
function groupsOf(read: Read, decoder: ModDecoder, rules: SkippedBaseRules | undefined): CallGroup[] {
  const groups: CallGroup[] = []
  for (const { head, strand, positions, codes } of groupCalls(read, decoder, rules)) {
    // The letter is taken from the text, so that U stays U.
    const base = head.text[0]
    for (const { code, ml } of codes) groups.push(new CallGroup(read, { base, strand, code }, positions, ml))
  }
  return groups.sort(compareGroups)
}

/**
 * @internal A function that decodes one read, and notes it in `counts` and in `collector`. Without `rules`, it gives
 * only the calls that MM lists.
 */
export function moleculeDecoder(
  rules: SkippedBaseRules | undefined,
  strict: boolean | undefined,
  counts: TagCounts,
  collector: DecodeEvidenceCollector | undefined,
): (read: Read) => Molecule {
  const decoder = new ModDecoder()
  return read => {
    if (read.length === 0) {
      collector?.addUndecoded(read)
      return { read, groups: [] }
    }
    const fault = decoder.decode(read)
    throwIfStrict(read, fault, strict)
    countTagProblems(counts, decoder.tags, fault)
    const groups = groupsOf(read, decoder, rules)
    collector?.add(read, decoder)
    return { read, groups }
  }
}

/**
 * Turns each read into a `Molecule`: the read with the calls of its MM and ML tags, as nanalogue reads them.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const molecules = pipe(bam.reads(), decodeCalls())
 * for await (const { read, groups } of molecules) console.log(read.name, groups[0]?.modifiedCount)
 */
export function decodeCalls(options: DecodeOptions = {}): Op<Items<Read>, Stream<Molecule>> {
  checkOptionNames(options, KNOWN_OPTIONS, 'decodeCalls')
  const rules = skippedBaseRules(options.skippedBases)
  return reads =>
    new Stream(async function* () {
      const counts: TagCounts = { untagged: 0, invalidTags: {} }
      const collector = options.onNotice && new DecodeEvidenceCollector()
      const decode = moleculeDecoder(rules, options.strict, counts, collector)
      for await (const batch of ReadStream.from(reads).batches()) yield batch.map(decode)
      const warnings = collector ? decodeWarnings(collector.take(), rules) : []
      for (const message of warnings) options.onNotice?.({ level: 'warning', message })
      options.onReport?.(counts)
    })
}
