import { badOption } from '../../core/errors.ts'
import { hasAnyOption } from '../../core/schema.ts'
import { pileupFormatOfFileName } from '../../jobs/format-by-name.ts'
import { FILE_FORMATS } from '../../jobs/pileup/file-rows.ts'
import { runPileup } from '../../jobs/pileup/job.ts'
import { defineCommand } from '../command.ts'
import { refuseBigWigOnTerminal, TRACK_FLAGS, trackOptionsOf } from '../flags/bigwig.ts'
import { CALL_FLAGS, THRESHOLD_FLAGS } from '../flags/calling.ts'
import { EXECUTOR_FLAGS, executorOptionsOf } from '../flags/executor.ts'
import { choiceFlag, positiveInteger, repeatableFlag, text, toggle, type Values, valueFlag } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { OUTPUT_FLAGS, READ_FLAGS } from '../flags/reads.ts'
import { pileupJobOf, SITE_FLAGS } from '../flags/sites.ts'
import { describePileup } from '../report.ts'
import { runInterruptibly } from '../stopping.ts'

function shard(word: string): { index: number; count: number } {
  if (!/^\d+\/\d+$/.test(word)) throw new Error('I/N, such as 1/4')
  const [index, count] = word.split('/').map(Number)
  return { index, count }
}

const SITE_OUTPUT_FLAGS = {
  ...OUTPUT_FLAGS,
  format: choiceFlag(
    FILE_FORMATS,
    'Default: jsonl, arrow, parquet or bigwig (.bw) if -o has that ending, otherwise bedmethyl. bigwig is a track of percent modified. The other tables have named columns and both percent figures.',
  ),
  writeIndex: toggle('Write a tabix index beside an -o that ends in .gz. Files in --out-dir are bgzipped and indexed.'),
  header: toggle('Start bedMethyl with the column names. tsv always does.', ['--with-header']),
  percent: choiceFlag(
    ['valid', 'total'],
    'The denominator of the percent in bedMethyl and bedGraph: valid calls (the default), or valid + fail + diff.',
  ),
  bedgraph: toggle('Write a bedGraph for each code and strand into --out-dir.'),
  partitionTag: repeatableFlag(
    ['TAG'],
    'Count reads separately by this tag, with a file for each value in --out-dir.',
    text,
  ),
  phased: toggle('Write hp1, hp2 and combined into --out-dir, by the HP tag.'),
  outDir: valueFlag('DIR', 'The folder for --bedgraph, --partition-tag and --phased.', text),
  prefix: valueFlag('TEXT', 'Goes before the names of the files in --out-dir.', text),
  shard: valueFlag('I/N', 'Only part I of N, counting from 1. The parts, joined in order, are the whole.', shard),
}

const SHARD_FLAGS = {
  shards: valueFlag(
    'N',
    'With --executor: parts of equal length to count separately. Default: one for each GB of BAM, and at least 4.',
    positiveInteger,
  ),
  workDir: valueFlag(
    'DIR',
    'With --executor: a folder that all machines see, for the shards until they are joined. Default: beside the output.',
    text,
  ),
}

function checkOutput({
  outDir,
  output,
  prefix,
  bedgraph,
  phased,
  partitionTag,
  format,
  header,
}: Values<typeof SITE_OUTPUT_FLAGS>): void {
  const severalFiles = bedgraph || phased || partitionTag
  if (severalFiles && outDir === undefined) {
    throw badOption('--bedgraph, --partition-tag and --phased write several files', 'Name a folder with --out-dir.')
  }
  if (outDir !== undefined && !severalFiles) {
    throw badOption('--out-dir is for --bedgraph, --partition-tag and --phased', 'Name a single file with -o.')
  }
  if (outDir !== undefined && output !== undefined) throw badOption('-o and --out-dir cannot be used together')
  if (prefix !== undefined && outDir === undefined) throw badOption('--prefix is for the files in --out-dir')
  if (prefix !== undefined && /[/\\]/.test(prefix)) {
    throw badOption('--prefix cannot hold a folder', 'Put that in --out-dir.')
  }
  if (bedgraph && (format || header)) throw badOption('--bedgraph has one form, without --format or --header')
}

/** `modstream pileup` */
export const command = defineCommand({
  usage: '[options] [ref.fa] reads.bam...',
  operands: [1, Infinity],
  description:
    "Counts modification calls at each reference position, by modkit's rules. The reads are BAM, CRAM or SAM, sorted by position, from a file, a URL or - (stdin). Several files, or a folder of BAMs, are merged as they are read. The reference is needed only for motifs and --modified-bases.",
  sections: {
    Thresholds: THRESHOLD_FLAGS,
    Sites: SITE_FLAGS,
    Output: SITE_OUTPUT_FLAGS,
    bigWig: TRACK_FLAGS,
    Shards: SHARD_FLAGS,
    Executor: EXECUTOR_FLAGS,
    Calls: CALL_FLAGS,
    Reads: READ_FLAGS,
    Input: INPUT_FLAGS,
  },
  examples: [
    'modstream pileup --threshold 0.75 ref.fa reads.bam > pileup.bed',
    'modstream pileup --cpg --combine-strands --region chr20 -o cpg.bed.gz ref.fa run1.bam run2.bam',
    'modstream pileup --threshold 0.75 --region chr20:1000000-1050000 https://example.org/reads.bam',
    'modstream pileup --cpg --write-index -o cpg.bed.gz ref.fa reads.bam',
    'modstream pileup --cpg --combine-strands --mod-codes m -o 5mC.bw ref.fa reads.bam',
    'modstream pileup --phased --out-dir haplotypes reads.bam',
    'modstream pileup --executor slurm --shards 50 --cpg -o cpg.bed.gz ref.fa reads.bam',
  ],
  async run(values, operands, terminal) {
    checkOutput(values)
    const { output, outDir, prefix, header, percent, bedgraph, phased, partitionTag, shard, writeIndex } = values
    const { format = pileupFormatOfFileName(output) } = values
    const job = pileupJobOf(operands, values)
    const options = { ...job.options, phased, partitionTags: partitionTag, shard }
    const track = trackOptionsOf(values)
    const destination = { output, outDir, prefix, format, header, percent, bedgraph, writeIndex, track }
    if (format === 'bigwig' && outDir === undefined) refuseBigWigOnTerminal(output)
    const pileupJob = { ...job, options, destination }
    const listener = terminal.listener(output ?? outDir)
    const sharding = { ...executorOptionsOf(values), shards: values.shards, workDir: values.workDir }
    if (values.executor === undefined && hasAnyOption(sharding))
      throw badOption('the options for shards need --executor')
    const onShards = (done: number, all: number): void => terminal.show(`${done} of ${all} shards are counted`)
    const report =
      values.executor === undefined
        ? await runPileup(pileupJob, listener)
        : await runInterruptibly(terminal, async signal => {
            const { runShardedPileup } = await import('../../jobs/pileup/sharded.ts')
            return runShardedPileup(pileupJob, { ...sharding, signal, onShards }, listener)
          })
    terminal.report(describePileup(report, terminal.seconds))
  },
})
