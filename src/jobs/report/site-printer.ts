import { baseIndex } from '../../modbam/bases.ts'
import { preferredCode } from '../../modbam/codes.ts'
import { splitTracks } from '../../ops/pileup/format/bedgraph.ts'
import type { SiteEncoder } from '../../ops/pileup/format/format-sites.ts'
import { totalOf } from '../../ops/pileup/format/writer.ts'
import type { Label } from '../../ops/pileup/sites/labels.ts'
import { LABEL, MODIFIED, ROW_LENGTH, RowBuffer } from '../../ops/pileup/sites/rows.ts'
import { SiteBatch } from '../../ops/pileup/sites/site.ts'
import { encoderOf, type TextOptions } from '../pileup/file-rows.ts'

/** Which sites go into the files that do not have all of them. */
export interface SiteLimits {
  minCoverage: number
  /** The fraction of a site's total that must be modified for it to be in a table. */
  percentCutoff: number
}

/** The kinds of files of a methylome that have a row for each site, and how each is printed. */
export const SITE_FORMATS = {
  pileup: {},
  bedgraph: { bedgraph: true },
  customized: { bedgraph: true, percent: 'total', coverage: 'total' },
  table: { format: 'tsv' },
} satisfies Record<string, TextOptions>

/** The file that some printed sites belong in, and their number. */
export type SiteFile = { sites: number } & (
  | { kind: 'pileup' }
  | { kind: 'bedgraph' | 'customized'; track: string }
  /** `base` is the index in ACGT of the base that the first site was called on. */
  | { kind: 'table'; code: string; base: number }
)

/** The modified sites of one code in one batch. */
interface Table {
  base: number
  rows: RowBuffer
}

/** Prints sites for all the files of a methylome. */
export class SitePrinter {
  private readonly limits: SiteLimits
  private readonly encoders: Record<SiteFile['kind'], SiteEncoder> = {
    pileup: encoderOf(SITE_FORMATS.pileup),
    bedgraph: encoderOf(SITE_FORMATS.bedgraph),
    customized: encoderOf(SITE_FORMATS.customized),
    table: encoderOf(SITE_FORMATS.table),
  }
  private readonly covered = new RowBuffer()
  private readonly trackBuffers = new Map<string, RowBuffer>()
  private readonly modifiedByCode = new Map<string, RowBuffer>()

  constructor(limits: SiteLimits) {
    this.limits = limits
  }

  /** Yields the text of a batch for each file. The bytes are valid only until the next step. */
  *print(batch: SiteBatch): Iterable<[SiteFile, Uint8Array]> {
    const { legend } = batch
    const tables = this.select(batch)
    yield* this.encode({ kind: 'pileup', sites: batch.length }, batch)
    for (const [track, rows] of splitTracks(batch, this.trackBuffers)) {
      yield* this.encode({ kind: 'bedgraph', track, sites: rows.length }, rows)
    }
    for (const [track, rows] of splitTracks(new SiteBatch(this.covered.lend(), legend), this.trackBuffers)) {
      yield* this.encode({ kind: 'customized', track, sites: rows.length }, rows)
    }
    // A code that has sites gets a table even if none of them is modified.
    for (const [code, { base, rows }] of tables) {
      const modified = new SiteBatch(rows.lend(), legend)
      yield* this.encode({ kind: 'table', code, base, sites: modified.length }, modified)
    }
  }

  private encode(file: SiteFile, batch: SiteBatch): [SiteFile, Uint8Array][] {
    return this.encoders[file.kind].push(batch).map(bytes => [file, bytes])
  }

  /** Copies the sites with the minimum coverage to `covered`, and returns those that are also modified, by code. */
  private select({ rows, legend }: SiteBatch): Map<string, Table> {
    const { minCoverage, percentCutoff } = this.limits
    const tables = new Map<string, Table>()
    const tableByLabel: Table[] = []
    for (let row = 0; row < rows.length; row += ROW_LENGTH) {
      const label = rows[row + LABEL]
      const total = totalOf(rows, row)
      tableByLabel[label] ??= this.tableOf(legend.labels.all[label], tables)
      if (total < minCoverage) continue
      this.covered.addCopy(rows, row)
      if (rows[row + MODIFIED] / total >= percentCutoff) tableByLabel[label].rows.addCopy(rows, row)
    }
    return tables
  }

  private tableOf(label: Label, tables: Map<string, Table>): Table {
    const code = preferredCode(label.code)
    const rows = this.modifiedByCode.get(code) ?? new RowBuffer()
    this.modifiedByCode.set(code, rows)
    const table = tables.get(code) ?? { base: baseIndex(label.base), rows }
    tables.set(code, table)
    return table
  }
}
