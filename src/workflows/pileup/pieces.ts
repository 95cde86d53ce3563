import { bedGraph, splitTracks } from '../../ops/pileup/format/bedgraph.ts'
import { type FormatOptions, rowFormatOf } from '../../ops/pileup/format/format-sites.ts'
import { RowWriter } from '../../ops/pileup/format/writer.ts'
import type { Partition, SiteBatch } from '../../ops/pileup/sites/site.ts'

export interface TextOptions extends FormatOptions {
  /** A bedGraph for each code and strand, instead of one table. */
  bedgraph?: boolean
}

/** Finished text, and what tells which file it belongs in. */
export interface Piece {
  partition: Partition | undefined
  /** Of a bedGraph, such as `m_positive`. */
  track: string | undefined
  /** Lent: it holds until the next piece is asked for. */
  bytes: Uint8Array
}

export async function* piecesOf(
  sites: AsyncIterable<SiteBatch>,
  { bedgraph, ...format }: TextOptions,
): AsyncIterable<Piece> {
  const writer = new RowWriter(bedgraph ? bedGraph(format.percent ?? 'valid') : rowFormatOf(format))
  for await (const batch of sites) {
    const { partition } = batch.legend
    for (const [track, rows] of bedgraph ? splitTracks(batch) : [[undefined, batch] as const]) {
      yield { partition, track, bytes: writer.write(rows) }
    }
  }
}
