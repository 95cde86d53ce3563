import type { Chunks } from '../core/bytes.ts'
import type { ByteSource } from './source/source.ts'

/** What differs between Node and the other runtimes. Each entry point binds one of these. */
export interface Runtime {
  /** Inflates whole BGZF blocks that claim to hold `size` bytes. Throws if one is damaged or fails its CRC. */
  inflate(blocks: Uint8Array, size: number): Uint8Array
  /** The same, on another thread. */
  inflateAside?(blocks: Uint8Array, size: number): Promise<Uint8Array>
  /** Lets other threads report what they have finished. */
  pause?(): Promise<void>
  /** Inflates a plain gzip stream. */
  gunzip(chunks: Chunks): Chunks
  /** Opens a name that is not a URL. */
  openPath(path: string): Promise<ByteSource>
  cores(): number
}
