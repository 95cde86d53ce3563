// One progress bar for all the samples of `dmr`.

import type { Chunks } from '../../core/bytes.ts'
import type { Progress } from '../../io/bam/file.ts'
import { PeekableSource } from '../../io/source/peekable.ts'
import type { ByteSource } from '../../io/source/source.ts'
import type { JobListener } from '../inputs.ts'

/** Returns a listener for each of several inputs, whose progress is reported as one. */
export function sharedProgress(listener: JobListener): () => JobListener['onProgress'] {
  const all: Progress[] = []
  return () => {
    const index = all.push({ bytes: 0, totalBytes: undefined }) - 1
    return own => {
      if (!own.sampling) all[index] = own
      const bytes = all.reduce((sum, each) => sum + each.bytes, 0)
      const totalBytes = all.reduce((sum, each) => sum + (each.totalBytes ?? Number.NaN), 0)
      listener.onProgress({ ...own, bytes, totalBytes: totalBytes || undefined })
    }
  }
}

/** The same source, which reports how far its first pass has come. A later pass only lists its contigs. */
export function withProgress(source: PeekableSource, { onProgress, onNotice }: JobListener): PeekableSource {
  let hasBegunPass = false

  async function* reporting(start: number): Chunks {
    let bytes = start
    for await (const chunk of source.read(start)) {
      bytes += chunk.length
      onProgress({ bytes, totalBytes: source.size })
      yield chunk
    }
  }

  const watched: ByteSource = {
    name: source.name,
    access: source.access,
    remote: source.remote,
    get size() {
      return source.size
    },
    sibling: source.sibling,
    read(start, end = Infinity) {
      if (hasBegunPass || end !== Infinity) return source.read(start, end)
      hasBegunPass = true
      return reporting(start)
    },
    close: () => source.close(),
  }
  onProgress({ bytes: 0, totalBytes: source.size })
  return new PeekableSource(watched, { onNotice })
}
