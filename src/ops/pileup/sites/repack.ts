import { baseIndex } from '../../../modbam/bases.ts'
import { Labels } from './labels.ts'
import { ROW, RowBuffer, STRAND_SIGNS } from './rows.ts'
import { type Legend, type Site, SiteBatch, SiteStream } from './site.ts'

const BATCH_ROWS = 1024

/** The batches of a stream, packed again if an op of the user's has taken them apart. */
export async function* siteBatches(sites: AsyncIterable<Site> | Iterable<Site>): AsyncIterable<SiteBatch> {
  if (sites instanceof SiteStream) return yield* sites.batches()
  const labels = new Labels()
  const rows = new RowBuffer()
  let legend: Legend | undefined
  for await (const site of sites) {
    const { contig, partition: name } = site
    if (
      !legend ||
      legend.contigs[0].name !== contig ||
      legend.partition?.name !== name ||
      rows.length === BATCH_ROWS * ROW
    ) {
      if (legend) yield new SiteBatch(rows.take(), legend)
      legend = { contigs: [{ name: contig }], labels, partition: name === undefined ? undefined : { name, key: name } }
    }
    const label = labels.idOf(baseIndex(site.base), site.code, site.motif, site.label)
    const { start, strand, valid, modified, canonical, otherModified, deleted, failed, different, noCall } = site
    const at = rows.add()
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
      at,
    )
  }
  if (legend) yield new SiteBatch(rows.take(), legend)
}
