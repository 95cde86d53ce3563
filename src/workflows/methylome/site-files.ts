import { join } from 'node:path'
import { type OutputFiles, safeName } from '../../io/node/output-files.ts'
import { Destination } from '../../jobs/pileup/destination.ts'
import { baseIndex } from '../../modbam/bases.ts'
import { modName, preferredCode } from '../../modbam/codes.ts'
import { totalOf } from '../../ops/pileup/format/writer.ts'
import type { Label } from '../../ops/pileup/sites/labels.ts'
import { CONTIG, LABEL, MODIFIED, ROW, RowBuffer } from '../../ops/pileup/sites/rows.ts'
import { SiteBatch } from '../../ops/pileup/sites/site.ts'
import type { Settings } from './records.ts'

interface Table {
  /** That its first site was called on. */
  base: number
  destination: Destination
  rows: RowBuffer
  /** By contig. */
  sites: Map<string, number>
}

/** The files of a sample, or of a bin, that have a row for each site. */
export class SiteFiles {
  /** By code. */
  readonly tables = new Map<string, Table>()
  /** Those with enough coverage. */
  coveredSites = 0
  private readonly folder: string
  private readonly files: OutputFiles
  private readonly settings: Settings
  private readonly whole: Destination[]
  private readonly customized: Destination
  private readonly covered = new RowBuffer()

  constructor(folder: string, files: OutputFiles, settings: Settings) {
    this.folder = folder
    this.files = files
    this.settings = settings
    files.makeFolder(join(folder, 'modification_tables'))
    this.whole = [{ output: join(folder, 'pileup.bed') }, { outDir: join(folder, 'bedgraphs'), bedgraph: true }].map(
      options => new Destination(options, files, false),
    )
    this.customized = new Destination(
      { outDir: join(folder, 'bedgraphs_customized'), bedgraph: true, percent: 'total', coverage: 'total' },
      files,
      false,
    )
  }

  /** All of one contig. */
  async write(batch: SiteBatch): Promise<void> {
    const { rows, legend } = batch
    const { minCoverage, percentCutoff } = this.settings
    const tables: Table[] = []
    for (let at = 0; at < rows.length; at += ROW) {
      const label = rows[at + LABEL]
      const total = totalOf(rows, at)
      tables[label] ??= this.tableOf(legend.labels.all[label])
      if (total < minCoverage) continue
      this.covered.addCopy(rows, at)
      if (rows[at + MODIFIED] / total >= percentCutoff) tables[label].rows.addCopy(rows, at)
    }
    this.coveredSites += this.covered.length / ROW
    for (const destination of this.whole) await destination.writeSites(batch)
    await this.customized.writeSites(new SiteBatch(this.covered.lend(), legend))
    const contig = legend.contigs[rows[CONTIG]].name
    for (const { destination, rows: kept, sites } of this.tables.values()) {
      const modified = new SiteBatch(kept.lend(), legend)
      if (modified.length === 0) continue
      sites.set(contig, (sites.get(contig) ?? 0) + modified.length)
      await destination.writeSites(modified)
    }
  }

  async finish(): Promise<void> {
    for (const each of [
      ...this.whole,
      this.customized,
      ...Array.from(this.tables.values(), table => table.destination),
    ])
      await each.finish()
  }

  private tableOf(label: Label): Table {
    const code = preferredCode(label.code)
    const table = this.tables.get(code) ?? {
      base: baseIndex(label.base),
      destination: new Destination(
        { output: join(this.folder, 'modification_tables', fileOf(code)), format: 'tsv' },
        this.files,
        false,
      ),
      rows: new RowBuffer(),
      sites: new Map(),
    }
    this.tables.set(code, table)
    return table
  }
}

export const fileOf = (code: string): string => `${safeName(modName(code))}.tsv`
