import { join } from 'node:path'
import { badOption, ModstreamError } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { DEFAULT_STALL_TIMEOUT } from '../../dorado/basecaller/session.ts'
import { TRIMS } from '../../dorado/checks.ts'
import type { SetAside } from '../../executors/records.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { sizeThreadPool } from '../../io/node/zlib.ts'
import { basecall, SET_ASIDE_LIST } from '../../workflows/basecall/job.ts'
import type { BasecallOptions } from '../../workflows/basecall/options.ts'
import { planBasecall } from '../../workflows/basecall/preparation.ts'
import { describeBatch, describePlan, describeRun, describeRunProgress } from '../basecall-report.ts'
import { defineCommand } from '../command.ts'
import { BASECALL_FLAGS, WATCH_FLAGS } from '../flags/basecall.ts'
import { BARCODE_FLAGS, DORADO, DORADO_ARG, MM2_OPTS } from '../flags/dorado.ts'
import { EXECUTOR_FLAGS } from '../flags/executor.ts'
import {
  choiceFlag,
  fraction,
  positiveInteger,
  required,
  seconds,
  text,
  toggle,
  valueFlag,
  wholeNumber,
} from '../flags/flag.ts'
import { printLines } from '../print-lines.ts'
import { runInterruptibly } from '../stopping.ts'

const MAX_FILES_LISTED = 20

const RUN_FLAGS = {
  outDir: required(
    valueFlag('DIR', 'For the results, and the record that lets a rerun resume.', text, ['-o', '--output-dir']),
  ),
  batchFiles: BASECALL_FLAGS.batchFiles,
  dryRun: toggle('Check everything, and print the batches and the dorado command. Nothing is written.'),
  threads: valueFlag('N', 'Threads for joining the batches. Default: the available cores.', positiveInteger, ['-t']),
}

const READS_FLAGS = {
  modifiedBases: BASECALL_FLAGS.modifiedBases,
  modifiedBasesThreshold: valueFlag(
    'P',
    "Calls below this are left out of all-context models' tags. dorado's default is 0.05.",
    fraction,
  ),
  minQscore: valueFlag('N', 'Drop the reads whose mean quality is lower.', wholeNumber),
  trim: choiceFlag(TRIMS, 'What dorado trims off the reads. Default: all.'),
  emitMoves: toggle('Keep the move table, in the tag mv.'),
  estimatePolyA: toggle('Estimate the lengths of poly(A) tails.'),
  reference: valueFlag('FASTA', 'Align the reads to this. Their BAMs are then sorted and indexed.', text, ['--ref']),
  mm2Opts: MM2_OPTS,
}

const DORADO_FLAGS = {
  dorado: DORADO,
  device: BASECALL_FLAGS.device,
  modelsDirectory: BASECALL_FLAGS.modelsDirectory,
  batchsize: valueFlag(
    'N',
    "dorado's batch size on the GPU, which is halved if its memory runs out. Default: dorado chooses.",
    wholeNumber,
    ['-b'],
  ),
  stallTimeout: valueFlag(
    'SECONDS',
    `How long dorado may write no reads before it is treated as hung. Default: ${DEFAULT_STALL_TIMEOUT}.`,
    seconds,
  ),
  doradoArg: DORADO_ARG,
}

/** Throws an error that lists the pod5 files that were set aside, with their reasons, if there are any. */
function throwIfFilesSetAside(setAside: readonly SetAside[], outcome: string, remedy?: string): void {
  if (setAside.length === 0) return
  const lines = setAside.slice(0, MAX_FILES_LISTED).map(({ file, reason }) => `\n  ${file}: ${reason}`)
  const more = setAside.length > MAX_FILES_LISTED ? `\n  and ${setAside.length - MAX_FILES_LISTED} more.` : ''
  const error = new ModstreamError('incomplete', `${countWithNoun(setAside.length, 'file')} ${outcome}`, { remedy })
  // The list is added afterwards, so that it follows the remedy.
  error.message += lines.join('') + more
  throw error
}

/** For --dry-run: prints the batches and the dorado command, and fails if a real run would set files aside. */
async function printPlan(options: BasecallOptions): Promise<void> {
  const plan = await planBasecall(options)
  await printLines(describePlan(plan, options.executor))
  // In a live run, a file that cannot be read now may still be being written.
  if (!options.watch) throwIfFilesSetAside(plan.setAside, 'would be set aside')
}

/** `modstream basecall` */
export const command = defineCommand({
  usage: '[options] --out-dir OUT MODEL POD5_DIR [-- dorado arguments]',
  operands: [2, Infinity],
  needs: 'a model and a folder of pod5 files',
  description:
    'Basecalls with dorado, in batches, into a BAM for each sample and a sequencing summary. Run it again to carry on, or to add new files. MODEL is fast, hac, sup, a full name or a folder. POD5_DIR is searched at any depth, and may be user@host:path.',
  sections: {
    Run: RUN_FLAGS,
    'The reads': READS_FLAGS,
    Barcodes: BARCODE_FLAGS,
    dorado: DORADO_FLAGS,
    Live: WATCH_FLAGS,
    Executor: EXECUTOR_FLAGS,
  },
  examples: [
    'modstream basecall sup pod5/ --modified-bases 5mCG_5hmCG --reference ref.fa --out-dir out',
    'modstream basecall hac minit@gridion:/data/run1 --watch --kit-name SQK-RBK114-96 --sample-sheet sheet.csv --out-dir out',
    'modstream basecall sup pod5/ --executor slurm --sbatch-arg=--gres=gpu:1 --sbatch-arg=--mem=64G --out-dir out',
  ],
  async run(values, [model, pod5, ...extraDoradoArgs], terminal) {
    if (extraDoradoArgs.length > 0 && !extraDoradoArgs[0].startsWith('-')) {
      throw badOption(
        `one model and one folder are taken, but ${extraDoradoArgs[0]} follows them`,
        'Give the folder that holds the pod5 files.',
      )
    }
    // The flags that are not named here have the same names as the library's options.
    const {
      dryRun,
      mm2Opts,
      batchsize,
      doradoArg = [],
      sshArg,
      sbatchArg,
      threads = nodeRuntime.cores(),
      ...sameNameOptions
    } = values
    const options: BasecallOptions = {
      ...sameNameOptions,
      outDir: values.outDir as string,
      model,
      pod5,
      threads,
      sbatchArgs: sbatchArg,
      mm2Options: mm2Opts,
      batchSize: batchsize,
      args: [...doradoArg, ...extraDoradoArgs],
      sshArgs: sshArg,
      onNotice: terminal.onNotice,
    }
    sizeThreadPool(threads)
    if (dryRun) return printPlan(options)
    const report = await runInterruptibly(terminal, signal =>
      basecall({
        ...options,
        signal,
        onProgress: progress => terminal.show(describeRunProgress(progress)),
        onBatch: batch => terminal.report([describeBatch(batch)]),
      }),
    )
    terminal.report(describeRun(report, terminal.seconds))
    throwIfFilesSetAside(
      report.setAside,
      'set aside, so the results are incomplete',
      `They are listed in ${join(options.outDir, SET_ASIDE_LIST)}, and the same command tries them again.`,
    )
  },
})
