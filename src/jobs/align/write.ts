import { type ContigLengths, expectContigs } from '../../dorado/reference.ts'
import { HeaderMerger, sortedHeader } from '../../io/bam/merge-headers.ts'
import { type ReadBatches, resumeBatches } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import type { Sink } from '../../io/node/sink.ts'
import { type SortOptions, sortReads } from '../bam/sort-reads.ts'
import { writeBam } from '../bam/write-bam.ts'

/** Writes an aligner's records as a sorted BAM, with a header that merges the aligner's and the reads'. */
export async function writeAligned(
  sink: Sink,
  input: { header: Header; reference: string; lengths: ContigLengths | undefined },
  align: (onHeader: (header: Header) => void) => ReadBatches,
  sorting: SortOptions,
): Promise<void> {
  const merger = new HeaderMerger()
  merger.add({ file: 'the reads', header: input.header })
  const batches = align(header => {
    expectContigs(header, input.lengths, input.reference)
    merger.add({ file: 'the aligner', header })
  })[Symbol.asyncIterator]()
  // The aligner's header comes with its first reads.
  const alignments = resumeBatches(await batches.next(), batches)
  const header = merger.merged()
  const { sorted } = await sortReads(alignments, header, sorting)
  await writeBam(sink, sortedHeader(header), sorted)
}
