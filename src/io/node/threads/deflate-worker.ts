// The program that each of the threads of deflaters.ts runs.

import { parentPort, workerData } from 'node:worker_threads'
import { type DeflateMethod, deflateBlocks } from '../deflate-blocks.ts'
import { deflateTableBlocks } from '../deflate-table-blocks.ts'

function compress({ content, method }: { content: Uint8Array; method: DeflateMethod }): void {
  const blocks = method === 'table' ? deflateTableBlocks(content) : deflateBlocks(content, method)
  parentPort?.postMessage(blocks, [blocks.buffer as ArrayBuffer])
}

// The bundler may put shared code into this file, so another thread can load it too.
if (workerData?.modstreamRole === 'deflate') parentPort?.on('message', compress)
