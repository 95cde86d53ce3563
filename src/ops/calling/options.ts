import type { Read } from '../../io/bam/read.ts'
import { type BedInterval, intervalsByContig, type StrandedIntervals } from '../../io/bed.ts'
import { badOption } from '../../io/errors.ts'
import { FastaFile } from '../../io/fasta/file.ts'
import { type KnownOptions, wholeNumbers } from '../../io/known-options.ts'
import type { Notice } from '../../io/source/options.ts'
import { type CallOptions, type CallRules, callRules } from '../../modbam/call-rules.ts'
import {
  baseThresholds,
  codeThresholds,
  probability,
  type Threshold,
  type Thresholds,
} from '../../modbam/thresholds.ts'
import { type ReadFilter, readTest } from '../reads/filter.ts'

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

export interface ThresholdOptions {
  /** The least probability that a call needs; 0 keeps all. Without it, one is estimated for each base. */
  threshold?: Threshold
  /** Thresholds for single codes, which come before their base's: `{ h: 0.9 }`. */
  modThresholds?: Readonly<Record<string, number>>
  /** The share of least confident calls that an estimated threshold fails. Default 0.1. */
  filterPercentile?: number
  /** How many reads a threshold is estimated from. Default 10,042. */
  numReads?: number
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

export const THRESHOLD_OPTIONS: KnownOptions<ThresholdOptions> = {
  threshold: true,
  modThresholds: true,
  filterPercentile: true,
  numReads: true,
}

export const DEFAULT_PERCENTILE = 0.1
export const DEFAULT_NUM_READS = 10_042

/** Those options, checked. */
export interface CallingSettings {
  readonly options: ScopeOptions
  readonly calls: CallRules
  readonly keeps: ((read: Read) => boolean) | undefined
  readonly bed: ReadonlyMap<string, StrandedIntervals> | undefined
  /** Whether calls that are not aligned take part. */
  readonly unaligned: boolean
  /** Undefined if they are to be estimated. */
  readonly baseThresholds: Thresholds['bases'] | undefined
  readonly codeThresholds: Thresholds['codes']
  readonly percentile: number
  readonly numReads: number
}

export function callingSettings(options: ScopeOptions & ThresholdOptions, unaligned: boolean): CallingSettings {
  const { threshold, reference, includeBed, readFilter, numReads = DEFAULT_NUM_READS } = options
  if (reference !== undefined && !(reference instanceof FastaFile))
    throw badOption('the reference must come from openFasta')
  if (
    includeBed !== undefined &&
    !(Array.isArray(includeBed) && includeBed.every(interval => typeof interval?.contig === 'string'))
  ) {
    throw badOption('includeBed must be intervals with contig, start and end, as readBed gives')
  }
  const empty = includeBed?.find(({ start, end }) => !(start >= 0 && end > start))
  if (empty) throw badOption(`the interval ${empty.contig}:${empty.start}-${empty.end} is empty or reversed`)
  wholeNumbers({ numReads }, 1)
  return {
    options,
    calls: callRules(options),
    keeps: readFilter && readTest(readFilter),
    bed: includeBed && intervalsByContig(includeBed),
    unaligned,
    baseThresholds: threshold === undefined ? undefined : baseThresholds(threshold),
    codeThresholds: codeThresholds(options.modThresholds ?? {}),
    percentile: probability(options.filterPercentile ?? DEFAULT_PERCENTILE, 'the filter percentile'),
    numReads,
  }
}
