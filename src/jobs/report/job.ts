import { reportPage } from '../../figures/report/page.ts'
import type { Header } from '../../io/genome/header.ts'
import { roomBeside } from '../../io/node/output-files.ts'
import { writeOutput } from '../../io/node/sink.ts'
import { SiteClasses } from '../../ops/motifs/classes.ts'
import { findMotifs, type MotifSettings } from '../../ops/motifs/findings.ts'
import { checkFit } from '../../ops/motifs/fit.ts'
import { searchLimits } from '../../ops/motifs/motifs.ts'
import { settingsOf } from '../../ops/pileup/options.ts'
import { Profile } from '../../ops/stats/methylation-profile.ts'
import { ReadFigures } from '../../ops/stats/read-figures.ts'
import type { InputNames, JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'
import { type Calling, survey } from './survey.ts'
import { keepingWarnings, namesOf, shortName } from './warnings.ts'

export interface ReportJob {
  inputs: InputNames
  output: string | undefined
  title?: string
  calling: Calling
  /** They are sought if there is a reference. */
  motifs: MotifSettings | undefined
}

export function runReport(job: ReportJob, given: JobListener): Promise<ReadFigures> {
  const { output, calling } = job
  settingsOf(calling)
  searchLimits(job.motifs ?? {})
  return runJob(job.inputs, given, async (inputs, files) => {
    const { bams, reference: referenceName } = inputs.names
    const listener = keepingWarnings(given, () => bams)
    const sink = files.create(output)
    const reference = await inputs.reference()
    const classes = reference && job.motifs && new SiteClasses(reference, job.motifs)
    const profile = new Profile()
    let seen!: { header: Header; figures: ReadFigures }
    const options = {
      calling,
      reference,
      needsSites: false,
      makeFolder: () => files.scratchFolder(roomBeside(output)),
    }
    const report = await survey(inputs, options, listener, header => {
      seen = { header, figures: new ReadFigures(header) }
      return {
        onRead(read) {
          seen.figures.add(read)
          profile.addRead(read)
        },
        onSites(sites) {
          profile.addSites(sites)
          classes?.addSites(sites)
        },
      }
    })
    if (reference && seen.header.contigs.length === 0)
      listener.onNotice({
        level: 'warning',
        message: 'The reads are not aligned, so the reference is not used. modstream methylome aligns them.',
      })
    if (classes) await checkFit(classes)
    const motifs = classes?.codes.length
      ? await findMotifs(classes, classes.reference.contigs, job.motifs ?? {})
      : undefined
    const sources = [
      ['Reads', namesOf(bams)],
      ['Reference', referenceName === undefined ? '' : shortName(referenceName)],
    ] as const
    const title = job.title ?? namesOf(job.inputs.bams.length > 1 ? bams : job.inputs.bams).replace(/\.[bs]am$/i, '')
    await writeOutput(sink, [
      reportPage({
        ...seen,
        title,
        sources,
        contigs: seen.header.contigs,
        profile,
        thresholds: report?.thresholds,
        motifs,
        warnings: listener.warnings,
      }),
    ])
    return seen.figures
  })
}
