import { shortestFloat } from '../../core/numbers.ts'
import type { Read } from '../../io/bam/read.ts'
import type { TagValue } from '../../io/bam/tags.ts'
import type { PileupOptions } from './options.ts'
import type { Partition } from './sites/site.ts'

const namedPartition = (name: string): Partition => ({ name, key: name })

const HP1 = namedPartition('hp1')
const HP2 = namedPartition('hp2')
const COMBINED = namedPartition('combined')

/** The partitions of a phased pileup. */
export const PHASES: readonly Partition[] = [HP1, HP2, COMBINED]

const BY_HAPLOTYPE = new Map([
  ['1', [HP1, COMBINED]],
  ['2', [HP2, COMBINED]],
])
const UNGROUPED = [namedPartition('ungrouped')]
const UNPHASED = [COMBINED]
const UNPARTITIONED = [undefined]

/** Whether a result of `partitioner` is that of a read which lacks the tags to partition by. */
export const isUngrouped = (partitions: readonly unknown[]): boolean =>
  partitions === UNGROUPED || partitions === UNPHASED

function tagText(value: TagValue | undefined): string | undefined {
  if (typeof value === 'number' && !Number.isInteger(value) && Number.isFinite(value)) return shortestFloat(value)
  return value?.toString()
}

/**
 * Returns a function that lists the partitions in which a read counts. If the options ask for no partitions, every read
 * counts in the one partition `undefined`.
 */
export function partitioner({
  phased,
  partitionTags = [],
}: PileupOptions): (read: Read) => readonly (Partition | undefined)[] {
  if (phased) return read => BY_HAPLOTYPE.get(`${read.tag('HP')}`) ?? UNPHASED
  if (partitionTags.length === 0) return () => UNPARTITIONED
  return read => {
    const values = partitionTags.map(tag => tagText(read.tag(tag)))
    if (values.every(value => value === undefined)) return UNGROUPED
    return [{ name: values.map(value => value ?? 'missing').join('_'), key: JSON.stringify(values) }]
  }
}
