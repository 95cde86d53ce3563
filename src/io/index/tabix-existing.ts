import { locate, ModstreamError } from '../../core/errors.ts'
import { frameRuns } from '../bgzf/frame.ts'
import { inflateRuns } from '../bgzf/inflate.ts'
import { compressionOf } from '../compression.ts'
import type { Runtime } from '../runtime.ts'
import type { PeekableSource } from '../source/peekable.ts'
import type { IndexOptions } from './build.ts'
import { type BedIndex, TabixBuilder } from './tabix-build.ts'

async function checkBgzipped(source: PeekableSource): Promise<void> {
  const compression = compressionOf(await source.peek())
  if (compression === 'bgzf') return
  const isGzip = compression === 'gzip'
  const state = isGzip ? 'is compressed with plain gzip' : 'is not compressed'
  throw new ModstreamError('wrong-format', `only a BAM or a bgzipped BED file can be indexed, and this ${state}`, {
    file: source.name,
    remedy: `For a BED file, run ${isGzip ? 'gunzip -c' : 'cat'} FILE | bgzip > new.bed.gz, and index that.`,
  })
}

/** Indexes a bgzipped BED file. Returns the index, whose bytes must still be bgzipped, and the number of rows. */
export async function buildTabixIndex(
  source: PeekableSource,
  runtime: Runtime,
  { csi, threads, onProgress }: IndexOptions,
): Promise<BedIndex & { rows: number }> {
  await checkBgzipped(source)
  const builder = new TabixBuilder()
  try {
    for await (const { bytes, run } of inflateRuns(frameRuns(source.read(0)), runtime, threads)) {
      builder.addBlocks(run.blocks)
      builder.addText(bytes)
      onProgress?.(run.offset + run.blocks.length)
    }
    const index = builder.finish(csi)
    return { ...index, rows: builder.rows }
  } catch (error) {
    throw locate(error, { file: source.name, place: builder.line > 0 ? `line ${builder.line}` : undefined })
  }
}
