// A list of read names that fits only in part often belongs to another run, or names reads from before they were split.

import { quote } from '../../core/errors.ts'
import { withCommas } from '../../core/numbers.ts'
import type { Read } from '../../io/bam/read.ts'
import type { RecordCounts } from './counts.ts'
import type { FilterName, ReadFilter } from './filter.ts'

/** Adds a record's name to `foundIds` if the filter lists it, whether or not the record passes the other tests. */
export function noteFoundId(
  foundIds: string[],
  tests: readonly [FilterName, (read: Read) => boolean][],
  read: Read,
): void {
  for (const [name, passes] of tests) {
    if (name === 'readIds' && passes(read)) foundIds.push(read.name)
  }
}

/** Adds the names that were found in one part of the input to `total`. They may be too many to spread into a call. */
export function addFoundIds(total: string[], part: readonly string[]): void {
  for (const name of part) total.push(name)
}

/** A warning if some records were used, but some of the filter's names were in none of the records that were read. */
export function missingIdsWarning(
  filter: ReadFilter | undefined,
  foundIds: readonly string[],
  { counted }: RecordCounts,
): string | undefined {
  // A shard that an earlier release stored has counted records, but none of their names.
  if (!filter?.readIds || counted === 0 || foundIds.length < counted) return undefined
  const missing = new Set(filter.readIds)
  const listed = missing.size
  for (const name of foundIds) missing.delete(name)
  if (missing.size === 0) return undefined
  const [example] = missing
  const share = `${withCommas(missing.size)} of the ${withCommas(listed)} listed read names`
  return `${share} ${missing.size === 1 ? 'was' : 'were'} not found in the records that were read, such as ${quote(example)}.`
}
