import type { Items } from '../../../core/stream.ts'
import { type RowBatch, Table } from '../../../io/table/table.ts'
import type { Op } from '../../pipe.ts'
import { siteBatches } from '../sites/repack.ts'
import type { Site } from '../sites/site.ts'
import { requireOnePartition } from './format-sites.ts'
import { SITE_FIELDS, siteColumns } from './table.ts'

/** A site in the columns of a pileup's tables. */
export interface SiteRow {
  chrom: string
  start: number
  end: number
  strand: string
  base: string
  mod_code: string
  mod_name: string
  motif: string | null
  valid_coverage: number
  percent_modified: number
  percent_modified_total: number
  count_modified: number
  count_canonical: number
  count_other_mod: number
  count_delete: number
  count_fail: number
  count_diff: number
  count_nocall: number
}

/**
 * Turns sites into a table, which `formatTable` can write as Parquet.
 *
 * @example
 * await writeFile('sites.parquet', pipe(bam.reads(), pileup(), siteTable(), formatTable({ format: 'parquet' })))
 */
export function siteTable(): Op<Items<Site>, Table<SiteRow>> {
  return sites =>
    new Table(SITE_FIELDS, async function* () {
      for await (const batch of requireOnePartition(siteBatches(sites))) {
        if (batch.length > 0) yield siteColumns(batch) as RowBatch<unknown> as RowBatch<SiteRow>
      }
    })
}
