import { badOption } from '../../io/errors.ts'
import { isCompressed } from '../../io/node/output-files.ts'
import { sizeThreadPool } from '../../io/node/zlib.ts'
import { findCode } from '../../modbam/codes.ts'
import { FORMATS } from '../../ops/pileup/format/format-sites.ts'
import { type PileupJob, runPileup } from '../../workflows/pileup/job.ts'
import { CALL_FLAGS, THRESHOLD_FLAGS } from '../call-flags.ts'
import type { Command } from '../command.ts'
import { choice, type Flag, many, one, text, toggle, type Values, whole } from '../flags.ts'
import { INPUT_FLAGS, splitInput } from '../input-flags.ts'
import { describePileup } from './pileup-report.ts'

function shard(word: string): { index: number; count: number } {
  if (!/^\d+\/\d+$/.test(word)) throw new Error('I/N, such as 1/4')
  const [index, count] = word.split('/').map(Number)
  return { index, count }
}

const modifiedBases: Flag<string[]> = {
  help: 'Keep only these modifications (5mC 6mA C:h), at positions where the reference has their base.',
  takes: ['MOD'],
  repeatable: true,
  alsoTakes: word => /^[ACGTU]:\w+$/.test(word) || findCode(word) !== undefined,
  parse: (words, earlier = []) => [...earlier, ...words.flatMap(word => word.split(','))],
}

const INPUT = {
  ref: one('FASTA', 'The reference, instead of giving it first.', text, ['--reference', '-r']),
  ...INPUT_FLAGS,
  allowNonPrimary: toggle('Count secondary and supplementary records too, if their MN tag fits.'),
  dropDuplexParents: toggle('Leave out the reads that dorado made a duplex read from (dx:i:-1).'),
}

const SITES = {
  region: one('REGION', 'Only this contig, or contig:start-end (0-based, the end not included).', text),
  includeBed: one('BED', 'Only these positions: BED3, or BED6 with strands.', text),
  motif: many(
    ['SEQ', 'OFFSET'],
    'Only the base at this 0-based offset in this IUPAC motif, on either strand of the reference.',
    (sequence, offset) => ({ sequence, offset: whole(offset) }),
  ),
  cpg: toggle('The same as --motif CG 0.'),
  mask: toggle('Lower-case reference bases match no motif.'),
  modifiedBases,
  combineStrands: toggle('Add each minus-strand row to its plus-strand partner. Palindromic motifs only.'),
  combineMods: toggle('One row for each base, counting any modification.'),
  preset: choice(['traditional'], 'The same as --cpg --combine-strands --ignore h.'),
  shard: one('I/N', 'Only part I of N, counting from 1. The parts, joined in order, are the whole.', shard),
}

const OUTPUT = {
  output: one('FILE', 'Write here instead of to stdout. A name that ends in .gz is bgzipped.', text, ['-o']),
  format: choice(FORMATS, 'Default: bedmethyl. tsv and jsonl have named columns and both percent figures.'),
  header: toggle('Start bedMethyl with the column names. tsv always does.', ['--with-header']),
  percent: choice(
    ['valid', 'total'],
    'What the percent in bedMethyl and bedGraph is of: valid calls (the default), or valid + fail + diff.',
  ),
  bedgraph: toggle('Write a bedGraph for each code and strand into --out-dir.'),
  partitionTag: many(['TAG'], 'Count reads apart by this tag, with a file for each value in --out-dir.', text),
  phased: toggle('Write hp1, hp2 and combined into --out-dir, by the HP tag.'),
  outDir: one('DIR', 'The folder for --bedgraph, --partition-tag and --phased.', text),
  prefix: one('TEXT', 'Goes before the names of the files in --out-dir.', text),
}

type PileupFlags = typeof THRESHOLD_FLAGS & typeof CALL_FLAGS & typeof SITES & typeof OUTPUT & typeof INPUT

function checkUsage(values: Values<PileupFlags>, operands: string[]): void {
  const { outDir, output, prefix, bedgraph, phased, partitionTag, noFiltering, threshold, filterPercentile } = values
  const severalFiles = bedgraph || phased || partitionTag
  const refusals: [when: unknown, problem: string, remedy?: string][] = [
    [operands.length === 0, 'no BAM was given', 'Usage: modstream pileup [options] [ref.fa] reads.bam'],
    [
      operands.length > (values.ref ? 1 : 2),
      `there are too many files: ${operands.length}`,
      'Give the reference, then the BAM; name the output with -o.',
    ],
    [
      severalFiles && outDir === undefined,
      '--bedgraph, --partition-tag and --phased write several files',
      'Name a folder with --out-dir.',
    ],
    [
      outDir !== undefined && !severalFiles,
      '--out-dir is for --bedgraph, --partition-tag and --phased',
      'Name a single file with -o.',
    ],
    [outDir !== undefined && output !== undefined, '-o and --out-dir cannot be used together'],
    [prefix !== undefined && outDir === undefined, '--prefix is for the files in --out-dir'],
    [prefix !== undefined && /[/\\]/.test(prefix), '--prefix cannot hold a folder', 'Put that in --out-dir.'],
    [bedgraph && (values.format || values.header), '--bedgraph has one form, without --format or --header'],
    [noFiltering && (threshold || values.modThreshold), '--no-filtering and a threshold cannot be used together'],
    [
      filterPercentile !== undefined && (threshold || noFiltering),
      '--filter-percentile is for estimating a threshold, but one is given',
    ],
    [
      [...operands, values.ref, values.includeBed].filter(path => path === '-').length > 1,
      'only one input can come from stdin',
    ],
  ]
  for (const [when, problem, remedy] of refusals) if (when) throw badOption(problem, remedy)
}

function jobOf(values: Values<PileupFlags>, operands: string[]): PileupJob {
  const [inputs, { ref, includeBed, region, ...others }] = splitInput(operands[operands.length - 1], values)
  const { output, outDir, prefix, format, header, percent, bedgraph, ...counting } = others
  const { noFiltering, modThreshold, motif, partitionTag, renameCode, ...sameName } = counting
  return {
    inputs: { ...inputs, reference: operands.length === 2 ? operands[0] : ref, includeBed },
    region,
    options: {
      ...sameName,
      threshold: noFiltering ? 0 : values.threshold,
      modThresholds: modThreshold,
      motifs: motif,
      partitionTags: partitionTag,
      renameCodes: renameCode,
    },
    destination: { output, outDir, prefix, format, header, percent, bedgraph },
  }
}

export const command: Command<PileupFlags> = {
  usage: '[options] [ref.fa] reads.bam',
  description:
    "Counts modification calls at each reference position, by modkit's rules. The reads are BAM or SAM, sorted by position, from a file, a URL or - (stdin). The reference is needed only for motifs and --modified-bases.",
  sections: { Thresholds: THRESHOLD_FLAGS, Calls: CALL_FLAGS, Sites: SITES, Output: OUTPUT, Input: INPUT },
  examples: [
    'modstream pileup --threshold 0.75 ref.fa reads.bam > pileup.bed',
    'modstream pileup --cpg --combine-strands --region chr20 -o cpg.bed.gz ref.fa reads.bam',
    'modstream pileup --threshold 0.75 --region chr20:1000000-1050000 https://example.org/reads.bam',
    'modstream pileup --phased --out-dir haplotypes reads.bam',
  ],
  async run(values, operands, terminal) {
    checkUsage(values, operands)
    const job = jobOf(values, operands)
    // While the output is compressed, the counting thread mostly waits, and its core is free.
    sizeThreadPool(isCompressed(values.output ?? '') ? job.inputs.threads : job.inputs.threads - 1)
    const toTerminal = values.output === undefined && values.outDir === undefined
    const report = await runPileup(job, toTerminal ? terminal.withoutBarIfShared() : terminal)
    terminal.report(describePileup(report, terminal.seconds, values.skippedBases === undefined))
  },
}
