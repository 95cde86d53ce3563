import { asUint8Array, NO_BYTES } from '../../core/bytes.ts'
import type { Contig } from '../../io/genome/header.ts'
import { ArrowRowPacker } from '../../io/table/arrow-rows.ts'
import { baseIndex } from '../../modbam/bases.ts'
import { bedGraph, splitTracks } from '../../ops/pileup/format/bedgraph.ts'
import {
  FORMATS,
  type FormatOptions,
  lineEncoder,
  type SiteEncoder,
  siteEncoder,
} from '../../ops/pileup/format/format-sites.ts'
import { SITE_FIELDS, siteColumns } from '../../ops/pileup/format/table.ts'
import type { PercentOf } from '../../ops/pileup/format/writer.ts'
import { type Label, Labels } from '../../ops/pileup/sites/labels.ts'
import { type Partition, SiteBatch } from '../../ops/pileup/sites/site.ts'

/** The formats of a pileup's files. `formatSites` lacks the last two, which would enlarge a browser's bundle. */
export const FILE_FORMATS = [...FORMATS, 'parquet', 'bigwig'] as const

export interface TextOptions extends Omit<FormatOptions, 'format'> {
  format?: (typeof FILE_FORMATS)[number]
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
 * What some bytes of output are: finished lines, or a block of rows packed for Arrow or Parquet. With `labels` they
 * are a `SiteBatch`'s rows, still to be encoded. A bigWig's rows come like that, and so do the shards of an Arrow file
 * that an earlier release stored.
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

/** Leaves the rows as they are. A bigWig's blocks and summaries reach across batches, so one thread makes them all. */
function rawRowEncoder(): SiteEncoder {
  return { start: () => NO_BYTES, push: ({ rows }) => [asUint8Array(rows)], finish: () => [] }
}

/** Turns sites into chunks for a `Destination`. It holds no rows back, so one encoder serves all the files. */
export function encoderOf({ bedgraph, format, header, percent, coverage }: TextOptions): SiteEncoder {
  if (bedgraph) return lineEncoder(bedGraph(percent ?? 'valid', coverage), false)
  if (format === 'arrow' || format === 'parquet') return arrowBlockEncoder()
  if (format === 'bigwig') return rawRowEncoder()
  return siteEncoder({ format, header, percent })
}

/** Rows that come with their `labels`, as a batch again. */
export function siteBatchOf({ bytes, labels = [], partition }: FileRows, contigs: readonly Contig[]): SiteBatch {
  const legend = { contigs, labels: new Labels(), partition }
  for (const { base, code, motif, label } of labels) legend.labels.idOf(baseIndex(base), code, motif, label)
  const rows = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / Int32Array.BYTES_PER_ELEMENT)
  return new SiteBatch(rows, legend)
}

/** Splits a batch among its files. */
export function byFile(batch: SiteBatch, { bedgraph, format }: TextOptions): [RowsLabel, SiteBatch][] {
  const { partition, labels } = batch.legend
  if (bedgraph) return splitTracks(batch).map(([track, rows]) => [{ partition, track }, rows])
  if (format === 'bigwig') return [[{ partition, track: undefined, labels: labels.all }, batch]]
  return [[{ partition, track: undefined }, batch]]
}
