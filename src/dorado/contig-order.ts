import { BamFile } from '../io/bam/file.ts'
import { HeaderMerger } from '../io/bam/merge-headers.ts'
import { FIELD } from '../io/bam/read.ts'
import type { ReadBatches } from '../io/bam/stream.ts'
import { Header } from '../io/genome/header.ts'
import { DEFAULT_LEVEL } from '../io/node/bgzip.ts'
import { OutputFiles } from '../io/node/output-files.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { writeOutput } from '../io/node/sink.ts'
import { closingAfter } from '../io/source/open.ts'
import { encodeBatches } from '../ops/format-table.ts'
import { readEncoder } from '../ops/reads/format.ts'

// dorado demux sorts the contigs by name (chr1, chr10, chr2), so that its files no longer go with others of one reference.

/** A header of the @SQ lines alone. */
export const onlyContigs = ({ contigs, text }: Header): Header =>
  new Header(contigs, () => text.match(/^@SQ\t.*\n/gm)?.join('') ?? '')

/** Changes the records in place. `newIds` has the new number of each contig. */
async function* renumberContigs(reads: ReadBatches, newIds: Int32Array): ReadBatches {
  for await (const batch of reads) {
    for (const { view, recordAt } of batch) {
      for (const field of [FIELD.contig, FIELD.mateContig]) {
        const oldId = view.getInt32(recordAt + field, true)
        if (oldId >= 0) view.setInt32(recordAt + field, newIds[oldId], true)
      }
    }
    yield batch
  }
}

/** Rewrites an unsorted BAM so that its contigs are in the order of the BAM at `originalPath`, unless they are. */
export async function restoreContigOrder(path: string, originalPath: string, signal?: AbortSignal): Promise<void> {
  const original = await BamFile.open(nodeRuntime, originalPath, { signal })
  await original.close()
  const files = new OutputFiles([], nodeRuntime.cores())
  await files.transact(async () => {
    const bam = await BamFile.open(nodeRuntime, path, { signal })
    await closingAfter(bam, async () => {
      const merger = new HeaderMerger()
      merger.add({ file: originalPath, header: onlyContigs(original.header) })
      const newIds = merger.add({ file: path, header: bam.header })
      if (newIds === undefined) return
      const reads = renumberContigs(bam.reads().batches(), newIds)
      await writeOutput(files.create(path, DEFAULT_LEVEL), encodeBatches(reads, readEncoder('bam', merger.merged())))
    })
  })
}
