// This folder runs a pileup from files to files. Start here. opened.ts opens the inputs and finds the thresholds,
// count.ts is the work that threads share, and destination.ts writes the rows. sharded.ts counts on a cluster instead.

import type { Header } from '../../io/genome/header.ts'
import type { OutputFiles } from '../../io/node/output-files.ts'
import { closingAfter } from '../../io/source/open.ts'
import { pileupSettings } from '../../ops/pileup/options.ts'
import type { PileupReport } from '../../ops/pileup/report.ts'
import { warnOfNoMotifSites } from '../../ops/pileup/run.ts'
import { type InputNames, type JobListener, namesReference } from '../inputs.ts'
import { runJob } from '../job.ts'
import { forEachChunk } from '../parallel/parallel-job.ts'
import type { FileLayout } from '../table-output.ts'
import { COUNT_SITES, countAndPrint } from './count.ts'
import { checkDestination, Destination, type DestinationOptions, loadOpeners } from './destination.ts'
import type { RowsLabel } from './file-rows.ts'
import { OpenedPileup, type PileupRequest } from './opened.ts'

/** A pileup from files or URLs to files. */
export interface PileupJob extends PileupRequest {
  inputs: InputNames
  destination: DestinationOptions
  /** Makes the layout of each file from the reads' header, in place of the format's own. */
  layoutOf?: (header: Header) => FileLayout
}

/** Refuses bad options before any file is touched. */
export async function checkPileupJob({ inputs, options, filter, destination }: PileupJob): Promise<void> {
  await checkDestination(destination)
  pileupSettings({ ...options, readFilter: filter }, namesReference(inputs))
}

/** Opens the outputs for the sites of reads that have this header. */
export async function openDestination(
  { destination, options, layoutOf }: PileupJob,
  files: OutputFiles,
  readsHeader: Header,
  { onNotice }: JobListener,
): Promise<Destination> {
  const { shard, phased = false } = options
  // Shards are meant to be joined, so only the first has a header.
  const header = shard && shard.index > 1 ? false : destination.header
  const newLayout = layoutOf && (() => layoutOf(readsHeader))
  const openers = await loadOpeners(destination, files, readsHeader.contigs, onNotice)
  return new Destination({ ...destination, header }, files, phased, newLayout, openers)
}

export async function runPileup(job: PileupJob, listener: JobListener): Promise<PileupReport> {
  await checkPileupJob(job)
  return runJob(job.inputs, listener, async (inputs, files) => {
    const pileup = await OpenedPileup.open(job, inputs, listener)
    return closingAfter(pileup, async () => {
      const { scope, reads } = pileup
      const destination = await openDestination(job, files, reads.origin.header, listener)
      const thresholds = await pileup.prepare()
      const setup = { options: pileup.plainOptions, thresholds, text: job.destination }
      const output = reads.run(COUNT_SITES, setup, {
        window: scope.window,
        intervalsOn: scope.intervalsOn,
        prepared: countAndPrint(scope, setup),
      })
      const counts = await forEachChunk(output, ({ bytes, label }) =>
        destination.writeRows({ ...(label as RowsLabel), bytes }, reads.origin.header.contigs),
      )
      warnOfNoMotifSites(pileup.scope, counts)
      const report = await pileup.finish(thresholds, counts)
      await destination.finish()
      return report
    })
  })
}
