// `modstream report`: one pass over some BAM files that ends in an HTML page. Start with `runReport`.
// survey.ts makes the pass, which the methylome workflow shares, and src/figures/report draws the page.

import { reportPage } from '../../figures/report/page.ts'
import type { Header } from '../../io/genome/header.ts'
import { temporaryFolderFor } from '../../io/node/output-files.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { SiteClasses } from '../../ops/motifs/classes.ts'
import { findMotifs, type MotifSettings } from '../../ops/motifs/findings.ts'
import { searchLimits } from '../../ops/motifs/motifs.ts'
import { checkPileupMatchesReference } from '../../ops/motifs/reference-check.ts'
import { pileupSettings } from '../../ops/pileup/options.ts'
import { MethylationProfile } from '../../ops/stats/methylation-profile.ts'
import { ReadFigures } from '../../ops/stats/read-figures.ts'
import type { InputNames, JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'
import { type Calling, survey } from './survey.ts'
import { collectingWarnings, shortName, shortNames } from './warnings.ts'

export interface ReportJob {
  inputs: InputNames
  output: string | undefined
  title?: string
  calling: Calling
  /** Motifs are searched for only if this is set and there is a reference. */
  motifs: MotifSettings | undefined
}

/** The names of the input files, without the extension. A single folder gives the folder's name. */
function defaultTitle(namedInputs: readonly string[], bams: readonly string[]): string {
  const names = namedInputs.length > 1 ? bams : namedInputs
  return shortNames(names).replace(/\.[bs]am$/i, '')
}

/** Writes the HTML report of the job's reads, and returns their statistics. */
export function runReport(job: ReportJob, jobListener: JobListener): Promise<ReadFigures> {
  const { output, calling } = job
  const motifSettings = job.motifs ?? {}
  // Both calls throw on a bad option, before any file is opened.
  pileupSettings(calling)
  searchLimits(motifSettings)

  return runJob(job.inputs, jobListener, async (inputs, files) => {
    const { bams, reference: referenceName } = inputs.names
    const listener = collectingWarnings(jobListener, () => bams)
    const sink = files.create(output)
    const reference = await inputs.reference()
    const classes = reference && job.motifs ? new SiteClasses(reference, job.motifs) : undefined
    const profile = new MethylationProfile()
    // `survey` sets these two when it has read the header.
    let header!: Header
    let figures!: ReadFigures
    const options = {
      calling,
      reference,
      needsSites: false,
      makeFolder: () => files.scratchFolder(temporaryFolderFor(output)),
    }
    const report = await survey(inputs, options, listener, inputHeader => {
      header = inputHeader
      figures = new ReadFigures(header)
      return { pages: [{ figures, profile }], classes }
    })
    if (reference && header.contigs.length === 0) {
      listener.onNotice({
        level: 'warning',
        message: 'The reads are not aligned, so the reference is not used. modstream methylome aligns them.',
      })
    }
    if (classes) await checkPileupMatchesReference(classes)
    const motifs = classes?.codes.length
      ? await findMotifs(classes, classes.reference.contigs, motifSettings)
      : undefined
    const page = reportPage({
      title: job.title ?? defaultTitle(job.inputs.bams, bams),
      sources: [
        ['Reads', shortNames(bams)],
        ['Reference', referenceName === undefined ? '' : shortName(referenceName)],
      ],
      header,
      contigs: header.contigs,
      figures,
      profile,
      thresholds: report?.thresholds,
      motifs,
      warnings: listener.warnings,
    })
    await writeOutput(sink, [page])
    return figures
  })
}
