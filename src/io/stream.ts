/** Anything that an op takes. */
export type Items<Item> = AsyncIterable<Item> | Iterable<Item>

/** Items, one at a time or in batches. */
export class Stream<Item, Batch extends Iterable<Item> = Item[]> implements AsyncIterable<Item> {
  private readonly open: () => AsyncIterable<Batch>

  /** @internal */
  constructor(open: () => AsyncIterable<Batch>) {
    this.open = open
  }

  /** The same items at one promise for many. */
  batches(): AsyncIterable<Batch> {
    return this.open()
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Item> {
    for await (const batch of this.open()) for (const item of batch) yield item
  }
}

/** @internal A stream's own batches, or, behind an op of the user's, batches of one. */
export async function* batchesOf<Item>(items: Items<Item>): AsyncIterable<Item[]> {
  if (!(items instanceof Stream)) for await (const item of items) yield [item]
  else for await (const batch of items.batches()) yield Array.isArray(batch) ? batch : [...batch]
}

/** @internal */
export function mapItems<In, Out>(items: Items<In>, change: (item: In) => Out): Stream<Out> {
  return new Stream(async function* () {
    for await (const batch of batchesOf(items)) yield batch.map(item => change(item))
  })
}

/** @internal */
export async function* keeping<Item>(
  batches: AsyncIterable<Item[]>,
  keep: (item: Item) => boolean,
): AsyncIterable<Item[]> {
  for await (const batch of batches) {
    const kept = batch.filter(item => keep(item))
    if (kept.length > 0) yield kept
  }
}
