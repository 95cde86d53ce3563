import { locate, ModstreamError } from '../../core/errors.ts'
import { bedMethylBatches, emptyBedMethylError } from '../../io/bedmethyl.ts'
import type { Contig } from '../../io/genome/header.ts'
import { readContigSizes } from '../../io/genome/sizes.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { checkTrackOptions, type TrackOptions } from '../../ops/bigwig/percent-track.ts'
import type { InputNames, Inputs, JobListener } from '../inputs.ts'
import { runJob } from '../job.ts'
import { type BigWigReport, trackFileOpener } from './track-file.ts'

/** A bedMethyl file to a bigWig. */
export interface BigWigJob {
  /** Its one `bams` is the bedMethyl file. */
  inputs: InputNames
  /** Gives the contigs' lengths: a sizes file, a .fai or a BAM. */
  sizes: string
  track: TrackOptions
  output?: string
}

async function readContigs(inputs: Inputs, name: string): Promise<readonly Contig[]> {
  if (await inputs.holdsReads(name)) return (await inputs.bam(name)).header.contigs
  return readContigSizes(await inputs.source(name), nodeRuntime)
}

/** Writes the percent modified of a bedMethyl file as a bigWig. */
export function runToBigWig(job: BigWigJob, listener: JobListener): Promise<BigWigReport> {
  checkTrackOptions(job.track)
  return runJob({ ...job.inputs, others: [job.sizes] }, listener, async (inputs, files) => {
    const [name] = job.inputs.bams
    const source = await inputs.source(name, true)
    if (await inputs.holdsReads(name)) {
      throw new ModstreamError('wrong-format', 'this holds reads, not a pileup', {
        file: source.name,
        remedy: 'modstream pileup -o track.bw makes a track of them.',
      })
    }
    const contigs = await readContigs(inputs, job.sizes)
    const file = trackFileOpener(files, { contigs, options: job.track, onNotice: listener.onNotice })(job.output)
    try {
      for await (const batch of bedMethylBatches(source, nodeRuntime)) await file.addCounts(batch)
      const report = await file.finish()
      if (report.rows > 0) return report
      throw emptyBedMethylError(source.name)
    } catch (error) {
      throw locate(error, { file: source.name })
    }
  })
}
