import { badOption, withoutSecrets } from '../../core/errors.ts'
import { hasAnyOption } from '../../core/schema.ts'
import { isFolder } from '../../io/node/folders.ts'
import { type Output, writeOutput } from '../../io/node/sink.ts'
import { closingAfter } from '../../io/source/open.ts'
import type { Base } from '../../modbam/bases.ts'
import { Scope } from '../../ops/calling/scope.ts'
import { baseOfTruths, type Truth, truthOf } from '../../ops/checks/truth.ts'
import { addTruthCounts, TruthCounter, type TruthCounts } from '../../ops/checks/truth-counter.ts'
import {
  finishSample,
  finishValidation,
  focusOnTruth,
  type SampleCounts,
  type ValidateOptions,
  type Validation,
  validationSettings,
} from '../../ops/checks/validate.ts'
import { readTest } from '../../ops/reads/filter.ts'
import type { Inputs, JobListener } from '../inputs.ts'
import { type ReadsJob, runJob } from '../job.ts'
import { forEachChunk, type ParallelJob, withoutOutput } from '../parallel/parallel-job.ts'
import { ParallelReads } from '../parallel/parallel-reads.ts'
import { plainOptions } from '../plain-options.ts'
import { createTextTable } from '../text-table.ts'

export interface ValidateJob extends ReadsJob {
  /** The BED of true states for each of `inputs.bams`. */
  beds: readonly string[]
  options: ValidateOptions
  print(validation: Validation): Output
}

interface ValidateSetup {
  options: ValidateOptions
  truth: Truth
  base: Base
}

export const COUNT_AGAINST_TRUTH: ParallelJob<ValidateSetup, TruthCounts> = {
  name: 'validate',
  prepare({ options, truth, base }, { origin }) {
    const counter = new TruthCounter(new Scope(origin, validationSettings(options)), truth, base)
    return withoutOutput(piece => counter.count(piece.reads))
  },
  join: addTruthCounts,
}

function checkPairs(bams: readonly string[], beds: readonly string[]): void {
  for (const [i, bam] of bams.entries()) {
    if (isFolder(bam)) throw badOption(`${bam} is a folder`, 'Give each BAM with its BED.')
    const firstUse = bams.findIndex((other, j) => other === bam && beds[j] === beds[i])
    if (firstUse < i) {
      throw badOption(`${withoutSecrets(bam)} is given twice with the same BED, so its calls would count twice`)
    }
  }
}

async function readTruth(inputs: Inputs, bed: string, listener: JobListener): Promise<Truth> {
  const file = bed === '-' ? 'stdin' : withoutSecrets(bed)
  const truth = truthOf((await inputs.bed(bed)) ?? [], file)
  for (const warning of truth.warnings) listener.onNotice({ level: 'warning', message: `${file}: ${warning}` })
  return truth
}

async function countSample(
  inputs: Inputs,
  name: string,
  { options, truth, base }: ValidateSetup,
  region: string | undefined,
  listener: JobListener,
): Promise<SampleCounts> {
  const bam = await inputs.bam(name)
  const names = { ...inputs.names, bams: [name] }
  const reads = new ParallelReads([bam], { inputs: names, region, needsQualities: false, listener })
  const counts = await closingAfter(reads, () => {
    const intervalsOn = focusOnTruth(reads.origin, truth, options)
    const output = reads.run(COUNT_AGAINST_TRUTH, { options: plainOptions(options), truth, base }, { intervalsOn })
    return forEachChunk(output, () => {})
  })
  await inputs.release(name)
  return finishSample(new Scope(reads.origin, validationSettings(options)), counts)
}

/** Counts each BAM against its BED, pools the counts, and writes what the job prints of the result. */
export function runValidate(job: ValidateJob, listener: JobListener): Promise<Validation> {
  const { bams } = job.inputs
  // Bad options are refused before any file is touched.
  readTest(job.filter)
  validationSettings(job.options)
  checkPairs(bams, job.beds)
  // A BAM may come with several BEDs, and is then read once for each. Standard input cannot be.
  const distinctBams = bams.filter((bam, i) => bam === '-' || bams.indexOf(bam) === i)
  return runJob({ ...job.inputs, bams: distinctBams, others: job.beds }, listener, async (inputs, files) => {
    const sink = createTextTable(files, job.output, job.columnTypes, job.level)
    const filter = await inputs.readFilter(job.filter)
    const readFilter = hasAnyOption(filter) ? filter : undefined
    const options = { ...job.options, readFilter, onNotice: listener.onNotice }
    const truths: Truth[] = []
    for (const bed of job.beds) truths.push(await readTruth(inputs, bed, listener))
    const base = baseOfTruths(truths, options.canonicalBase)
    const samples: SampleCounts[] = []
    for (const [i, truth] of truths.entries()) {
      samples.push(await countSample(inputs, bams[i], { options, truth, base }, job.region, listener))
    }
    const validation = finishValidation(samples, truths, base, options)
    await writeOutput(sink, job.print(validation))
    return validation
  })
}
