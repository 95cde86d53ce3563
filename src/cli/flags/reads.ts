import { badOption } from '../../core/errors.ts'
import { FLAG_NAMES } from '../../io/bam/flags.ts'
import { DEFAULT_EDITING_LEVEL, DEFAULT_LEVEL, DEFAULT_TEXT_LEVEL } from '../../io/node/bgzip.ts'
import { isCompressed, isStdout } from '../../io/node/output-files.ts'
import { sizeThreadPool } from '../../io/node/zlib.ts'
import type { ReadsJob } from '../../jobs/job.ts'
import { TABLE_FORMATS } from '../../ops/format-table.ts'
import { ALIGNMENT_TYPES, type AlignmentType } from '../../ops/reads/alignment-type.ts'
import type { ReadFilter } from '../../ops/reads/filter.ts'
import {
  choiceFlag,
  type Flag,
  type Flags,
  fraction,
  splitAtCommas,
  text,
  toggle,
  type Values,
  valueFlag,
  wholeNumber,
} from './flag.ts'
import { type INPUT_FLAGS, inputsOf } from './input.ts'

function types(word: string): AlignmentType[] {
  const items = splitAtCommas(word) as AlignmentType[]
  if (!items.every(item => ALIGNMENT_TYPES.includes(item))) throw new Error(`some of ${ALIGNMENT_TYPES.join(', ')}`)
  return items
}

/** Parses SAM flags given as a 16-bit number, or as samtools' names, which `FLAG_NAMES` lists in bit order. */
function parseSamFlags(word: string): number {
  if (/^(\d+|0x[\da-f]+)$/i.test(word) && Number(word) <= 0xffff) return Number(word)
  const bits = splitAtCommas(word.toUpperCase()).map(name => FLAG_NAMES.indexOf(name))
  if (bits.includes(-1)) throw new Error(`a number, or some of ${FLAG_NAMES.join(', ')}`)
  return bits.reduce((mask, bit) => mask | (1 << bit), 0)
}

function seed(word: string): bigint {
  if (!/^\d{1,20}$/.test(word) || BigInt(word) >= 2n ** 64n) throw new Error('a whole number below 2^64')
  return BigInt(word)
}

/** Which records any command uses. */
export const READ_FLAGS = {
  region: valueFlag('REGION', 'Only this contig, or contig:start-end (0-based, the end not included).', text),
  fullRegion: toggle('Only the reads that span all of --region.'),
  minSeqLen: valueFlag('N', 'Only reads with at least this many bases in SEQ.', wholeNumber),
  minAlignLen: valueFlag('N', 'Only mapped reads that span at least this many reference bases.', wholeNumber),
  mapqFilter: valueFlag(
    'N',
    'Only reads of at least this MAPQ. 255 (none) passes.',
    word => wholeNumber(word, 0, 255),
    ['--min-mapq'],
  ),
  excludeMapqUnavail: toggle('Leave out the reads whose MAPQ is 255.'),
  readId: valueFlag('NAME', 'Only the records of this read.', text),
  readIdList: valueFlag('FILE', 'Only the reads named in this file, one a line.', text),
  readFilter: valueFlag('TYPES', `Only these comma-separated types: ${ALIGNMENT_TYPES.join(', ')}.`, types),
  requireFlags: valueFlag(
    'FLAGS',
    "Only records with all these flags: a number, or samtools' names, comma-separated.",
    parseSamFlags,
    ['-f'],
  ),
  excludeFlags: valueFlag(
    'FLAGS',
    'Only records with none of these flags, such as SECONDARY,SUPPLEMENTARY.',
    parseSamFlags,
    ['-F'],
  ),
  sampleFraction: valueFlag('F', 'Keep each read, with all its records, with this probability.', fraction, ['-s']),
  sampleSeed: valueFlag('N', 'Makes that sample repeatable.', seed),
  includeZeroLen: toggle(
    "Let the records whose SEQ is * pass --min-seq-len. nanalogue's commands otherwise skip them.",
  ),
} satisfies Flags

export const OUTPUT = valueFlag('FILE', 'Write here instead of to stdout. A name that ends in .gz is bgzipped.', text, [
  '-o',
])
/** Where a command writes, and how hard it compresses. */
export const OUTPUT_FLAGS = {
  output: OUTPUT,
  gzipLevel: valueFlag(
    'N',
    `For a .gz output: from 0 (none) to 9 (smallest). Default: ${DEFAULT_TEXT_LEVEL}; bgzip's is 6.`,
    word => wholeNumber(word, 0, 9),
  ),
} satisfies Flags

export const WRITE_INDEX = toggle('Write a tabix index beside an -o that ends in .gz.')

export const TABLE_FORMAT = choiceFlag(
  TABLE_FORMATS,
  "Default: jsonl, arrow or parquet if -o has that ending, otherwise tsv. arrow is an Arrow IPC file, for polars' read_ipc.",
)

function levelFlag(defaultLevel: number): Flag<number> {
  const help = `BAM's compression, from 0 (none) to 9. Default: ${defaultLevel}.`
  return valueFlag('N', help, word => wholeNumber(word, 0, 9), ['-l'])
}

export const LEVEL = levelFlag(DEFAULT_LEVEL)
export const EDITING_LEVEL = levelFlag(DEFAULT_EDITING_LEVEL)

/** Throws a usage error if binary BAM would be written to a terminal. */
export function refuseBamOnTerminal(output: string | undefined): void {
  if (isStdout(output) && process.stdout.isTTY) throw badOption('BAM is not for a terminal', 'Name a file with -o.')
}

type ReadValues = Values<typeof READ_FLAGS & typeof INPUT_FLAGS & typeof OUTPUT_FLAGS>

function filterOf(values: ReadValues): ReadFilter {
  const {
    region,
    fullRegion,
    readId,
    minSeqLen,
    minAlignLen,
    requireFlags,
    excludeFlags,
    sampleFraction,
    sampleSeed,
    includeZeroLen,
  } = values
  if (fullRegion && region === undefined) throw badOption('--full-region needs --region')
  if (readId !== undefined && values.readIdList !== undefined) {
    throw badOption('--read-id and --read-id-list cannot be used together')
  }
  return {
    minSeqLen,
    minAlignLen,
    requireFlags,
    excludeFlags,
    sampleFraction,
    sampleSeed,
    includeZeroLen,
    minMapq: values.mapqFilter,
    excludeMapqUnavailable: values.excludeMapqUnavail,
    readIds: readId === undefined ? undefined : [readId],
    types: values.readFilter,
    covering: fullRegion && region,
  }
}

/** Builds the job for a command that filters reads, and sizes the thread pool. If the output is compressed, the main
 * thread mostly waits, so the pool gets its core too. */
export function readsJobOf(
  bams: readonly string[],
  values: ReadValues,
  compressed = isCompressed(values.output ?? ''),
): ReadsJob {
  const inputs = { ...inputsOf(bams, values), readIdList: values.readIdList }
  sizeThreadPool(compressed ? inputs.threads : inputs.threads - 1)
  return { inputs, region: values.region, filter: filterOf(values), output: values.output }
}
