import { locate, ModstreamError } from '../../core/errors.ts'
import type { Runtime } from '../runtime.ts'
import { readSamHeader } from '../sam/reader.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { contentHead, decodeContent, detectFileEncoding, type FileEncoding } from '../text/encoding.ts'
import { type ParsedHeader, readBamHeader } from './header.ts'
import { recognise } from './recognise.ts'

/** What the first bytes of a file tell: its compression, its format and its header. */
export interface Opened extends ParsedHeader {
  source: PeekableSource
  wrapping: FileEncoding
  format: 'bam' | 'cram' | 'sam'
}

async function readCramStart(source: PeekableSource, wrapping: FileEncoding, runtime: Runtime): Promise<ParsedHeader> {
  if (wrapping.compression !== 'none') {
    throw new ModstreamError('wrong-format', 'this is a CRAM that has been gzipped', {
      remedy: 'Undo that with gunzip.',
    })
  }
  const { readCramHeader } = await import('../cram/header.ts')
  return readCramHeader(source, runtime)
}

/** Recognises a source as BAM, CRAM or SAM, and reads its header. Throws if it is anything else. */
export async function readFileStart(source: PeekableSource, runtime: Runtime): Promise<Opened> {
  try {
    const wrapping = await detectFileEncoding(source, runtime)
    const format = recognise(await contentHead(source, runtime))
    if (format === 'cram') return { ...(await readCramStart(source, wrapping, runtime)), source, wrapping, format }
    const content = decodeContent(source.head(), wrapping, runtime, { noReadAhead: true })
    const parsed = format === 'bam' ? await readBamHeader(content) : await readSamHeader(content, source.name)
    return { ...parsed, source, wrapping, format }
  } catch (error) {
    throw locate(error, { file: source.name })
  }
}
