import { badOption } from '../../core/errors.ts'
import { buildTabixIndex } from '../../io/index/tabix-existing.ts'
import { DEFAULT_LEVEL } from '../../io/node/bgzip.ts'
import { OutputFiles, statOf } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import type { PeekableSource } from '../../io/source/peekable.ts'
import type { JobListener } from '../inputs.ts'
import { warnOfOtherIndex } from './indexed-output.ts'

/** Which bgzipped BED file to index, and how. */
export interface IndexBedJob {
  /** The file's path or URL. */
  name: string
  /** The path of the index. By default it is beside the file. */
  output?: string
  csi?: boolean
  threads: number
}

/** Writes the tabix index of an open file. Returns the index's path, and the number of rows. */
export async function writeBedIndex(
  source: PeekableSource,
  { name, output, csi = false, threads }: IndexBedJob,
  listener: JobListener,
): Promise<{ path: string; records: number }> {
  const isNamed = (ending: string): boolean => output?.toLowerCase().endsWith(ending) === true
  if (isNamed('.bai'))
    throw badOption(`${output} is a name for a BAI, but ${source.name} is not a BAM`, 'End it in .tbi.')
  const onProgress = (bytes: number): void => listener.onProgress({ bytes, totalBytes: source.size })
  const options = { csi: csi || isNamed('.csi'), threads, onProgress }
  const { format, bytes, rows } = await buildTabixIndex(source, nodeRuntime, options)
  if (format === 'csi' && isNamed('.tbi')) {
    const cause = csi ? '--csi asks for a CSI' : `${source.name} has a position that only a CSI can hold`
    throw badOption(`${output} is a name for a TBI, but ${cause}`, 'End the name in .csi.')
  }
  const path = output ?? `${name}.${format}`
  const files = new OutputFiles([name], threads)
  await files.transact(() => files.create(path, DEFAULT_LEVEL).write(bytes))

  const otherIndex = statOf(`${name}.${format === 'tbi' ? 'csi' : 'tbi'}`)
  const isOtherOutdated = otherIndex !== undefined && otherIndex.mtimeMs < (statOf(name)?.mtimeMs ?? 0)
  if (output === undefined && isOtherOutdated) warnOfOtherIndex(name, format, listener.onNotice)
  return { path, records: rows }
}
