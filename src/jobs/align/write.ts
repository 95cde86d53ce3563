import { type ContigLengths, expectContigs } from '../../dorado/reference.ts'
import { HeaderMerger, sortedHeader } from '../../io/bam/merge-headers.ts'
import { type ReadBatches, resumed } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import type { Sink } from '../../io/node/sink.ts'
import { type SortOptions, sortReads } from '../bam/sort-reads.ts'
import { writeBam } from '../bam/write-bam.ts'

/** Writes an aligner's records as a sorted BAM, under its header and that of the reads. */
export async function writeAligned(
  sink: Sink,
  given: { header: Header; reference: string; lengths: ContigLengths | undefined },
  align: (onHeader: (header: Header) => void) => ReadBatches,
  sorting: SortOptions,
): Promise<void> {
  const merger = new HeaderMerger()
  merger.add({ file: 'the reads', header: given.header })
  const rest = align(header => {
    expectContigs(header, given.lengths, given.reference)
    merger.add({ file: 'the aligner', header })
  })[Symbol.asyncIterator]()
  // The aligner's header comes with its first reads.
  const alignments = resumed(await rest.next(), rest)
  const header = merger.merged()
  await writeBam(sink, sortedHeader(header), (await sortReads(alignments, header, sorting)).sorted)
}
