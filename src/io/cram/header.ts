// The start of a CRAM: its version, and the container with its SAM header.

import { type Chunks, sliceChunks, viewOf } from '../../core/bytes.ts'
import { DAMAGED_FILE_REMEDY, hasCode, ModstreamError } from '../../core/errors.ts'
import type { ParsedHeader } from '../bam/header.ts'
import type { Runtime } from '../runtime.ts'
import { readSamHeader } from '../sam/reader.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { readBlock } from './block.ts'
import { type Container, FILE_DEFINITION_BYTES, splitContainers } from './container.ts'
import { CONVERT_REMEDY, corrupt, inContainer } from './errors.ts'
import { MAJOR_VERSION } from './gmod.ts'

const VERSION_OFFSET = 4
const MAX_MINOR_VERSION = 1
const TEXT_LENGTH_BYTES = 4

function checkVersion(head: Uint8Array): void {
  const [major, minor] = head.subarray(VERSION_OFFSET)
  if (major === MAJOR_VERSION && minor <= MAX_MINOR_VERSION) return
  throw new ModstreamError('wrong-format', `this is CRAM ${major}.${minor}, and only 3.0 and 3.1 are read`, {
    remedy: CONVERT_REMEDY,
  })
}

async function firstContainer(source: PeekableSource): Promise<Container | undefined> {
  const chunks = sliceChunks(source.head(), FILE_DEFINITION_BYTES)
  try {
    for await (const container of splitContainers(chunks, source.name, FILE_DEFINITION_BYTES)) return container
  } catch (error) {
    if (!hasCode(error, 'truncated')) throw error
  }
  return undefined
}

async function* headerText(container: Container, runtime: Runtime): Chunks {
  const { type, content } = await readBlock(container.bytes, container.headerBytes, runtime)
  if (type !== 'FILE_HEADER') throw corrupt('the first container has no SAM header')
  const length = viewOf(content).getUint32(0, true)
  const text = content.subarray(TEXT_LENGTH_BYTES, TEXT_LENGTH_BYTES + length)
  // The text may be padded with NUL bytes.
  const padding = text.indexOf(0)
  yield padding < 0 ? text : text.subarray(0, padding)
}

/** Reads a CRAM's header, without using up a pipe. Its `size` is the offset of the first container of records. */
export async function readCramHeader(source: PeekableSource, runtime: Runtime): Promise<ParsedHeader> {
  const head = await source.peek()
  if (head.length >= FILE_DEFINITION_BYTES) checkVersion(head)
  const container = await firstContainer(source)
  if (!container) {
    throw new ModstreamError('truncated', 'the file ends inside its header', { remedy: DAMAGED_FILE_REMEDY })
  }
  try {
    const { header } = await readSamHeader(headerText(container, runtime), source.name)
    return { header, size: container.offset + container.totalBytes }
  } catch (error) {
    throw inContainer(error, source.name, container.offset)
  }
}
