/**
 * Any of our streams as a web stream, as in `new Response(toReadableStream(bytes))`. It reads only as fast as it is
 * read, and cancelling it stops the pipeline.
 */
export function toReadableStream<Item>(items: AsyncIterable<Item>): ReadableStream<Item> {
  const iterator = items[Symbol.asyncIterator]()
  let cancelled = false
  return new ReadableStream<Item>(
    {
      async pull(controller) {
        const next = await iterator.next()
        if (cancelled) return
        if (next.done) controller.close()
        else controller.enqueue(next.value)
      },
      async cancel() {
        cancelled = true
        await iterator.return?.()
      },
    },
    { highWaterMark: 0 },
  )
}
