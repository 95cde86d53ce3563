import type { Chunks } from '../../core/bytes.ts'

/** Bytes from anywhere. Everything above this interface is the same for files, URLs and streams. */
export interface ByteSource {
  /** For messages: never holds a URL's query or password. */
  readonly name: string
  /**
   * `random`: reading from an offset is cheap. `sequential`: it costs reading all that lies before.
   * `once`: each read must start where the last one ended. A URL settles this, and `size`, with its first read.
   */
  readonly access: 'random' | 'sequential' | 'once'
  readonly size: number | undefined
  /** Whether each read costs a round trip, so that fewer and larger ones are better. */
  readonly remote?: boolean
  /** The bytes [start, end), or fewer where the data ends. Chunks are never written to again. */
  read(start: number, end?: number): Chunks
  /** A file beside this one. Opening it, or its first read, throws `not-found` if there is none. */
  sibling?(rename: (path: string) => string): Promise<ByteSource>
  close(): Promise<void>
}
