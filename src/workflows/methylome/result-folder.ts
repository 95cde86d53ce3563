import { join } from 'node:path'
import { type Findings, reportPage } from '../../figures/report/page.ts'
import type { Header } from '../../io/genome/header.ts'
import type { OutputFiles } from '../../io/node/output-files.ts'
import { writeOutput } from '../../io/node/sink.ts'
import type { SiteFile } from '../../jobs/report/site-printer.ts'
import type { Page } from '../../jobs/report/survey-results.ts'
import type { ThresholdReport } from '../../ops/calling/report.ts'
import type { SiteClasses } from '../../ops/motifs/classes.ts'
import { type MotifRow, motifTable } from '../../ops/motifs/evaluate.ts'
import { findMotifs } from '../../ops/motifs/findings.ts'
import { MethylationProfile } from '../../ops/stats/methylation-profile.ts'
import { ReadFigures } from '../../ops/stats/read-figures.ts'
import type { Settings } from './records.ts'
import { SiteFiles, tableFileName } from './site-files.ts'
import { type Composition, statisticsLines } from './statistics.ts'

/** What is known of the whole sample after its last read. The sample and all its bins share this. */
export interface SampleTotals extends Pick<Findings, 'sources' | 'warnings'> {
  classes: SiteClasses
  composition: Composition
  thresholds: ThresholdReport | undefined
}

export interface ResultFolderOptions {
  title: string
  folder: string
  /** The contigs of the reference that these results cover. */
  contigs: readonly string[]
}

/** A folder of results: for a whole sample, or for one of its bins. */
export class ResultFolder implements Page {
  readonly figures: ReadFigures
  readonly profile = new MethylationProfile()
  private readonly sites: SiteFiles
  private readonly options: ResultFolderOptions
  private readonly header: Header
  private readonly files: OutputFiles
  private readonly settings: Settings

  constructor(options: ResultFolderOptions, header: Header, files: OutputFiles, settings: Settings) {
    this.options = options
    this.header = header
    this.files = files
    this.settings = settings
    this.figures = new ReadFigures(header)
    this.sites = new SiteFiles(options.folder, files)
  }

  get contigs(): readonly string[] {
    return this.options.contigs
  }

  get coveredSites(): number {
    return this.sites.coveredSites
  }

  writeSites(file: SiteFile, contig: string, bytes: Uint8Array): Promise<void> {
    return this.sites.write(file, contig, bytes)
  }

  /** Closes the per-site files, and writes the statistics, the motifs and the report. Returns the motifs. */
  async finish({
    classes,
    composition,
    ...pageDetails
  }: SampleTotals): Promise<{ rows: MotifRow[]; remarks: readonly string[] }> {
    const { files, header, figures, profile } = this
    const { title, folder, contigs } = this.options
    const statistics = join(folder, 'methylation_statistics')
    await this.sites.finish()
    files.makeFolder(statistics)
    for (const [code, { base, sites }] of this.sites.tables) {
      await writeOutput(
        files.create(join(statistics, tableFileName(code))),
        statisticsLines(code, base, sites, contigs, composition),
      )
    }
    const motifs = await findMotifs(classes, contigs, this.settings.motifs)
    await writeOutput(files.create(join(folder, 'motifs.tsv')), [motifTable(motifs.rows)])
    const lengths = contigs.map(name => ({ name, length: classes.reference.lengthOf(name) ?? 0 }))
    const page = reportPage({
      ...pageDetails,
      title,
      header,
      contigs: lengths,
      figures,
      profile,
      motifs: figures.mapped > 0 ? motifs : undefined,
    })
    await writeOutput(files.create(join(folder, 'report.html')), [page])
    return motifs
  }
}
