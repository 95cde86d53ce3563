import { decodeText, startsWith } from '../../core/bytes.ts'
import { DUPLICATE, isPrimary } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { ARRAY_HEADER_BYTES, STRING, TAG_HEADER_BYTES, TYPE_OFFSET, tagKey } from '../../io/bam/tags.ts'
import { BASES, type Base } from '../../modbam/bases.ts'
import { OVERFULL } from '../../modbam/call-classifier.ts'
import { callRules } from '../../modbam/call-rules.ts'
import { ReadCalls } from '../../modbam/calls.ts'
import { parseGroupHead } from '../../modbam/group-head.ts'
import { TAG_FAULTS, type TagFault } from '../../modbam/tags.ts'
import { NO_THRESHOLDS } from '../../modbam/thresholds.ts'
import type { Track } from '../../modbam/track.ts'
import { DecisionsByTrack } from '../extract/decisions-by-track.ts'
import {
  addRecordCounts,
  countRecord,
  incrementCount,
  nonPrimaryReason,
  noRecords,
  type RecordCounts,
  type SkipReason,
} from '../reads/counts.ts'
import { namedTests, type ReadFilter, readTest } from '../reads/filter.ts'
import { addFoundIds, noteFoundId } from '../reads/missing-ids.ts'
import { addRefusals, noteRefusals, type Refusals } from '../reads/nothing-left.ts'

/** The options of `checkTags`. */
export interface CheckTagsOptions {
  /** Check secondary, supplementary and duplicate records too. */
  allowNonPrimary?: boolean
  /** Leave out unmapped records. */
  mappedOnly?: boolean
  /** Stop once this many records have been checked. */
  head?: number
}

/** What is wrong with a record's tags. The names are modkit's. */
export type TagError =
  | 'MM-tag-missing'
  | 'ML-tag-missing'
  | 'invalid-MM-tag'
  | 'invalid-ML-tag'
  | 'invalid-MN-tag'
  | 'non-primary-no-MN'
  | 'multiple-tag-instances'
  | 'conflict-explicit-prob-greater-than-one'

/** The records that have one error. */
export interface TagErrorCount {
  error: TagError
  records: number
  /** The name of the first of them. */
  firstRead: string
  /** What is wrong with that record, in words. */
  firstCause: string
}

/** One kind of call, and how many valid records have it. */
export interface ModificationKind {
  /** `-` means that the calls are on the complementary base of the other strand. */
  strand: '+' | '-'
  /** The base in the read as sequenced. U is given as T, and an `N` group is split by base. */
  base: Base
  code: string
  /** The flag of the code's MM group. */
  mode: '' | '.' | '?'
  records: number
}

/** What was found in some records, as plain data. */
export interface TagCheckCounts {
  records: RecordCounts
  refusals: Refusals
  /** The name of each record that the filter lists. */
  foundIds: string[]
  errors: Map<TagError, TagErrorCount>
  validHeads: Record<string, number>
  invalidHeads: Record<string, number>
  modifications: Map<string, ModificationKind>
}

interface Problem {
  error: TagError
  cause: string
  /** Whether the record's group heads are counted, which they are only if the fault lies in the calls themselves. */
  countsHeads?: true
}

const FAULT_ERRORS: Record<TagFault, TagError> = {
  staleLength: 'invalid-MN-tag',
  pastEnd: 'invalid-MM-tag',
  mlLength: 'invalid-ML-tag',
  withoutMl: 'ML-tag-missing',
  syntax: 'invalid-MM-tag',
  repeated: 'multiple-tag-instances',
}

function addCounted<Key, Item extends { records: number }>(items: Map<Key, Item>, key: Key, item: Item): void {
  const earlier = items.get(key)
  if (earlier) earlier.records += item.records
  else items.set(key, item)
}

/** Adds the counts of a later part of the input to `total`, and returns that. */
export function addTagCheckCounts(total: TagCheckCounts, part: TagCheckCounts): TagCheckCounts {
  addRecordCounts(total.records, part.records)
  addRefusals(total.refusals, part.refusals)
  addFoundIds(total.foundIds, part.foundIds)
  for (const [error, count] of part.errors) addCounted(total.errors, error, count)
  for (const [key, kind] of part.modifications) addCounted(total.modifications, key, kind)
  for (const [head, records] of Object.entries(part.validHeads)) incrementCount(total.validHeads, head, records)
  for (const [head, records] of Object.entries(part.invalidHeads)) incrementCount(total.invalidHeads, head, records)
  return total
}

const hasTag = (read: Read, name: string): boolean => read.findTag(tagKey(name)) >= 0

/** Whether a tag is there under both its final name and its name in the draft of the specification. */
function hasBothSpellings(read: Read): boolean {
  return (hasTag(read, 'Mm') && hasTag(read, 'MM')) || (hasTag(read, 'Ml') && hasTag(read, 'ML'))
}

/** The heads of the groups that can hold calls, from the text of an MM that the decoder refused. None if it does not parse. */
function headsInText(mm: string): string[] {
  const heads: string[] = []
  for (const group of mm.split(';').filter(Boolean)) {
    const [text, ...skips] = group.split(',')
    const head = parseGroupHead(text)
    if (!head || !skips.every(skip => /^\d+$/.test(skip))) return []
    if (head.mode !== '?' || skips.length > 0) heads.push(text)
  }
  return heads
}

/** Checks the tags of records. It may be used for one part of the input after another. */
export class TagChecker {
  private readonly options: CheckTagsOptions
  private readonly filter: ReadFilter
  private readonly calls = new ReadCalls(callRules({}))
  private readonly decisions = new DecisionsByTrack(NO_THRESHOLDS)

  constructor(options: CheckTagsOptions, filter: ReadFilter = {}) {
    this.options = options
    this.filter = filter
  }

  async check(reads: ReadBatches): Promise<TagCheckCounts> {
    const passesFilter = readTest(this.filter)
    const filterTests = namedTests(this.filter)
    const counts: TagCheckCounts = {
      records: noRecords(),
      refusals: {},
      foundIds: [],
      errors: new Map(),
      validHeads: {},
      invalidHeads: {},
      modifications: new Map(),
    }
    for await (const batch of reads) {
      for (const read of batch) {
        noteFoundId(counts.foundIds, filterTests, read)
        const reason = passesFilter(read) ? this.skipReason(read) : 'filtered'
        if (reason === 'filtered' && counts.records.counted === 0) noteRefusals(counts.refusals, filterTests, read)
        if (countRecord(counts.records, reason)) this.checkRecord(read, counts)
        if (counts.records.counted === this.options.head) return counts
      }
    }
    return counts
  }

  private skipReason(read: Read): SkipReason | undefined {
    if (this.options.mappedOnly && !read.mapped) return 'unmapped'
    if (this.options.allowNonPrimary) return undefined
    return nonPrimaryReason(read) ?? (read.flag & DUPLICATE ? 'duplicate' : undefined)
  }

  private checkRecord(read: Read, counts: TagCheckCounts): void {
    const problem = this.problemOf(read, this.calls.load(read))
    if (!problem) {
      this.countValidRecord(counts)
      return
    }
    const { error, cause, countsHeads } = problem
    addCounted(counts.errors, error, { error, records: 1, firstRead: read.name, firstCause: cause })
    if (!countsHeads) return
    const { mmAt, mmEnd } = this.calls.decoder.tags
    const heads = headsInText(decodeText(read.bytes, mmAt, mmEnd))
    for (const head of new Set(heads)) incrementCount(counts.invalidHeads, head)
  }

  /** The first thing that is wrong with the record that was loaded last. The tests are in modkit's order. */
  private problemOf(read: Read, fault: TagFault | undefined): Problem | undefined {
    const { tags } = this.calls.decoder
    if (!tags.present) return { error: 'MM-tag-missing', cause: 'the record has no MM tag' }
    if (read.bytes[tags.mmAt - TAG_HEADER_BYTES + TYPE_OFFSET] !== STRING) {
      return { error: 'invalid-MM-tag', cause: 'MM is not text (type Z)' }
    }
    if (!tags.hasMl) return { error: 'ML-tag-missing', cause: TAG_FAULTS.withoutMl }
    if (!startsWith(read.bytes, 'BC', tags.mlAt - ARRAY_HEADER_BYTES + TYPE_OFFSET)) {
      return { error: 'invalid-ML-tag', cause: 'ML is not an array of bytes (type B:C)' }
    }
    if (fault === 'staleLength') return { error: FAULT_ERRORS[fault], cause: TAG_FAULTS[fault] }
    if (!isPrimary(read) && !hasTag(read, 'MN')) {
      return { error: 'non-primary-no-MN', cause: 'a secondary or supplementary record needs MN to show that MM fits' }
    }
    if (fault === 'repeated' || hasBothSpellings(read)) {
      return { error: FAULT_ERRORS.repeated, cause: TAG_FAULTS.repeated }
    }
    if (fault) return { error: FAULT_ERRORS[fault], cause: TAG_FAULTS[fault], countsHeads: true }
    if (!this.calls.tracks.some(track => this.hasOverfullCall(track))) return undefined
    return {
      error: 'conflict-explicit-prob-greater-than-one',
      cause: 'the probabilities of one base sum to more than 1',
      countsHeads: true,
    }
  }

  private hasOverfullCall(track: Track): boolean {
    if (track.codes.length === 1) return false
    const decisions = this.decisions.of(track)
    for (let index = 0; index < track.count; index++) {
      if (decisions.outcomes[decisions.slotOf(index)] === OVERFULL) return true
    }
    return false
  }

  private countValidRecord(counts: TagCheckCounts): void {
    const { calls } = this
    const groups = calls.decoder.groups.slice(0, calls.decoder.groupCount)
    const heads = groups.filter(({ head, count }) => head.mode !== '?' || count > 0).map(({ head }) => head.text)
    for (const head of new Set(heads)) incrementCount(counts.validHeads, head)
    // Two groups may give the same kind, which counts once for the record.
    const kinds = new Map<string, ModificationKind>()
    for (const track of calls.tracks) {
      const strand = track.opposite ? '-' : '+'
      const base = BASES[track.readBase]
      for (const [index, { code, group }] of track.codes.entries()) {
        if (!calls.hasCalls(track, index)) continue
        const { mode } = groups[group].head
        kinds.set(`${base}${strand}${code}${mode}`, { strand, base, code, mode, records: 1 })
      }
    }
    for (const [key, kind] of kinds) addCounted(counts.modifications, key, kind)
  }
}
