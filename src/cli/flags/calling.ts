import { badOption } from '../../core/errors.ts'
import type { SkippedBases } from '../../modbam/skipped-bases.ts'
import type { Threshold } from '../../modbam/thresholds.ts'
import {
  DEFAULT_NUM_READS,
  DEFAULT_PERCENTILE,
  type PositionOptions,
  type ScopeOptions,
  type ThresholdOptions,
} from '../../ops/calling/options.ts'
import {
  decimal,
  type Flag,
  type Flags,
  repeatableFlag,
  text,
  toggle,
  type Values,
  valueFlag,
  wholeNumber,
} from './flag.ts'

function splitAtColon(word: string, expectedForm: string): [string, string] {
  const parts = word.split(':')
  if (parts.length !== 2) throw new Error(expectedForm)
  return [parts[0], parts[1]]
}

/** A repeatable flag whose `key:value` words make one record. */
function keyValueFlag<Value>(
  placeholder: string,
  help: string,
  entry: (word: string) => [string, Value],
  aliases?: string[],
): Flag<Record<string, Value>> {
  return {
    help,
    takes: [placeholder],
    aliases,
    repeatable: true,
    parse([word], previous = {}) {
      const [key, value] = entry(word)
      if (Object.hasOwn(previous, key)) throw new Error(`one value for ${key === 'default' ? 'all bases' : key}`)
      return { ...previous, [key]: value }
    },
  }
}

function thresholdEntry(word: string, expectedForm: string): [string, number] {
  const [key, value] = splitAtColon(word, expectedForm)
  return [key, decimal(value)]
}

function baseThresholdEntry(word: string): [string, number] {
  return word.includes(':') ? thresholdEntry(word.toUpperCase(), 'P or BASE:P') : ['default', decimal(word)]
}

function skippedBasesEntry(word: string): [string, string] {
  const match = /^(?:([ACGTU]):)?(UNMODIFIED|UNKNOWN)$/.exec(word.toUpperCase())
  if (!match) throw new Error('unmodified or unknown, alone or after a base, as in C:unknown')
  const base = match[1] ?? 'default'
  return [base, match[2].toLowerCase()]
}

function parseEdgeFilter(word: string): [number, number] {
  if (!/^\d+(,\d+)?$/.test(word)) throw new Error('a number of bases, or two with a comma between')
  const [first, last = first] = word.split(',').map(Number)
  return [first, last]
}

/** The flags that set or estimate the probability that a call needs to pass. */
export const THRESHOLD_FLAGS = {
  threshold: keyValueFlag(
    '[BASE:]P',
    'The minimum probability that a call needs, for all bases or for one (C:0.8). Without it, one is estimated for each base.',
    baseThresholdEntry,
    ['--filter-threshold'],
  ) as Flag<Exclude<Threshold, number>>,
  modThreshold: keyValueFlag(
    'CODE:P',
    'The threshold of one code (h:0.9), or of every code on a base (any-C:0.9). It overrides the threshold of the base.',
    word => thresholdEntry(word, 'CODE:P'),
    ['--mod-thresholds'],
  ),
  noFiltering: toggle('Keep every call: the same as --threshold 0.'),
  filterPercentile: valueFlag(
    'F',
    `The fraction of least confident calls that an estimated threshold fails. Default: ${DEFAULT_PERCENTILE}.`,
    decimal,
    ['-p'],
  ),
  numReads: valueFlag(
    'N',
    `Reads to estimate the threshold from. Default: ${DEFAULT_NUM_READS}.`,
    word => wholeNumber(word, 1),
    ['-n'],
  ),
  samplingFrac: valueFlag(
    'F',
    'Estimate the threshold from this fraction of all reads, instead of from a number of them.',
    decimal,
  ),
  sampleRegion: valueFlag(
    'REGION',
    'Estimate the threshold from the reads of this region, whatever --region is.',
    text,
  ),
  maxFilterThreshold: keyValueFlag(
    '[BASE:]P',
    'The most that an estimated threshold may be, for all bases or for one.',
    baseThresholdEntry,
  ) as Flag<Exclude<Threshold, number>>,
} satisfies Flags

export const STRICT = toggle(
  'Stop at the first read with invalid MM, ML or MN tags, instead of counting it in the report.',
)

/** The flags that decide which calls are used, and how MM tags are read. */
export const CALL_FLAGS = {
  ignore: repeatableFlag(
    ['CODE'],
    "Share this code's probability equally among the other codes and the unmodified base.",
    text,
  ),
  edgeFilter: valueFlag(
    'A[,B]',
    'Drop the calls in the first A and last B bases of each read, as sequenced. B defaults to A.',
    parseEdgeFilter,
  ),
  invertEdgeFilter: toggle('Keep only the calls that --edge-filter would drop.'),
  skippedBases: keyValueFlag(
    '[BASE:]unmodified|unknown',
    'What unlisted bases are in an MM group with neither . nor ?, for all bases or for one. Default: unmodified. A caller that looked only at CpGs needs C:unknown.',
    skippedBasesEntry,
  ) as Flag<SkippedBases>,
  renameCode: keyValueFlag('FROM:TO', 'Read one code as another (Z:m), for the private codes of old callers.', word =>
    splitAtColon(word, 'FROM:TO'),
  ),
  includeBed: valueFlag('BED', 'Only these positions: BED3, or BED6 with strands.', text),
  allowNonPrimary: toggle('Use secondary and supplementary records too, if their MN tag fits.'),
  dropDuplexParents: toggle('Leave out the reads that dorado made a duplex read from (dx:i:-1).'),
  strict: STRICT,
} satisfies Flags

/** Which reference positions give results. */
export const POSITION_FLAGS = {
  motif: repeatableFlag(
    ['SEQ', 'OFFSET'],
    'Only the base at this 0-based offset in this IUPAC motif, on either strand of the reference.',
    (sequence, offset) => ({ sequence, offset: wholeNumber(offset) }),
  ),
  cpg: toggle('The same as --motif CG 0.'),
  mask: toggle('Lower-case reference bases match no motif.'),
  excludeBed: valueFlag('BED', 'Leave out these positions: BED3, or BED6 with strands.', text),
} satisfies Flags

/** The library's options for `POSITION_FLAGS`. --exclude-bed is left out, because the job opens it as an input. */
export function positionOptionsOf({ motif, cpg, mask }: Values<typeof POSITION_FLAGS>): PositionOptions {
  return { motifs: motif, cpg, mask }
}

export const REFERENCE = valueFlag('FASTA', 'The reference, instead of giving it first.', text, ['--reference', '-r'])
export const MAPPED_ONLY = toggle('Leave out unmapped reads, and bases that are not aligned.', ['--only-mapped'])

/** The library's options for `THRESHOLD_FLAGS`. Flags that contradict each other are a usage error. */
export function thresholdOptionsOf(values: Values<typeof THRESHOLD_FLAGS>): ThresholdOptions {
  const {
    threshold,
    modThreshold,
    noFiltering,
    filterPercentile,
    numReads,
    samplingFrac,
    sampleRegion,
    maxFilterThreshold,
  } = values
  if (noFiltering && (threshold || modThreshold)) {
    throw badOption('--no-filtering and a threshold cannot be used together')
  }
  if (filterPercentile !== undefined && (threshold || noFiltering)) {
    throw badOption('--filter-percentile is for estimating a threshold, but one is given')
  }
  if (maxFilterThreshold && (threshold || noFiltering)) {
    throw badOption('--max-filter-threshold is for estimating a threshold, but one is given')
  }
  return {
    threshold: noFiltering ? 0 : threshold,
    modThresholds: modThreshold,
    filterPercentile,
    numReads,
    samplingFrac,
    sampleRegion,
    maxFilterThreshold,
  }
}

/** The library's options for `CALL_FLAGS`. --include-bed is left out, because the job opens it as an input. */
export function callOptionsOf(values: Values<typeof CALL_FLAGS>): ScopeOptions {
  const { ignore, edgeFilter, invertEdgeFilter, skippedBases, renameCode, allowNonPrimary, dropDuplexParents, strict } =
    values
  return {
    ignore,
    edgeFilter,
    invertEdgeFilter,
    skippedBases,
    renameCodes: renameCode,
    allowNonPrimary,
    dropDuplexParents,
    strict,
  }
}
