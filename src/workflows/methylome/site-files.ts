import { join } from 'node:path'
import { type OutputFiles, safeName } from '../../io/node/output-files.ts'
import { Destination } from '../../jobs/pileup/destination.ts'
import { baseIndex } from '../../modbam/bases.ts'
import { modName, preferredCode } from '../../modbam/codes.ts'
import { totalOf } from '../../ops/pileup/format/writer.ts'
import type { Label } from '../../ops/pileup/sites/labels.ts'
import { CONTIG, LABEL, MODIFIED, ROW_LENGTH, RowBuffer } from '../../ops/pileup/sites/rows.ts'
import { SiteBatch } from '../../ops/pileup/sites/site.ts'
import type { Settings } from './records.ts'

/** The table of the modified sites of one modification code. */
interface ModificationTable {
  /** The index in ACGT of the base that the first site was called on. */
  base: number
  destination: Destination
  /** The rows of the current batch that are waiting to be written. */
  rows: RowBuffer
  /** The number of modified sites on each contig. */
  sites: Map<string, number>
}

/** The files of a sample, or of a bin, that have a row for each site. */
export class SiteFiles {
  /** The table of each modification code. */
  readonly tables = new Map<string, ModificationTable>()
  /** The number of sites that have the minimum coverage. */
  coveredSites = 0
  private readonly folder: string
  private readonly files: OutputFiles
  private readonly settings: Settings
  /** The pileup and the bedGraphs, which have every site. */
  private readonly unfiltered: Destination[]
  /** The bedGraphs that have only the sites with the minimum coverage. */
  private readonly customized: Destination
  private readonly covered = new RowBuffer()

  constructor(folder: string, files: OutputFiles, settings: Settings) {
    this.folder = folder
    this.files = files
    this.settings = settings
    files.makeFolder(join(folder, 'modification_tables'))
    this.unfiltered = [
      new Destination({ output: join(folder, 'pileup.bed') }, files, false),
      new Destination({ outDir: join(folder, 'bedgraphs'), bedgraph: true }, files, false),
    ]
    this.customized = new Destination(
      { outDir: join(folder, 'bedgraphs_customized'), bedgraph: true, percent: 'total', coverage: 'total' },
      files,
      false,
    )
  }

  /** Writes a batch of sites, which must all be on one contig. */
  async write(batch: SiteBatch): Promise<void> {
    const { rows, legend } = batch
    const { minCoverage, percentCutoff } = this.settings
    const tableByLabel: ModificationTable[] = []
    for (let offset = 0; offset < rows.length; offset += ROW_LENGTH) {
      const label = rows[offset + LABEL]
      const total = totalOf(rows, offset)
      tableByLabel[label] ??= this.tableOf(legend.labels.all[label])
      if (total < minCoverage) continue
      this.covered.addCopy(rows, offset)
      if (rows[offset + MODIFIED] / total >= percentCutoff) tableByLabel[label].rows.addCopy(rows, offset)
    }
    this.coveredSites += this.covered.length / ROW_LENGTH
    for (const destination of this.unfiltered) await destination.writeSites(batch)
    await this.customized.writeSites(new SiteBatch(this.covered.lend(), legend))
    const contig = legend.contigs[rows[CONTIG]].name
    for (const { destination, rows: modifiedRows, sites } of this.tables.values()) {
      const modified = new SiteBatch(modifiedRows.lend(), legend)
      if (modified.length === 0) continue
      sites.set(contig, (sites.get(contig) ?? 0) + modified.length)
      await destination.writeSites(modified)
    }
  }

  async finish(): Promise<void> {
    for (const destination of this.unfiltered) await destination.finish()
    await this.customized.finish()
    for (const { destination } of this.tables.values()) await destination.finish()
  }

  /** Returns the table for a label's code, and creates it on first use. */
  private tableOf(label: Label): ModificationTable {
    const code = preferredCode(label.code)
    const table = this.tables.get(code) ?? {
      base: baseIndex(label.base),
      destination: new Destination(
        { output: join(this.folder, 'modification_tables', tableFileName(code)), format: 'tsv' },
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

/** The file name for a modification code, such as 6mA.tsv. */
export const tableFileName = (code: string): string => `${safeName(modName(code))}.tsv`
