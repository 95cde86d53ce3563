import { countWithNoun } from '../../core/numbers.ts'
import { flagOf, optionName } from '../../core/option-spelling.ts'
import type { Read } from '../../io/bam/read.ts'
import { incrementCount, type RecordCounts, SKIP_REASONS, type SkipReason } from './counts.ts'
import type { FilterName } from './filter.ts'

// When no record is left, the user needs to know which filter or rule removed them.

/** How many records each filter refused. A record counts for every filter that it fails. */
export type Refusals = Partial<Record<FilterName, number>>

/**
 * Counts the filters that a read fails. It is needed only until a record is used, since there is no warning after
 * that.
 */
export function noteRefusals(
  refusals: Refusals,
  tests: readonly [FilterName, (read: Read) => boolean][],
  read: Read,
): void {
  for (const [name, passes] of tests) {
    if (!passes(read)) incrementCount(refusals, name)
  }
}

/** Adds the refusals of one part of the input to `total`. */
export function addRefusals(total: Refusals, part: Refusals): void {
  for (const [name, count] of Object.entries(part)) incrementCount(total, name as FilterName, count)
}

/** The flags that are not their option's name with dashes, or have a short form that other tools use otherwise. */
const FLAGS: Partial<Record<FilterName, string>> = {
  minMapq: '--mapq-filter',
  excludeMapqUnavailable: '--exclude-mapq-unavail',
  requireFlags: '-f (--require-flags)',
  excludeFlags: '-F (--exclude-flags)',
  types: '--read-filter',
  covering: '--full-region',
  readIds: '--read-id or --read-id-list',
  sampleFraction: '-s (--sample-fraction)',
}

const REQUIRE_FLAGS_HINT =
  " Here -f keeps only the records that have these SAM flags, as in samtools; it is not modkit's --sampling-frac. Leave it out to use every read, or give -s for a share of them."

/** Names the filters that each refused all the filtered records, or else every filter that refused any. */
function describeFilters(refusals: Refusals, filtered: number): string {
  const entries = Object.entries(refusals) as [FilterName, number][]
  const refusingAll = entries.filter(([, refused]) => refused === filtered)
  const names = (refusingAll.length > 0 ? refusingAll : entries).map(([name]) => name).sort()
  return `left out by ${names.map(name => optionName(name, FLAGS[name] ?? flagOf(name))).join(' and ')}`
}

/** A warning if there were records and none of them was used. */
export function nothingLeftWarning(counts: RecordCounts, refusals: Refusals): string | undefined {
  const { records, skipped } = counts
  if (records === 0 || counts.counted > 0) return undefined
  const reasons = (Object.keys(SKIP_REASONS) as SkipReason[]).flatMap(reason => {
    const count = skipped[reason]
    if (!count) return []
    const knowsFilters = reason === 'filtered' && Object.keys(refusals).length > 0
    return `${count} ${knowsFilters ? describeFilters(refusals, count) : SKIP_REASONS[reason]}`
  })
  const all = records === 1 ? 'the only record was' : `all ${countWithNoun(records, 'record')} were`
  const hint = refusals.requireFlags === skipped.filtered && refusals.requireFlags ? REQUIRE_FLAGS_HINT : ''
  return `${all} skipped: ${reasons.join('; ')}.${hint}`
}
