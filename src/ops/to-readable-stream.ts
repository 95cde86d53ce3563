import { badOption } from '../core/errors.ts'
import { describeValue, isObject } from '../core/item-kind.ts'

/**
 * Any of our streams as a web stream, as in `new Response(toReadableStream(bytes))`. It reads only as fast as it is
 * read, and cancelling it stops the pipeline once the item under way is done. Only an abort signal stops it sooner.
 */
export function toReadableStream<Item>(items: AsyncIterable<Item>): ReadableStream<Item> {
  if (!(isObject(items) && Symbol.asyncIterator in items)) {
    throw badOption(`toReadableStream takes a stream, but was given ${describeValue(items)}`)
  }
  const iterator = items[Symbol.asyncIterator]()
  let state: 'idle' | 'pulling' | 'cancelled' = 'idle'
  const isCancelled = (): boolean => state === 'cancelled'
  return new ReadableStream<Item>(
    {
      async pull(controller) {
        state = 'pulling'
        const next = await iterator.next()
        if (isCancelled()) return
        state = 'idle'
        if (next.done) controller.close()
        else controller.enqueue(next.value)
      },
      async cancel() {
        const isBusy = state === 'pulling'
        state = 'cancelled'
        const stopping = iterator.return?.()
        // A generator finishes its current item before it stops, which may take long, so that is not waited for.
        if (isBusy) stopping?.catch(() => {})
        else await stopping
      },
    },
    { highWaterMark: 0 },
  )
}
