// Sources give bytes from a file, a URL, a Blob, a stream or a file handle, all behind the `ByteSource` interface below.
// Read open.ts next: it turns what a user passes into a source. http/ reads URLs, buckets/ adds credentials to
// them, and ../node/file-source.ts reads local files.

import type { Chunks } from '../../core/bytes.ts'

/** Bytes from anywhere. The code that uses this interface is the same for files, URLs and streams. */
export interface ByteSource {
  /** The name to show in messages. It never contains a URL's query or password. */
  readonly name: string
  /**
   * How the bytes can be reached. For a URL, this and `size` are known only after the first read.
   * - `random`: reading from any offset is cheap.
   * - `sequential`: reading from an offset means reading everything before it.
   * - `once`: each read must start where the last one ended.
   */
  readonly access: 'random' | 'sequential' | 'once'
  readonly size: number | undefined
  /** Whether each read costs a round trip, so that fewer and larger ones are better. */
  readonly remote?: boolean
  /** Yields the bytes [start, end), or fewer where the data ends. A chunk is never overwritten later. */
  read(start: number, end?: number): Chunks
  /** Opens a file beside this one, such as its index. If there is none, this or the first read throws `not-found`. */
  sibling?(rename: (path: string) => string): Promise<ByteSource>
  close(): Promise<void>
}
