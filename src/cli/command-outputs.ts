import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { endingOf } from '../jobs/format-by-name.ts'
import type { Flags } from './flags/flag.ts'
import { type Content, checkOutputName } from './output-name.ts'

/** What a command writes to -o by default, by its name or its first word. Any other writes a tab-separated table. */
const DEFAULT_CONTENTS: Record<string, Content> = {
  pileup: 'bedMethyl',
  'pileup-hemi': 'bedMethyl',
  entropy: 'a table of regions',
  stats: 'a table of regions',
  dmr: 'a table of regions',
  'window-dens': 'a table of regions',
  'window-grad': 'a table of regions',
  'motif bed': 'BED',
  'bedmethyl tobigwig': 'bigWig',
  report: 'HTML',
  'bedmethyl merge': 'bedMethyl',
  plot: 'SVG',
  peek: 'plain text',
  'find-modified-reads': 'plain text',
  'read-info': 'JSON',
  'sample-sheet': 'CSV',
  view: 'SAM',
  'adjust-mods': 'BAM',
  'call-mods': 'BAM',
  'update-tags': 'BAM',
  align: 'BAM',
  sort: 'BAM',
  repair: 'BAM',
  index: 'an index',
}

/** What each value of --format gives, where that is not the command's default. */
const FORMAT_CONTENTS: Record<string, Content> = {
  sam: 'SAM',
  bam: 'BAM',
  bed: 'BED',
  fastq: 'FASTQ',
  jsonl: 'JSON lines',
  arrow: 'Arrow',
  parquet: 'Parquet',
  bigwig: 'bigWig',
}

/** The commands without --format whose table becomes Parquet by the name of its output (see jobs/text-table.ts). */
const PARQUET_BY_NAME = [
  'bedmethyl merge',
  'check-tags',
  'motif bed',
  'motif evaluate',
  'motif search',
  'read-stats',
  'read-table-hide-mods',
  'read-table-show-mods',
  'sample-probs',
  'sequencing-summary',
  'stats',
  'summary',
  'validate',
]

/** The endings that choose a value of --format by themselves. */
const FORMATS_BY_ENDING: Record<string, string> = {
  sam: 'sam',
  bam: 'bam',
  bed: 'bed',
  fastq: 'fastq',
  fq: 'fastq',
  jsonl: 'jsonl',
  arrow: 'arrow',
  ipc: 'arrow',
  feather: 'arrow',
  parquet: 'parquet',
  pq: 'parquet',
  bw: 'bigwig',
  bigwig: 'bigwig',
}

interface OutputValues {
  output?: string
  format?: string
  /** view's -b and --count. */
  bam?: unknown
  count?: unknown
}

/** What a command will write, given its flags and the name of its output. */
function contentOf(command: string, values: OutputValues, formats: readonly string[]): Content {
  if (command === 'view' && values.count) return 'plain text'
  if (command === 'view' && values.bam) return 'BAM'
  const byName = FORMATS_BY_ENDING[endingOf(values.output)]
  if (byName === 'parquet' && PARQUET_BY_NAME.includes(command)) return 'Parquet'
  const format = values.format ?? (formats.includes(byName) ? byName : '')
  if (command.startsWith('pileup') && format === 'tsv') return 'a table of regions'
  const [firstWord] = command.split(' ')
  return FORMAT_CONTENTS[format] ?? DEFAULT_CONTENTS[command] ?? DEFAULT_CONTENTS[firstWord] ?? 'a tab-separated table'
}

/** Whether the output is one of the files that are named, or the index of one. */
function isInput(output: string, operands: readonly string[]): boolean {
  const inputs = operands.flatMap(operand => [operand, `${operand}.bai`, `${operand}.csi`])
  return existsSync(output) && inputs.some(input => resolve(input) === resolve(output))
}

/** Refuses an -o whose extension names another format than the command would write, before any work is done.
 * Returns a warning instead if the user chose the format with --format. */
export function checkCommandOutput(
  command: string,
  flags: Flags,
  values: OutputValues,
  operands: readonly string[] = [],
): string | undefined {
  // An output that is also an input is refused when it is opened, for that more serious reason.
  if (values.output === undefined || isInput(values.output, operands)) return undefined
  const formats = flags.format?.takes?.[0].split('|') ?? []
  return checkOutputName(values.output, contentOf(command, values, formats), formats, values.format !== undefined)
}
