// This folder prints sites. Start at `formatSites`, below. Each text format is a `RowFormat` (bedmethyl.ts,
// bedgraph.ts, table.ts), which writer.ts applies to a batch of rows.

import { encodeText } from '../../../core/bytes.ts'
import { badOption } from '../../../core/errors.ts'
import { checkOptionNames, type KnownOptions } from '../../../core/schema.ts'
import type { Items } from '../../../core/stream.ts'
import { ArrowEncoder } from '../../../io/table/arrow.ts'
import type { Encoder } from '../../../io/table/table.ts'
import { JSON_LINES, TSV } from '../../../io/table/text.ts'
import { encodeBatches } from '../../format-table.ts'
import type { Op } from '../../pipe.ts'
import { siteBatches } from '../sites/repack.ts'
import type { Site, SiteBatch } from '../sites/site.ts'
import { bedMethyl } from './bedmethyl.ts'
import { SITE_FIELDS, siteColumns, siteLines } from './table.ts'
import { type PercentOf, type RowFormat, RowWriter } from './writer.ts'

/** The formats that `formatSites` can write. */
export const FORMATS = ['bedmethyl', 'tsv', 'jsonl', 'arrow'] as const

/** The options of `formatSites`. */
export interface FormatOptions {
  /** Default `bedmethyl`. */
  format?: (typeof FORMATS)[number]
  /** Start with the column names. By default only `tsv` does. */
  header?: boolean
  /** What bedMethyl's percent is of: `valid` calls (the default), or the `total` with failed calls and other bases. */
  percent?: PercentOf
}

const KNOWN_OPTIONS: KnownOptions<FormatOptions> = { format: true, header: true, percent: true }

/** Turns batches of sites into bytes. The bytes are valid only until the encoder's next call. */
export type SiteEncoder = Encoder<SiteBatch>

/** An encoder that prints a line for each site, after the column names if `header` is set. */
export function lineEncoder(format: RowFormat, header: boolean): SiteEncoder {
  const writer = new RowWriter(format)
  return {
    start: () => encodeText(header ? format.header : ''),
    push: batch => [writer.write(batch)],
    finish: () => [],
  }
}

/** Throws if an option is unknown or invalid. Returns the options with their defaults filled in. */
function checkFormatOptions(options: FormatOptions): Required<FormatOptions> {
  checkOptionNames(options, KNOWN_OPTIONS, 'formatSites')
  const { format = 'bedmethyl', header = format === 'tsv', percent = 'valid' } = options
  if (!FORMATS.includes(format)) throw badOption(`the format must be one of ${FORMATS.join(', ')}; not ${format}`)
  if (percent !== 'valid' && percent !== 'total') throw badOption(`percent must be "valid" or "total", not ${percent}`)
  return { format, header, percent }
}

/** Checks the options, and returns the encoder for the format that they name. */
export function siteEncoder(options: FormatOptions): SiteEncoder {
  const { format, header, percent } = checkFormatOptions(options)
  if (format === 'bedmethyl') return lineEncoder(bedMethyl(percent), header)
  if (format === 'tsv') return lineEncoder(siteLines(TSV, '.'), header)
  if (format === 'jsonl') return lineEncoder(siteLines(JSON_LINES, null), header)
  const arrow = new ArrowEncoder(SITE_FIELDS)
  return { start: () => arrow.start(), push: batch => arrow.push(siteColumns(batch)), finish: () => arrow.finish() }
}

/** Passes the batches on, and throws if they are of several partitions. */
export async function* requireOnePartition(batches: AsyncIterable<SiteBatch>): AsyncIterable<SiteBatch> {
  const partitions = new Set<string | undefined>()
  for await (const batch of batches) {
    partitions.add(batch.partition)
    if (partitions.size > 1) {
      throw badOption('the sites of several partitions cannot share one table', 'Pick one by site.partition first.')
    }
    yield batch
  }
}

/**
 * Turns sites into the bytes of a bedMethyl file or a table. Text is UTF-8, in chunks of whole lines.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const chunks = pipe(bam.reads(), pileup({ threshold: 0.75 }), formatSites({ format: 'tsv' }))
 * for await (const chunk of chunks) process.stdout.write(chunk)
 */
export function formatSites(options: FormatOptions = {}): Op<Items<Site>, AsyncIterable<Uint8Array>> {
  checkFormatOptions(options)
  return async function* (sites) {
    const batches = requireOnePartition(siteBatches(sites))
    // The encoder reuses its buffer, so each chunk is copied.
    for await (const chunk of encodeBatches(batches, siteEncoder(options))) yield chunk.slice()
  }
}
