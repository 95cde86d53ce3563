import type { Contig } from '../../io/genome/header.ts'
import { ArrowRowPacker } from '../../io/table/arrow-rows.ts'
import { baseIndex } from '../../modbam/bases.ts'
import { bedGraph, splitTracks } from '../../ops/pileup/format/bedgraph.ts'
import { type FormatOptions, lineEncoder, type SiteEncoder, siteEncoder } from '../../ops/pileup/format/format-sites.ts'
import { SITE_FIELDS, siteColumns } from '../../ops/pileup/format/table.ts'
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

/**
 * What some bytes of output are: finished lines, or a block of rows packed for Arrow. With `labels` they are a
 * `SiteBatch`'s rows, still to be encoded, which is how an earlier release stored the shards of an Arrow file.
 */
export interface RowsLabel extends FileKey {
  labels?: readonly Label[]
}

/** Rows on their way to their file. */
export interface FileRows extends RowsLabel {
  bytes: Uint8Array
}

/** Packs each batch into a block of its own, since the next batch may belong in another file. */
function arrowBlockEncoder(): SiteEncoder {
  const packer = new ArrowRowPacker(SITE_FIELDS)
  function push(batch: SiteBatch): Uint8Array[] {
    packer.add(siteColumns(batch))
    return packer.finish()
  }
  return { start: () => packer.start(), push, finish: () => [] }
}

/** Turns sites into chunks for a `Destination`. It holds no rows back, so one encoder serves all the files. */
export function encoderOf({ bedgraph, format, header, percent, coverage }: TextOptions): SiteEncoder {
  if (format === 'arrow' && !bedgraph) return arrowBlockEncoder()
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
