// This folder judges a file's calls. It has two starting points.
//
//   check-tags.ts   says whether the MM, ML and MN tags are valid. tag-checker.ts looks at each record.
//   validate.ts     measures accuracy where the true state is known. truth.ts reads the states, truth-counter.ts
//                   counts what the reads show there, and accuracy.ts works out the figures.

import { compareText } from '../../core/compare-text.ts'
import { checkOptionNames, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { ReadStream } from '../../io/bam/stream.ts'
import { compareCodes } from '../../modbam/codes.ts'
import type { RecordCounts } from '../reads/counts.ts'
import {
  type CheckTagsOptions,
  type ModificationKind,
  type TagCheckCounts,
  TagChecker,
  type TagErrorCount,
} from './tag-checker.ts'

/** How many records have an MM group with this head, such as `C+m?`. */
export interface GroupHeadCount {
  head: string
  records: number
}

/** The result of `checkTags`. */
export interface TagCheck {
  /** The number of records that were checked and are valid. */
  valid: number
  /** The number of records that were checked and are invalid or untagged. */
  invalid: number
  /** The commonest first. A record counts under its first error only. */
  errors: TagErrorCount[]
  /** The commonest first. A `?` group that lists no call does not count. */
  validHeads: GroupHeadCount[]
  /** The same for the records whose MM parses, but does not fit SEQ or ML. */
  invalidHeads: GroupHeadCount[]
  /** Each kind of call in the valid records, by strand, base and code. */
  modifications: ModificationKind[]
  /** The records that were checked, and those that were skipped. */
  report: Pick<RecordCounts, 'records' | 'counted' | 'skipped'>
}

const KNOWN_OPTIONS: KnownOptions<CheckTagsOptions> = { allowNonPrimary: true, mappedOnly: true, head: true }

function commonestFirst(counts: Record<string, number>): GroupHeadCount[] {
  const heads = Object.entries(counts).map(([head, records]) => ({ head, records }))
  return heads.sort((a, b) => b.records - a.records || compareText(a.head, b.head))
}

function compareKinds(a: ModificationKind, b: ModificationKind): number {
  return (
    compareText(a.strand, b.strand) ||
    compareText(a.base, b.base) ||
    compareCodes(a.code, b.code) ||
    compareText(a.mode, b.mode)
  )
}

/** Puts the counts of the whole input in order. */
export function finishTagCheck(counts: TagCheckCounts): TagCheck {
  const { records, counted, skipped } = counts.records
  const errors = [...counts.errors.values()].sort((a, b) => b.records - a.records || compareText(a.error, b.error))
  const invalid = errors.reduce((sum, error) => sum + error.records, 0)
  return {
    valid: counted - invalid,
    invalid,
    errors,
    validHeads: commonestFirst(counts.validHeads),
    invalidHeads: commonestFirst(counts.invalidHeads),
    modifications: [...counts.modifications.values()].sort(compareKinds),
    report: { records, counted, skipped },
  }
}

/**
 * Checks the MM, ML and MN tags of each primary record, as modkit's `check-tags` does. Invalid tags are a result here,
 * and are not thrown.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const { errors } = await checkTags(bam.reads())
 * for (const { error, records, firstRead } of errors) console.log(error, records, firstRead)
 */
export async function checkTags(reads: Items<Read>, options: CheckTagsOptions = {}): Promise<TagCheck> {
  checkOptionNames(options, KNOWN_OPTIONS, 'checkTags')
  checkWholeNumbers({ head: options.head }, 1)
  return finishTagCheck(await new TagChecker(options).check(ReadStream.from(reads).batches()))
}
