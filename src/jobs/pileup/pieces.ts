import { bedGraph, splitTracks } from '../../ops/pileup/format/bedgraph.ts'
import { type FormatOptions, lineEncoder, type SiteEncoder, siteEncoder } from '../../ops/pileup/format/format-sites.ts'
import type { PercentOf } from '../../ops/pileup/format/writer.ts'
import type { Partition, SiteBatch } from '../../ops/pileup/sites/site.ts'

export interface TextOptions extends FormatOptions {
  /** A bedGraph for each code and strand, instead of one table. */
  bedgraph?: boolean
  /** What its last column counts. */
  coverage?: PercentOf
}

/** What tells which file rows belong in. */
export interface FileKey {
  partition: Partition | undefined
  /** Of a bedGraph, such as `m_positive`. */
  track: string | undefined
}

/** Finished lines, which a worker sends. */
export interface Piece extends FileKey {
  bytes: Uint8Array
}

export function encoderOf({ bedgraph, format, header, percent, coverage }: TextOptions): SiteEncoder {
  return bedgraph
    ? lineEncoder(bedGraph(percent ?? 'valid', coverage), false)
    : siteEncoder({ format, header, percent })
}

/** Parts a batch among its files. */
export function byFile(batch: SiteBatch, { bedgraph }: TextOptions): [FileKey, SiteBatch][] {
  const { partition } = batch.legend
  return bedgraph
    ? splitTracks(batch).map(([track, rows]) => [{ partition, track }, rows])
    : [[{ partition, track: undefined }, batch]]
}
