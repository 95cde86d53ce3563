// Makes two samples of one BAM, by two values of a tag.

import { badOption, ModstreamError, quote } from '../../../core/errors.ts'
import { optionName } from '../../../core/option-spelling.ts'
import type { Read } from '../../../io/bam/read.ts'
import type { Passes } from '../../calling/passes.ts'
import { isUngrouped, partitioner } from '../../pileup/partitions.ts'
import type { PileupScope } from '../../pileup/scope.ts'
import { SiteBatch } from '../../pileup/sites/site.ts'

const HAPLOTYPE_TAG = 'HP'
const HAPLOTYPES = ['1', '2']
const MAX_LISTED_VALUES = 8

/** Returns a function that gives a read's value of the scope's partition tag, spelled as the pileup spells it. */
export function tagValueReader(scope: PileupScope): (read: Read) => string | undefined {
  const partitionsOf = partitioner(scope.settings.options)
  return read => {
    const partitions = partitionsOf(read)
    return isUngrouped(partitions) ? undefined : partitions[0]?.name
  }
}

/** The values that the counted reads have. The search ends as soon as all of `wanted` have been seen. */
async function valuesOfTag(passes: Passes, scope: PileupScope, wanted?: readonly string[]): Promise<string[]> {
  const tagValueOf = tagValueReader(scope)
  const values = new Set<string>()
  for await (const batch of passes.read({ intervalsOn: scope.intervalsOn })) {
    for (const read of batch) {
      const value = scope.holds(read) && !scope.skipReason(read, false) ? tagValueOf(read) : undefined
      if (value !== undefined && (values.size <= MAX_LISTED_VALUES || wanted?.includes(value))) values.add(value)
    }
    if (wanted ? wanted.every(value => values.has(value)) : values.size > MAX_LISTED_VALUES) break
  }
  return [...values].sort()
}

/** The two values to compare: those that were given, or haplotypes 1 and 2, or else the only two that there are. */
export async function findTagValues(
  passes: Passes,
  scope: PileupScope,
  tag: string,
  given: readonly string[] | undefined,
): Promise<readonly string[]> {
  const { file } = scope.origin
  if (!passes.readSource?.rereadable) {
    throw badOption(`${optionName('byTag')} reads the BAM more than once, and ${file} is a stream`, 'Give a file.')
  }
  const wanted = given ?? (tag === HAPLOTYPE_TAG ? HAPLOTYPES : undefined)
  const values = await valuesOfTag(passes, scope, wanted)
  const missing = wanted?.find(value => !values.includes(value))
  if (missing === undefined && (wanted || values.length === 2)) return wanted ?? values
  if (values.length === 0) {
    const remedy =
      tag === HAPLOTYPE_TAG ? 'Tag the reads with their haplotypes first, as whatshap haplotag does.' : undefined
    throw new ModstreamError('bad-input', `none of the reads to be compared has the tag ${tag}`, { file, remedy })
  }
  const more = values.length > MAX_LISTED_VALUES ? ' and more' : ''
  const listed = `${values.slice(0, MAX_LISTED_VALUES).map(quote).join(', ')}${more}`
  const problem =
    missing === undefined
      ? `the tag ${tag} does not have exactly two values`
      : `none of the reads to be compared has the value ${quote(missing)} of the tag ${tag}`
  const choice = values.length > 1 ? ` Name two with ${optionName('tagValues')}.` : ''
  throw new ModstreamError('bad-input', problem, { file, remedy: `The reads have ${listed}.${choice}` })
}

/** One stream of sites for each of some partitions, from a single pileup. What one stream passes waits for its own. */
export function splitPartitions(
  batches: AsyncIterable<SiteBatch>,
  names: readonly string[],
): AsyncIterable<SiteBatch>[] {
  const iterator = batches[Symbol.asyncIterator]()
  const queues = new Map<string | undefined, SiteBatch[]>(names.map(name => [name, []]))
  let openStreams = names.length

  async function* streamOf(queue: SiteBatch[]): AsyncIterable<SiteBatch> {
    try {
      while (true) {
        while (queue.length > 0) yield* queue.splice(0)
        const next = await iterator.next()
        if (next.done) return yield* queue.splice(0)
        const { partition, rows, legend } = next.value
        queues.get(partition)?.push(new SiteBatch(rows.slice(), legend))
      }
    } finally {
      openStreams--
      if (openStreams === 0) await iterator.return?.()
    }
  }
  return [...queues.values()].map(streamOf)
}
