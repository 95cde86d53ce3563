import { resolve } from 'node:path'
import { badOption, locate } from '../core/errors.ts'
import { DEFAULT_LEVEL } from '../io/node/bgzip.ts'
import { type OutputFiles, statOf } from '../io/node/output-files.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { writeOutput } from '../io/node/sink.ts'
import { readJson } from '../io/text/read.ts'
import type { SimulationConfig } from '../ops/simulate/config.ts'
import { simulate } from '../ops/simulate/simulate.ts'
import { runIndex } from './bam/index-bam.ts'
import { writeBam } from './bam/write-bam.ts'
import type { JobListener } from './inputs.ts'
import { runJob } from './job.ts'

/** The paths of the JSON configuration to read, and of the BAM and FASTA files to write. */
export interface SimulateJob {
  config: string
  bam: string
  fasta: string
  threads: number
}

/** Writes the reads and the reference, and returns the seed that was used. */
async function writeSimulation(config: unknown, job: SimulateJob, files: OutputFiles): Promise<number> {
  const simulation = simulate(config as SimulationConfig)
  const bam = files.create(job.bam, DEFAULT_LEVEL)
  const fasta = files.create(job.fasta)
  await writeBam(bam, simulation.header, simulation.reads().batches())
  await writeOutput(fasta, simulation.fasta())
  return simulation.seed
}

/** Simulates a reference and reads. Returns the seed, and the path of the BAM's index if the BAM went to a file. */
export async function runSimulate(
  job: SimulateJob,
  listener: JobListener,
): Promise<{ seed: number; index: string | undefined }> {
  const { config, threads } = job
  if (['bai', 'csi'].some(ending => resolve(job.fasta) === resolve(`${job.bam}.${ending}`))) {
    throw badOption(`${job.fasta} is the name of the BAM's index`, 'Choose another name for the reference.')
  }
  const seed = await runJob({ bams: [], others: [config], threads }, listener, async (inputs, files) => {
    const source = await inputs.source(config, true)
    const json = await readJson(source, nodeRuntime)
    try {
      return await writeSimulation(json, job, files)
    } catch (error) {
      throw locate(error, { file: source.name })
    }
  })
  const isFile = job.bam !== '-' && statOf(job.bam)?.isFile()
  if (!isFile) return { seed, index: undefined }
  const index = await runIndex({ inputs: { bams: [job.bam], threads } }, listener)
  return { seed, index: index.path }
}
