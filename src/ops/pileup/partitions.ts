import { shortestFloat } from '../../core/numbers.ts'
import type { Read } from '../../io/bam/read.ts'
import type { TagValue } from '../../io/bam/tags.ts'
import type { PileupOptions } from './options.ts'
import type { Partition } from './sites/site.ts'

const named = (name: string): Partition => ({ name, key: name })

export const PHASES: readonly Partition[] = ['hp1', 'hp2', 'combined'].map(named)
const [HP1, HP2, COMBINED] = PHASES
const BY_HAPLOTYPE = new Map([
  ['1', [HP1, COMBINED]],
  ['2', [HP2, COMBINED]],
])
const UNGROUPED = [named('ungrouped')]
const UNPHASED = [COMBINED]
const WHOLE = [undefined]

export const isUngrouped = (partitions: readonly unknown[]): boolean =>
  partitions === UNGROUPED || partitions === UNPHASED

function textOf(value: TagValue | undefined): string | undefined {
  if (typeof value === 'number' && !Number.isInteger(value) && Number.isFinite(value)) return shortestFloat(value)
  return value?.toString()
}

/** Gives the partitions that a read counts in. Without any, that is the one partition `undefined`. */
export function partitioner({
  phased,
  partitionTags = [],
}: PileupOptions): (read: Read) => readonly (Partition | undefined)[] {
  if (phased) return read => BY_HAPLOTYPE.get(`${read.tag('HP')}`) ?? UNPHASED
  if (partitionTags.length === 0) return () => WHOLE
  return read => {
    const values = partitionTags.map(tag => textOf(read.tag(tag)))
    if (values.every(value => value === undefined)) return UNGROUPED
    return [{ name: values.map(value => value ?? 'missing').join('_'), key: JSON.stringify(values) }]
  }
}
