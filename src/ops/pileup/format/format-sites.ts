import { encodeText } from '../../../core/bytes.ts'
import { badOption } from '../../../core/errors.ts'
import { type KnownOptions, refuseUnknown } from '../../../core/known-options.ts'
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

export const FORMATS = ['bedmethyl', 'tsv', 'jsonl', 'arrow'] as const

export interface FormatOptions {
  /** Default `bedmethyl`. */
  format?: (typeof FORMATS)[number]
  /** Start with the column names. By default only `tsv` does. */
  header?: boolean
  /** What bedMethyl's percent is of: `valid` calls (the default), or the `total` with failed calls and other bases. */
  percent?: PercentOf
}

const KNOWN: KnownOptions<FormatOptions> = { format: true, header: true, percent: true }

/** The bytes that it gives are lent: they hold until its next call. */
export type SiteEncoder = Encoder<SiteBatch>

export function lineEncoder(format: RowFormat, header: boolean): SiteEncoder {
  const writer = new RowWriter(format)
  return {
    start: () => encodeText(header ? format.header : ''),
    push: batch => [writer.write(batch)],
    finish: () => [],
  }
}

export function siteEncoder(options: FormatOptions): SiteEncoder {
  refuseUnknown(options, KNOWN, 'formatSites')
  const { format = 'bedmethyl', header = format === 'tsv', percent = 'valid' } = options
  if (!FORMATS.includes(format)) throw badOption(`the format must be one of ${FORMATS.join(', ')}; not ${format}`)
  if (percent !== 'valid' && percent !== 'total') throw badOption(`percent must be "valid" or "total", not ${percent}`)
  if (format === 'bedmethyl') return lineEncoder(bedMethyl(percent), header)
  if (format !== 'arrow')
    return lineEncoder(format === 'tsv' ? siteLines(TSV, '.') : siteLines(JSON_LINES, null), header)
  const arrow = new ArrowEncoder(SITE_FIELDS)
  return { start: () => arrow.start(), push: batch => arrow.push(siteColumns(batch)), finish: () => arrow.finish() }
}

async function* onePartition(batches: AsyncIterable<SiteBatch>): AsyncIterable<SiteBatch> {
  const partitions = new Set<string | undefined>()
  for await (const batch of batches) {
    if (partitions.add(batch.partition).size > 1) {
      throw badOption('the sites of several partitions cannot share one table', 'Pick one by site.partition first.')
    }
    yield batch
  }
}

/** Prints sites. Text comes as UTF-8, in chunks that end with a line. */
export function formatSites(options: FormatOptions = {}): Op<Items<Site>, AsyncIterable<Uint8Array>> {
  siteEncoder(options) // Bad options are refused now, not once the first site is asked for.
  return async function* (sites) {
    for await (const lent of encodeBatches(onePartition(siteBatches(sites)), siteEncoder(options))) yield lent.slice()
  }
}
