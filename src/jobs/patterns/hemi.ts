// `pileup-hemi` from files to a file, on all the threads. It opens its inputs and writes its rows as the pileup does.

import { closingAfter } from '../../io/source/open.ts'
import { hemiCounter, hemiSettings } from '../../ops/patterns/hemi.ts'
import type { PatternOptions } from '../../ops/patterns/options.ts'
import { type PatternCounter, warnOfNoRows } from '../../ops/patterns/run.ts'
import { pileupSettings } from '../../ops/pileup/options.ts'
import { addCounts, type PileupCounts, type PileupReport } from '../../ops/pileup/report.ts'
import { PileupScope } from '../../ops/pileup/scope.ts'
import type { SiteBatch } from '../../ops/pileup/sites/site.ts'
import { type JobListener, namesReference } from '../inputs.ts'
import { type ReadsJob, runJob } from '../job.ts'
import { forEachChunk, type ParallelJob, type PieceHandler } from '../parallel/parallel-job.ts'
import type { CountSetup } from '../pileup/count.ts'
import { checkDestination, Destination, loadOpeners } from '../pileup/destination.ts'
import { byFile, encoderOf, type RowsLabel, type TextOptions } from '../pileup/file-rows.ts'
import { OpenedPileup } from '../pileup/opened.ts'
import type { FileLayout } from '../table-output.ts'
import { printResults } from './results.ts'

export interface HemiJob extends ReadsJob {
  options: PatternOptions
  text: TextOptions
  /** Write a tabix index beside the output. */
  writeIndex?: boolean
  /** The layout of the file, in place of the format's own. */
  newLayout?: () => FileLayout
}

function countAndPrint(counter: PatternCounter<SiteBatch>, setup: CountSetup): PieceHandler<PileupCounts, RowsLabel> {
  const { thresholds, text } = setup
  const encoder = encoderOf(text)
  return piece =>
    printResults(counter.count(piece, thresholds), async function* (batches) {
      for await (const batch of batches) {
        for (const [label, rows] of byFile(batch, text)) {
          for (const bytes of encoder.push(rows)) yield { bytes, label }
        }
      }
    })
}

export const COUNT_HEMI: ParallelJob<CountSetup, PileupCounts, RowsLabel> = {
  name: 'pileup-hemi',
  prepare(setup, { origin, reference }) {
    const scope = new PileupScope(origin, pileupSettings({ ...setup.options, reference }))
    return countAndPrint(hemiCounter(scope), setup)
  },
  join: addCounts,
}

export async function runHemi(job: HemiJob, listener: JobListener): Promise<PileupReport> {
  const { options } = hemiSettings({ ...job.options, readFilter: job.filter }, namesReference(job.inputs))
  const outputOptions = { ...job.text, output: job.output, writeIndex: job.writeIndex }
  await checkDestination(outputOptions)
  return runJob(job.inputs, listener, async (inputs, files) => {
    const pileup = await OpenedPileup.open({ ...job, options }, inputs, listener)
    return closingAfter(pileup, async () => {
      const { scope, reads } = pileup
      const openers = await loadOpeners(outputOptions, files, reads.origin.header.contigs, listener.onNotice)
      const destination = new Destination(outputOptions, files, false, job.newLayout, openers)
      const thresholds = await pileup.prepare()
      const counter = hemiCounter(scope)
      const setup = { options: pileup.plainOptions, thresholds, text: job.text }
      const output = reads.run(COUNT_HEMI, setup, {
        window: scope.window,
        intervalsOn: counter.intervalsOn,
        prepared: countAndPrint(counter, setup),
      })
      const counts = await forEachChunk(output, ({ bytes, label }) =>
        destination.writeRows({ ...(label as RowsLabel), bytes }, reads.origin.header.contigs),
      )
      const report = await pileup.finish(thresholds, counts)
      warnOfNoRows(scope, counter, counts)
      await destination.finish()
      return report
    })
  })
}
