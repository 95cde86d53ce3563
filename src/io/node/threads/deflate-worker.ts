// The program that each of the threads of deflaters.ts runs.

import { parentPort, workerData } from 'node:worker_threads'
import { deflateBlocks } from '../deflate-blocks.ts'

function compress({ content, level }: { content: Uint8Array; level: number }): void {
  const blocks = deflateBlocks(content, level)
  parentPort?.postMessage(blocks, [blocks.buffer as ArrayBuffer])
}

// The bundler may put shared code into this file, so another thread can load it too.
if (workerData?.modstreamRole === 'deflate') parentPort?.on('message', compress)
