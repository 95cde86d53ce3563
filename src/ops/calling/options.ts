import { badOption, type ModstreamError } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { libraryOrCommand, optionName } from '../../core/option-spelling.ts'
import { checkArrays, checkWholeNumbers, type KnownOptions } from '../../core/schema.ts'
import type { Read } from '../../io/bam/read.ts'
import { type BedInterval, intervalsByContig, type StrandedIntervals } from '../../io/bed.ts'
import { FastaFile } from '../../io/fasta/file.ts'
import type { Region } from '../../io/genome/region.ts'
import { BASES, type Base, baseIndex } from '../../modbam/bases.ts'
import { type CallOptions, type CallRules, callRules } from '../../modbam/call-rules.ts'
import {
  baseThresholds,
  checkProbability,
  codeThresholds,
  type Threshold,
  type Thresholds,
} from '../../modbam/thresholds.ts'
import { type Motif, MotifPattern } from '../motif.ts'
import { type FilterName, namedTests, type ReadFilter, readTest } from '../reads/filter.ts'

/** Which records and calls an op that follows modkit looks at. */
export interface ScopeOptions extends CallOptions {
  /** Checked against the contigs that have reads. */
  reference?: FastaFile
  /** Keep only the positions, and strands, in these intervals. */
  includeBed?: readonly BedInterval[]
  /** Use secondary and supplementary records too, if their MN tag shows that their calls fit. */
  allowNonPrimary?: boolean
  /** Leave out the reads that dorado made a duplex read from (`dx:i:-1`), so that a molecule counts once. */
  dropDuplexParents?: boolean
  /** Throw at the first read with invalid tags, instead of counting it in the report. */
  strict?: boolean
  /** Hears what bears on whether the result is the one that was wanted. */
  onNotice?: (notice: Notice) => void
  /** @internal As `filterReads` before the op, but plain data for a worker, and counted in the report. */
  readFilter?: ReadFilter
}

/** Which reference positions give results. These options have no bearing on an estimated threshold. */
export interface PositionOptions {
  /** Keep only the sites of these motifs in the `reference`. */
  motifs?: readonly Motif[]
  /** Adds the motif CG, offset 0. */
  cpg?: boolean
  /** Lower-case reference bases match no motif. */
  mask?: boolean
  /** Leave out the positions, and strands, in these intervals. */
  excludeBed?: readonly BedInterval[]
}

export interface ThresholdOptions {
  /** The least probability that a call needs; 0 keeps all. Without it, one is estimated for each base. */
  threshold?: Threshold
  /** Thresholds for single codes, which come before their base's: `{ h: 0.9 }`. `'any-C'` covers all the codes on C. */
  modThresholds?: Readonly<Record<string, number>>
  /** The share of least confident calls that an estimated threshold fails. Default 0.1. */
  filterPercentile?: number
  /** How many reads a threshold is estimated from. Default 10,042. */
  numReads?: number
  /** Estimate from this fraction of all the reads, instead of from `numReads`. Reads are chosen by their names. */
  samplingFrac?: number
  /** Estimate from the reads that overlap this region, whatever region is counted. It needs a file, not a pipe. */
  sampleRegion?: Region
  /** The most that an estimated threshold may be, for all bases or for each. */
  maxFilterThreshold?: Threshold
}

export const SCOPE_OPTIONS: KnownOptions<ScopeOptions> = {
  ignore: true,
  edgeFilter: true,
  invertEdgeFilter: true,
  skippedBases: true,
  renameCodes: true,
  reference: true,
  includeBed: true,
  allowNonPrimary: true,
  dropDuplexParents: true,
  strict: true,
  onNotice: true,
  readFilter: true,
}

export const POSITION_OPTIONS: KnownOptions<PositionOptions> = { motifs: true, cpg: true, mask: true, excludeBed: true }

export const THRESHOLD_OPTIONS: KnownOptions<ThresholdOptions> = {
  threshold: true,
  modThresholds: true,
  filterPercentile: true,
  numReads: true,
  samplingFrac: true,
  sampleRegion: true,
  maxFilterThreshold: true,
}

export const DEFAULT_PERCENTILE = 0.1
export const DEFAULT_NUM_READS = 10_042

/** A sample by fraction has no limit. This stands for none, since the quotas of a sample need a finite number. */
const UNLIMITED_READS = Number.MAX_SAFE_INTEGER
/** Any fixed seed would do. With it, every run and every thread chooses the same reads. */
const SAMPLING_SEED = 0x5eed

/** Those options, checked. */
export interface CallingSettings {
  readonly options: ScopeOptions & PositionOptions
  /** The options that these settings were made from, with any preset spelled out. Another thread can make them again. */
  readonly callingOptions: ScopeOptions & PositionOptions & ThresholdOptions
  readonly calls: CallRules
  readonly keeps: ((read: Read) => boolean) | undefined
  /** The parts of `keeps`, to tell which of them left no read. */
  readonly filters: readonly [FilterName, (read: Read) => boolean][]
  readonly bed: ReadonlyMap<string, StrandedIntervals> | undefined
  readonly excluded: ReadonlyMap<string, StrandedIntervals> | undefined
  readonly motifs: readonly MotifPattern[]
  /** Whether calls that are not aligned take part. */
  readonly unaligned: boolean
  /** Undefined if they are to be estimated. */
  readonly baseThresholds: Thresholds['bases'] | undefined
  /** The bases that were given a threshold of their own. */
  readonly thresholdBases: readonly Base[]
  readonly codeThresholds: Thresholds['codes']
  readonly percentile: number
  readonly numReads: number
  /** Whether a read is in the fraction that is sampled. Undefined if the sample is of a number of reads. */
  readonly isSampled: ((read: Read) => boolean) | undefined
  /** The most that an estimated threshold may be, by base index. */
  readonly maxThresholds: Thresholds['bases']
}

export function checkedIntervals(
  intervals: readonly BedInterval[] | undefined,
  option: string,
): Map<string, StrandedIntervals> | undefined {
  if (intervals === undefined) return undefined
  if (!Array.isArray(intervals) || !intervals.every(interval => typeof interval?.contig === 'string')) {
    throw badOption(`${option} must be intervals with contig, start and end, as readBed gives`)
  }
  const empty = intervals.find(({ start, end }) => !(start >= 0 && end > start))
  if (empty) throw badOption(`the interval ${empty.contig}:${empty.start}-${empty.end} is empty or reversed`)
  return intervalsByContig(intervals)
}

function motifPatterns({ motifs = [], cpg }: PositionOptions): MotifPattern[] {
  checkArrays({ motifs })
  const all = cpg ? [...motifs, { sequence: 'CG', offset: 0 }] : motifs
  const patterns = all.map(motif => new MotifPattern(motif))
  return patterns.filter((motif, i) => patterns.findIndex(other => other.name === motif.name) === i)
}

function basesNamedIn(threshold: Threshold | undefined): Base[] {
  if (typeof threshold !== 'object') return []
  const named = Object.entries(threshold ?? {}).filter(([key, value]) => key !== 'default' && value !== undefined)
  // A threshold for each of the four bases, as a report prints them, is a general one.
  if (named.length === BASES.length) return []
  return named.map(([key]) => BASES[baseIndex(key)])
}

function samplingTest({ samplingFrac, numReads }: ThresholdOptions): CallingSettings['isSampled'] {
  if (samplingFrac === undefined) return undefined
  if (numReads !== undefined) {
    throw badOption(`${optionName('samplingFrac')} and ${optionName('numReads')} cannot be used together`)
  }
  if (checkProbability(samplingFrac, 'the sampling fraction') === 0) {
    throw badOption('the sampling fraction must be above 0')
  }
  return readTest({ sampleFraction: samplingFrac, sampleSeed: SAMPLING_SEED })
}

/** `needing` names the options that need one. */
export function noReference(needing: string): ModstreamError {
  const remedy = libraryOrCommand('Give `reference`, from openFasta.', 'Give the FASTA before the BAM.')
  return badOption(`${needing} need the reference`, remedy)
}

/** The settings of an op on single calls, such as `extractFull`. A motif implies that only aligned calls count. */
export function perCallSettings(
  options: ScopeOptions & PositionOptions & ThresholdOptions,
  mappedOnly: boolean | undefined,
): CallingSettings {
  const hasMotifs = motifPatterns(options).length > 0
  if (hasMotifs && !options.reference) throw noReference('motifs')
  if (options.mask && !hasMotifs) throw badOption(`${optionName('mask')} is for motifs`)
  return callingSettings(options, !mappedOnly && !hasMotifs)
}

export function callingSettings(
  options: ScopeOptions & PositionOptions & ThresholdOptions,
  unaligned: boolean,
): CallingSettings {
  const { threshold, reference, readFilter, maxFilterThreshold, numReads = DEFAULT_NUM_READS } = options
  if (reference !== undefined && !(reference instanceof FastaFile))
    throw badOption('the reference must come from openFasta')
  checkWholeNumbers({ numReads }, 1)
  return {
    options,
    callingOptions: options,
    calls: callRules(options),
    keeps: readFilter && readTest(readFilter),
    filters: namedTests(readFilter ?? {}),
    bed: checkedIntervals(options.includeBed, 'includeBed'),
    excluded: checkedIntervals(options.excludeBed, 'excludeBed'),
    motifs: motifPatterns(options),
    unaligned,
    baseThresholds: threshold === undefined ? undefined : baseThresholds(threshold),
    thresholdBases: basesNamedIn(threshold),
    codeThresholds: codeThresholds(options.modThresholds ?? {}),
    percentile: checkProbability(options.filterPercentile ?? DEFAULT_PERCENTILE, 'the filter percentile'),
    numReads: options.samplingFrac === undefined ? numReads : UNLIMITED_READS,
    isSampled: samplingTest(options),
    maxThresholds: maxFilterThreshold === undefined ? [] : baseThresholds(maxFilterThreshold),
  }
}
