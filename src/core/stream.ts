import { INSPECT, labelled } from './inspect.ts'
import { checkItem, checkIterable, type ItemKind } from './item-kind.ts'

/** Anything that an op takes. */
export type Items<Item> = AsyncIterable<Item> | Iterable<Item>

/**
 * The result of an op: items that can be iterated one at a time, or faster in batches.
 *
 * @example
 * for await (const read of bam.reads()) console.log(read.name)
 * for await (const batch of bam.reads().batches()) console.log(batch.length)
 */
export class Stream<Item, Batch extends Iterable<Item> = Item[]> implements AsyncIterable<Item> {
  private readonly open: () => AsyncIterable<Batch>

  /** @internal */
  constructor(open: () => AsyncIterable<Batch>) {
    this.open = open
  }

  /** Iterates in batches, which avoids an await for each item. */
  batches(): AsyncIterable<Batch> {
    return this.open()
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Item> {
    for await (const batch of this.open()) {
      for (const item of batch) yield item
    }
  }

  /** Says what kind of stream this is. To serialise its items, iterate it. */
  toJSON(): { stream: string } {
    return { stream: 'items' }
  }

  /** @internal */
  [INSPECT](): object {
    const { stream, ...details } = this.toJSON()
    return labelled(`Stream of ${stream}`, details)
  }
}

/** @internal The batches of a `Stream`. Any other iterable, such as a user's op, gives batches of one item. */
export async function* batchesOf<Item>(items: Items<Item>): AsyncIterable<Item[]> {
  if (items instanceof Stream) {
    for await (const batch of items.batches()) yield Array.isArray(batch) ? batch : [...batch]
  } else {
    for await (const item of items) yield [item]
  }
}

/**
 * @internal As `batchesOf`, but throws at an item of another kind. A stream of ours holds one kind, so only the first
 * item of each batch is looked at.
 */
export async function* checkedBatches<Item>(items: Items<Item>, kind: ItemKind): AsyncIterable<Item[]> {
  checkIterable(items, kind)
  for await (const batch of batchesOf(items)) {
    if (batch.length > 0) checkItem(batch[0], kind)
    yield batch
  }
}

/** @internal Applies a function to each item, a batch at a time. */
export function mapItems<In, Out>(items: Items<In>, change: (item: In) => Out): Stream<Out> {
  return new Stream(async function* () {
    for await (const batch of batchesOf(items)) yield batch.map(item => change(item))
  })
}

/** @internal Filters each batch, and drops the batches that become empty. */
export async function* filterBatches<Item>(
  batches: AsyncIterable<Item[]>,
  keep: (item: Item) => boolean,
): AsyncIterable<Item[]> {
  for await (const batch of batches) {
    const kept = batch.filter(item => keep(item))
    if (kept.length > 0) yield kept
  }
}
