import { join } from 'node:path'
import { type OutputFiles, safeName } from '../../io/node/output-files.ts'
import { Destination, type DestinationOptions } from '../../jobs/pileup/destination.ts'
import { SITE_FORMATS, type SiteFile } from '../../jobs/report/site-printer.ts'
import { modName } from '../../modbam/codes.ts'

/** The table of the modified sites of one modification code. */
interface ModificationTable {
  /** The index in ACGT of the base that the first site was called on. */
  base: number
  destination: Destination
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
  private readonly destinations: Record<Exclude<SiteFile['kind'], 'table'>, Destination>

  constructor(folder: string, files: OutputFiles) {
    this.folder = folder
    this.files = files
    files.makeFolder(join(folder, 'modification_tables'))
    const open = (options: DestinationOptions): Destination => new Destination(options, files, false)
    this.destinations = {
      pileup: open({ ...SITE_FORMATS.pileup, output: join(folder, 'pileup.bed') }),
      bedgraph: open({ ...SITE_FORMATS.bedgraph, outDir: join(folder, 'bedgraphs') }),
      customized: open({ ...SITE_FORMATS.customized, outDir: join(folder, 'bedgraphs_customized') }),
    }
  }

  /** Writes sites of one contig that a `SitePrinter` has printed. */
  write(file: SiteFile, contig: string, bytes: Uint8Array): Promise<void> {
    const rows = { bytes, partition: undefined, track: 'track' in file ? file.track : undefined }
    if (file.kind === 'customized') this.coveredSites += file.sites
    if (file.kind !== 'table') return this.destinations[file.kind].writeRows(rows, [])
    const { destination, sites } = this.tableOf(file.code, file.base)
    sites.set(contig, (sites.get(contig) ?? 0) + file.sites)
    return destination.writeRows(rows, [])
  }

  async finish(): Promise<void> {
    for (const destination of Object.values(this.destinations)) await destination.finish()
    for (const { destination } of this.tables.values()) await destination.finish()
  }

  /** Returns the table for a code, and creates it on first use. */
  private tableOf(code: string, base: number): ModificationTable {
    const known = this.tables.get(code)
    if (known) return known
    const output = join(this.folder, 'modification_tables', tableFileName(code))
    const destination = new Destination({ ...SITE_FORMATS.table, output }, this.files, false)
    const table = { base, destination, sites: new Map<string, number>() }
    this.tables.set(code, table)
    return table
  }
}

/** The file name for a modification code, such as 6mA.tsv. */
export const tableFileName = (code: string): string => `${safeName(modName(code))}.tsv`
