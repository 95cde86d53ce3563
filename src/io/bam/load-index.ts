// Finds the index of a BAM, and decides whether it can be trusted.

import { hasCode } from '../../core/errors.ts'
import { LIMITS } from '../../core/limits.ts'
import { optionName } from '../../core/option-spelling.ts'
import { REINDEX } from '../index/layout.ts'
import type { Runtime } from '../runtime.ts'
import { openSibling, openSource } from '../source/open.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { INDEX_NAMES, IndexedBam, readIndex } from './indexed.ts'
import type { Opened } from './opened.ts'
import type { BamOptions } from './options.ts'
import type { TruncationCheck } from './truncation.ts'

/** Loads a BAM's index and checks it against the BAM. Returns undefined if the file has to be scanned instead. */
export async function loadIndex(
  opened: Opened,
  runtime: Runtime,
  options: BamOptions,
  truncation: TruncationCheck,
): Promise<IndexedBam | undefined> {
  const { source } = opened
  const indexSource = await findIndex(opened, runtime, options)
  if (!indexSource) return undefined
  const index = await readIndex(indexSource, runtime).catch((error: unknown) => fallBackToScan(error, options))
  // A file whose contigs are out of order is not sorted. Only a scan shows that to the ops that need sorted reads.
  if (!index?.contigsAreInOrder) return undefined
  try {
    const indexed = await IndexedBam.join(source, opened, index, runtime)
    // Reads that go up to the very last byte leave no room for the end-of-file block.
    if (indexed.endsAt === source.size) await truncation.isComplete()
    return indexed
  } catch (error) {
    if (!hasCode(error, 'bad-index')) throw error
    // An index that points past the end may be the right index, of a file that was cut short.
    const mayBeTruncated = options.allowTruncated && source.size === undefined
    if (mayBeTruncated || !(await truncation.isComplete())) return undefined
    return fallBackToScan(error, options)
  }
}

/** Opens the index that the options name, or else the one beside the BAM. */
async function findIndex(opened: Opened, runtime: Runtime, options: BamOptions): Promise<PeekableSource | undefined> {
  const { source, format, wrapping } = opened
  if (options.index === false) return undefined
  const canSeek = format === 'bam' && wrapping.compression === 'bgzf' && source.access === 'random'
  if (!canSeek) {
    const message = `${source.name} cannot be read through an index, so it is scanned.`
    if (options.index !== undefined) options.onNotice?.({ level: 'info', message })
    return undefined
  }
  if (options.index) return openSource(options.index, runtime, { ...options, readsAll: false }, LIMITS.indexBytes)
  const sibling = await openSibling(source, INDEX_NAMES, options, LIMITS.indexBytes)
  if (!sibling && source.remote) {
    const message = `${source.name}: no index was found beside it, so the whole file is read. If there is one, name it with ${optionName('index')}.`
    options.onNotice?.({ level: 'info', message })
  }
  return sibling
}

/** A scan gives the same reads, so a bad index is only a warning, unless the user named that index. */
function fallBackToScan(error: unknown, options: BamOptions): undefined {
  if (options.index || !hasCode(error, 'bad-index')) throw error
  const message = `${error.file}: ${error.problem}, so the whole BAM is read instead. ${REINDEX}`
  options.onNotice?.({ level: 'warning', message })
  return undefined
}
