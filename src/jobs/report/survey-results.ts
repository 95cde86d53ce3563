import type { Read } from '../../io/bam/read.ts'
import type { Contig } from '../../io/genome/header.ts'
import type { SiteClasses } from '../../ops/motifs/classes.ts'
import { appendAlignment, type MethylationProfile } from '../../ops/stats/methylation-profile.ts'
import type { ReadFigures } from '../../ops/stats/read-figures.ts'
import { float64sOf } from '../float64s.ts'
import type { Chunk } from '../parallel/parallel-job.ts'
import { siteBatchOf } from '../pileup/file-rows.ts'
import type { SiteFile } from './site-printer.ts'
import { type PagesByContig, pagesOf, type ReadObserver, type SurveyLabel } from './survey-piece.ts'

/** What a survey fills in for one report page. */
export interface Page {
  readonly figures: ReadFigures
  readonly profile: MethylationProfile
  /** Takes printed sites, which are all on one contig. */
  writeSites?(file: SiteFile, contig: string, bytes: Uint8Array): Promise<void>
}

/** Where the results of a survey go. */
export interface SurveyTargets {
  /** The first is that of all the reads. */
  pages: readonly Page[]
  /** Needed only if there are more pages. */
  pagesByContig?: PagesByContig
  classes: SiteClasses | undefined
}

/** The main thread's side of a survey. Without workers it observes the reads itself, and has nothing to hand over. */
export class SurveyResults implements ReadObserver {
  readonly targets: SurveyTargets
  private readonly contigs: readonly Contig[]

  constructor(targets: SurveyTargets, contigs: readonly Contig[]) {
    this.targets = targets
    this.contigs = contigs
  }

  add(read: Read): void {
    for (const { figures } of this.pagesOfRead(read)) figures.add(read)
    if (!read.mapped) return
    const alignments: number[] = []
    appendAlignment(alignments, read)
    this.addAlignments(read.contigId, alignments)
  }

  /** For a read that will be observed later, when it has lost its base qualities. */
  addBaseQualities(read: Read): void {
    for (const { figures } of this.pagesOfRead(read)) figures.addBaseQualities(read)
  }

  takeAlignments(): [] {
    return []
  }

  takeFigures(): [] {
    return []
  }

  async addChunk(chunk: Chunk<SurveyLabel>): Promise<void> {
    const { contigs, targets } = this
    const { bytes } = chunk
    const label = chunk.label as SurveyLabel
    if (label.kind === 'figures') {
      targets.pages[label.page].figures.addData(label.figures)
    } else if (label.kind === 'alignments') {
      this.addAlignments(label.contigId, float64sOf(bytes))
    } else if (label.kind === 'sites') {
      const sites = siteBatchOf({ bytes, labels: label.labels, partition: undefined, track: undefined }, contigs)
      targets.classes?.addSites(sites)
      for (const { profile } of this.pagesOn(label.contigId)) profile.addSites(sites)
    } else {
      const { name } = contigs[label.contigId]
      for (const page of this.pagesOn(label.contigId)) await page.writeSites?.(label.file, name, bytes)
    }
  }

  private addAlignments(contigId: number, alignments: ArrayLike<number>): void {
    for (const { profile } of this.pagesOn(contigId))
      profile.addAlignments(contigId, this.contigs[contigId], alignments)
  }

  private pagesOfRead(read: Read): Page[] {
    return this.pagesOn(read.mapped ? read.contigId : undefined)
  }

  private pagesOn(contigId: number | undefined): Page[] {
    const { pages, pagesByContig } = this.targets
    return pagesOf(contigId, pagesByContig).map(index => pages[index])
  }
}
