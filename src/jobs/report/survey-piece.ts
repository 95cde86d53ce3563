// The part of a survey that threads share: observing the reads of a piece, counting its sites, and printing them.

import { asUint8Array } from '../../core/bytes.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { Header } from '../../io/genome/header.ts'
import { precedes } from '../../io/genome/span.ts'
import type { Thresholds } from '../../modbam/thresholds.ts'
import { Scope } from '../../ops/calling/scope.ts'
import { type PileupOptions, pileupSettings } from '../../ops/pileup/options.ts'
import { addCounts, type PileupCounts } from '../../ops/pileup/report.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import type { Label } from '../../ops/pileup/sites/labels.ts'
import { CONTIG, ROW_LENGTH } from '../../ops/pileup/sites/rows.ts'
import { SiteBatch } from '../../ops/pileup/sites/site.ts'
import { appendAlignment } from '../../ops/stats/methylation-profile.ts'
import { ReadFigures, type ReadFiguresData } from '../../ops/stats/read-figures.ts'
import { summarySettings } from '../../ops/stats/summary.ts'
import { addSummaryCounts, SummaryCounter, type SummaryCounts } from '../../ops/stats/summary-counter.ts'
import type { Chunk, ParallelJob, Piece, PieceHandler } from '../parallel/parallel-job.ts'
import { counterFor } from '../pileup/count.ts'
import { type SiteFile, type SiteLimits, SitePrinter } from './site-printer.ts'

/** For each contig id, the indexes of the pages that count it. Page 0 is that of all reads, and the others are bins'. */
export type PagesByContig = readonly (readonly number[])[]

const FIRST_PAGE_ONLY = [0]

/** The indexes of the pages that count a contig, or the unmapped reads if there is no contig. */
export function pagesOf(contigId: number | undefined, pagesByContig: PagesByContig | undefined): readonly number[] {
  return contigId === undefined || !pagesByContig ? FIRST_PAGE_ONLY : pagesByContig[contigId]
}

export interface SurveySetup {
  options: PileupOptions
  thresholds: Thresholds
  /** Of all the files together, for the read groups. */
  headerText: string
  pagesByContig: PagesByContig | undefined
  /** The sites are printed only if this is set. */
  siteLimits: SiteLimits | undefined
}

/** What a chunk holds. */
export type SurveyLabel =
  | { kind: 'alignments'; contigId: number }
  | { kind: 'sites'; contigId: number; labels: readonly Label[] }
  | { kind: 'text'; contigId: number; file: SiteFile }
  | { kind: 'figures'; page: number; figures: ReadFiguresData }

/** Takes the reads of a piece, and gives what it has learnt from them as chunks. */
export interface ReadObserver {
  add(read: Read): void
  /** The alignments since the last call. */
  takeAlignments(): Chunk<SurveyLabel>[]
  takeFigures(): Chunk<SurveyLabel>[]
}

/** A worker's observer, which keeps its findings until they are taken. */
function collectingObserver(header: Header, pagesByContig: PagesByContig | undefined): ReadObserver {
  const figuresByPage = new Map<number, ReadFigures>()
  const pending: { contigId: number; alignments: number[] }[] = []
  return {
    add(read) {
      const contigId = read.mapped ? read.contigId : undefined
      for (const page of pagesOf(contigId, pagesByContig)) {
        const figures = figuresByPage.get(page) ?? new ReadFigures(header)
        figuresByPage.set(page, figures)
        figures.add(read)
      }
      if (contigId === undefined) return
      if (pending.at(-1)?.contigId !== contigId) pending.push({ contigId, alignments: [] })
      appendAlignment(pending[pending.length - 1].alignments, read)
    },
    takeAlignments: () =>
      pending.splice(0).map(({ contigId, alignments }) => ({
        bytes: asUint8Array(Float64Array.from(alignments)),
        label: { kind: 'alignments', contigId },
      })),
    takeFigures: () =>
      [...figuresByPage]
        .filter(([, figures]) => figures.reads > 0)
        .map(([page, figures]) => ({
          bytes: new Uint8Array(0),
          label: { kind: 'figures', page, figures: figures.takeData() },
        })),
  }
}

/** A read that crosses a cut is in the pieces on both sides, and belongs to the one in which it starts. */
function belongsTo({ isFirst, ownsUnmapped, window }: Piece, read: Read): boolean {
  if (isFirst || (ownsUnmapped && !read.mapped)) return true
  return !precedes(read.sortContig, read.start, window.from)
}

/** Passes the batches on, after calling `visit` with each of their reads. */
export async function* visiting(batches: ReadBatches, visit: (read: Read) => void): ReadBatches {
  for await (const batch of batches) {
    for (const read of batch) visit(read)
    yield batch
  }
}

function* splitByContig({ rows, legend }: SiteBatch): Iterable<SiteBatch> {
  const lastContig = rows[rows.length - ROW_LENGTH + CONTIG]
  let start = 0
  while (start < rows.length) {
    const contig = rows[start + CONTIG]
    // Most batches have one contig, and need no scan.
    let end = contig === lastContig ? rows.length : start
    while (end < rows.length && rows[end + CONTIG] === contig) end += ROW_LENGTH
    yield new SiteBatch(rows.subarray(start, end), legend)
    start = end
  }
}

/** Surveys a piece. Each site comes after the alignments that cover it, as a `MethylationProfile` needs. */
export function surveyPiece(
  scope: PileupScope,
  { thresholds, siteLimits }: SurveySetup,
  observer: ReadObserver,
): PieceHandler<PileupCounts, SurveyLabel> {
  const printer = siteLimits && new SitePrinter(siteLimits)
  return async function* (piece) {
    const counter = counterFor(piece, scope, thresholds)
    const reads = visiting(piece.reads, read => {
      if (belongsTo(piece, read)) observer.add(read)
    })
    for await (const batch of counter.sites(reads)) {
      yield* observer.takeAlignments()
      for (const sites of splitByContig(batch)) {
        const contigId = sites.rows[CONTIG]
        yield { bytes: asUint8Array(sites.rows), label: { kind: 'sites', contigId, labels: sites.legend.labels.all } }
        for (const [file, bytes] of printer?.print(sites) ?? [])
          yield { bytes, label: { kind: 'text', contigId, file } }
      }
    }
    yield* observer.takeAlignments()
    yield* observer.takeFigures()
    return counter.counts
  }
}

export const SURVEY_READS: ParallelJob<SurveySetup, PileupCounts, SurveyLabel> = {
  name: 'survey',
  prepare(setup, { origin, reference }) {
    const scope = new PileupScope(origin, pileupSettings({ ...setup.options, reference }))
    const header = new Header(origin.header.contigs, () => setup.headerText)
    return surveyPiece(scope, setup, collectingObserver(header, setup.pagesByContig))
  },
  join: addCounts,
}

/** Surveys a piece of a file without contigs. It has no sites, and its calls are counted only for the warnings. */
export function surveyUnalignedPiece(
  scope: Scope,
  { thresholds }: SurveySetup,
  observer: ReadObserver,
): PieceHandler<SummaryCounts, SurveyLabel> {
  const counter = new SummaryCounter(scope, thresholds)
  return async function* (piece) {
    await counter.add(visiting(piece.reads, read => observer.add(read)))
    yield* observer.takeFigures()
    return counter.takeCounts()
  }
}

export const SURVEY_UNALIGNED_READS: ParallelJob<SurveySetup, SummaryCounts, SurveyLabel> = {
  name: 'survey-unaligned',
  prepare(setup, { origin }) {
    const header = new Header([], () => setup.headerText)
    return surveyUnalignedPiece(
      new Scope(origin, summarySettings(setup.options)),
      setup,
      collectingObserver(header, undefined),
    )
  },
  join: addSummaryCounts,
}
