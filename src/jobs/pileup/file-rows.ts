import type { Contig } from '../../io/genome/header.ts'
import { baseIndex } from '../../modbam/bases.ts'
import { bedGraph, splitTracks } from '../../ops/pileup/format/bedgraph.ts'
import { type FormatOptions, lineEncoder, type SiteEncoder, siteEncoder } from '../../ops/pileup/format/format-sites.ts'
import type { PercentOf } from '../../ops/pileup/format/writer.ts'
import { type Label, Labels } from '../../ops/pileup/sites/labels.ts'
import { type Partition, SiteBatch } from '../../ops/pileup/sites/site.ts'

export interface TextOptions extends FormatOptions {
  /** A bedGraph for each code and strand, instead of one table. */
  bedgraph?: boolean
  /** What a bedGraph's last column counts. */
  coverage?: PercentOf
}

/** Says which file some rows belong in. */
export interface FileKey {
  partition: Partition | undefined
  /** The name of a bedGraph's track, such as `m_positive`. */
  track: string | undefined
}

/** What some bytes of output are. With `labels` they are a `SiteBatch`'s rows, still to be encoded. */
export interface RowsLabel extends FileKey {
  labels?: readonly Label[]
}

/** Rows on their way to their file. */
export interface FileRows extends RowsLabel {
  bytes: Uint8Array
}

/** The encoder for the format that the options ask for. */
export function encoderOf({ bedgraph, format, header, percent, coverage }: TextOptions): SiteEncoder {
  return bedgraph
    ? lineEncoder(bedGraph(percent ?? 'valid', coverage), false)
    : siteEncoder({ format, header, percent })
}

/** Rows that come with their `labels`, as a batch again. */
export function siteBatchOf({ bytes, labels = [], partition }: FileRows, contigs: readonly Contig[]): SiteBatch {
  const legend = { contigs, labels: new Labels(), partition }
  for (const { base, code, motif, label } of labels) legend.labels.idOf(baseIndex(base), code, motif, label)
  const rows = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / Int32Array.BYTES_PER_ELEMENT)
  return new SiteBatch(rows, legend)
}

/** Splits a batch among its files. */
export function byFile(batch: SiteBatch, { bedgraph }: TextOptions): [FileKey, SiteBatch][] {
  const { partition } = batch.legend
  return bedgraph
    ? splitTracks(batch).map(([track, rows]) => [{ partition, track }, rows])
    : [[{ partition, track: undefined }, batch]]
}
