import { checkItem, checkIterable, type ItemKind } from '../../../core/item-kind.ts'
import type { Items } from '../../../core/stream.ts'
import { baseIndex } from '../../../modbam/bases.ts'
import { Labels } from './labels.ts'
import { ROW_LENGTH, RowBuffer, STRAND_SIGNS } from './rows.ts'
import { type Legend, type Site, SiteBatch, SiteStream } from './site.ts'
import { WHOLE_SITES } from './site-kind.ts'

const BATCH_ROWS = 1024

/**
 * Gives sites in batches. Sites that arrive as single objects, as from a user's op, are packed into rows again. Throws
 * if an item is not of the given `kind`.
 */
export async function* siteBatches(sites: Items<Site>, kind: ItemKind = WHOLE_SITES): AsyncIterable<SiteBatch> {
  if (sites instanceof SiteStream) return yield* sites.batches()
  checkIterable(sites, kind)
  const labels = new Labels()
  const rows = new RowBuffer()
  let legend: Legend | undefined
  for await (const site of sites) {
    checkItem(site, kind)
    const { contig, partition: name } = site
    if (
      !legend ||
      legend.contigs[0].name !== contig ||
      legend.partition?.name !== name ||
      rows.length === BATCH_ROWS * ROW_LENGTH
    ) {
      if (legend) yield new SiteBatch(rows.take(), legend)
      legend = { contigs: [{ name: contig }], labels, partition: name === undefined ? undefined : { name, key: name } }
    }
    const label = labels.idOf(baseIndex(site.base), site.code, site.motif, site.label)
    const { start, strand, valid, modified, canonical, otherModified, deleted, failed, different, noCall } = site
    const row = rows.add()
    // The fields are in the order of rows.ts. Each batch has one contig, so its index is 0.
    rows.values.set(
      [
        0,
        start,
        STRAND_SIGNS.indexOf(strand),
        label,
        valid,
        modified,
        canonical,
        otherModified,
        deleted,
        failed,
        different,
        noCall,
      ],
      row,
    )
  }
  if (legend) yield new SiteBatch(rows.take(), legend)
}
