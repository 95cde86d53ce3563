// src/io reads and writes bytes and file formats. source/ gives bytes from any input, and is the place to start.
// Each format has a folder (bam/, sam/, fasta/...) or a single file (bed.ts, fastq.ts...). Only node/ may use Node's
// modules: the rest gets what it needs from the `Runtime` below, so that it also runs in a browser.

import type { Chunks } from '../core/bytes.ts'
import type { InputOptions } from './source/options.ts'
import type { ByteSource } from './source/source.ts'

/** The operations that differ between Node and other runtimes. Each entry point of the package chooses one. */
export interface Runtime {
  /** Inflates whole BGZF blocks that claim to hold `size` bytes. Throws if one is damaged or fails its CRC. */
  inflate(blocks: Uint8Array, size: number): Uint8Array | Promise<Uint8Array>
  /** Like `inflate`, but runs on another thread. */
  inflateAsync?(blocks: Uint8Array, size: number): Promise<Uint8Array>
  /** Yields to the event loop, so that results from other threads can arrive. */
  pause?(): Promise<void>
  /** Inflates a plain gzip stream. */
  gunzip(chunks: Chunks): Chunks
  /** Opens a name that is not a URL. */
  openPath(path: string): Promise<ByteSource>
  /** Calls `open` with the options for a URL, to which it may add the environment's credentials and proxy. */
  withEnvironment?<Source>(
    url: string,
    options: InputOptions,
    open: (options: InputOptions) => Promise<Source>,
  ): Promise<Source>
  /** The number of CPU cores that can be used. */
  cores(): number
}
