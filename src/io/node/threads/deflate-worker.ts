// The program that each of the threads of deflaters.ts runs.

import { type MessagePort, parentPort } from 'node:worker_threads'
import { deflateBlocks } from '../deflate-blocks.ts'

const port = parentPort as MessagePort
port.on('message', ({ content, level }: { content: Uint8Array; level: number }) => {
  const blocks = deflateBlocks(content, level)
  port.postMessage(blocks, [blocks.buffer as ArrayBuffer])
})
