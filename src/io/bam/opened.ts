import { locate } from '../../core/errors.ts'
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
  format: 'bam' | 'sam'
}

/** Recognises a source as BAM or SAM, and reads its header. Throws if it is anything else. */
export async function readFileStart(source: PeekableSource, runtime: Runtime): Promise<Opened> {
  try {
    const wrapping = await detectFileEncoding(source, runtime)
    const format = recognise(await contentHead(source, runtime))
    const content = decodeContent(source.head(), wrapping, runtime, { noReadAhead: true })
    const parsed = format === 'bam' ? await readBamHeader(content) : await readSamHeader(content, source.name)
    return { ...parsed, source, wrapping, format }
  } catch (error) {
    throw locate(error, { file: source.name })
  }
}
