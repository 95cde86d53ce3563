import { encodeText } from '../../../io/bytes.ts'
import { badOption } from '../../../io/errors.ts'
import { type KnownOptions, refuseUnknown } from '../../../io/known-options.ts'
import type { Op } from '../../pipe.ts'
import { batchesOf } from '../sites/repack.ts'
import type { Site } from '../sites/site.ts'
import { bedMethyl } from './bedmethyl.ts'
import { jsonLines, tsv } from './table.ts'
import { type PercentOf, type RowFormat, RowWriter } from './writer.ts'

export const FORMATS = ['bedmethyl', 'tsv', 'jsonl'] as const

export interface FormatOptions {
  /** Default `bedmethyl`. */
  format?: (typeof FORMATS)[number]
  /** Start with the column names. By default only `tsv` does. */
  header?: boolean
  /** What bedMethyl's percent is of: `valid` calls (the default), or the `total` with failed calls and other bases. */
  percent?: PercentOf
}

const KNOWN: KnownOptions<FormatOptions> = { format: true, header: true, percent: true }

/** The row format that these options choose; its header is empty if none is wanted. */
export function rowFormatOf(options: FormatOptions): RowFormat {
  refuseUnknown(options, KNOWN, 'formatSites')
  const { format = 'bedmethyl', header = format === 'tsv', percent = 'valid' } = options
  if (!FORMATS.includes(format)) throw badOption(`the format must be one of ${FORMATS.join(', ')}; not ${format}`)
  if (percent !== 'valid' && percent !== 'total') throw badOption(`percent must be "valid" or "total", not ${percent}`)
  const rows = format === 'bedmethyl' ? bedMethyl(percent) : format === 'tsv' ? tsv() : jsonLines()
  return header ? rows : { ...rows, header: '' }
}

/** Prints sites as UTF-8 text, in chunks that end with a line. */
export function formatSites(
  options: FormatOptions = {},
): Op<AsyncIterable<Site> | Iterable<Site>, AsyncIterable<Uint8Array>> {
  const format = rowFormatOf(options)
  return async function* (sites) {
    const writer = new RowWriter(format)
    // The header waits for the first rows, so that an input which fails at once gives nothing.
    let header = format.header ? [encodeText(format.header)] : []
    const partitions = new Set<string | undefined>()
    for await (const batch of batchesOf(sites)) {
      if (partitions.add(batch.partition).size > 1) {
        throw badOption('the sites of several partitions cannot share one table', 'Pick one by site.partition first.')
      }
      yield* [...header, writer.write(batch).slice()]
      header = []
    }
    yield* header
  }
}
