import { type BedInterval, intervalsByContig, type StrandedIntervals } from '../../io/bed.ts'
import { badOption, quote } from '../../io/errors.ts'
import { FastaFile } from '../../io/fasta/file.ts'
import { type KnownOptions, refuseUnknown } from '../../io/known-options.ts'
import type { Notice } from '../../io/source/options.ts'
import { baseIndex } from '../../modbam/bases.ts'
import { type CallOptions, type CallRules, callRules } from '../../modbam/call-rules.ts'
import { baseOfCode, parseCode, preferredCode } from '../../modbam/codes.ts'
import {
  baseThresholds,
  codeThresholds,
  probability,
  type Threshold,
  type Thresholds,
} from '../../modbam/thresholds.ts'
import { type Motif, MotifPattern } from '../motif.ts'
import type { PileupReport } from './report.ts'

export interface PileupOptions extends CallOptions {
  /** The least probability that a call needs; 0 keeps all. Without it, one is estimated for each base. */
  threshold?: Threshold
  /** Thresholds for single codes, which come before their base's: `{ h: 0.9 }`. */
  modThresholds?: Readonly<Record<string, number>>
  /** The share of least confident calls that an estimated threshold fails. Default 0.1. */
  filterPercentile?: number
  /** How many reads a threshold is estimated from. Default 10,042. */
  numReads?: number
  /** Let calls that are not aligned take part in the estimate. */
  includeUnmapped?: boolean

  /** Checked against the contigs that have reads. Motifs and `modifiedBases` need it. */
  reference?: FastaFile
  /** Keep only the sites of these motifs in the reference. */
  motifs?: readonly Motif[]
  /** Adds the motif CG, offset 0. */
  cpg?: boolean
  /** Lower-case reference bases match no motif. */
  mask?: boolean
  /** Keep only these codes, where the reference has their base: `['5mC', 'C:h']`. */
  modifiedBases?: readonly string[]
  /** Keep only the positions, and strands, in these intervals. */
  includeBed?: readonly BedInterval[]
  /** Add each minus-strand site to its plus-strand partner in a palindromic motif. */
  combineStrands?: boolean
  /** One site for each base, counting any modification. */
  combineMods?: boolean
  /** `traditional` is `cpg`, `combineStrands` and `ignore: 'h'`. */
  preset?: 'traditional'

  /** Count reads apart by their values of these tags; each site then has a `partition`. */
  partitionTags?: readonly string[]
  /** Count the partitions `hp1` and `hp2`, by the HP tag, and `combined`. */
  phased?: boolean
  /** Count secondary and supplementary records too, if their MN tag shows that their calls fit. */
  allowNonPrimary?: boolean
  /** Leave out the reads that dorado made a duplex read from (`dx:i:-1`), so that a molecule counts once. */
  dropDuplexParents?: boolean
  /** Throw at the first read with invalid tags, instead of counting it in the report. */
  strict?: boolean
  /** Give only part `index` (1-based) of `count`. The parts, joined in order, are the whole. */
  shard?: { index: number; count: number }

  /** Hears what was read and what was skipped, once the last site has been given out. */
  onReport?: (report: PileupReport) => void
  /** Hears what bears on whether the result is the one that was wanted. */
  onNotice?: (notice: Notice) => void
}

const KNOWN: KnownOptions<PileupOptions> = {
  ignore: true,
  edgeFilter: true,
  invertEdgeFilter: true,
  skippedBases: true,
  renameCodes: true,
  threshold: true,
  modThresholds: true,
  filterPercentile: true,
  numReads: true,
  includeUnmapped: true,
  reference: true,
  motifs: true,
  cpg: true,
  mask: true,
  modifiedBases: true,
  includeBed: true,
  combineStrands: true,
  combineMods: true,
  preset: true,
  partitionTags: true,
  phased: true,
  allowNonPrimary: true,
  dropDuplexParents: true,
  strict: true,
  shard: true,
  onReport: true,
  onNotice: true,
}

export const DEFAULT_PERCENTILE = 0.1
export const DEFAULT_NUM_READS = 10_042

/** The options, checked and in the form that counting needs. */
export interface Settings {
  readonly options: PileupOptions
  readonly calls: CallRules
  /** Undefined if they are to be estimated. */
  readonly baseThresholds: Thresholds['bases'] | undefined
  readonly codeThresholds: Thresholds['codes']
  readonly percentile: number
  readonly numReads: number
  readonly motifs: readonly MotifPattern[]
  readonly combineStrands: boolean
  /** How far from a site its partner on the other strand can lie, if they are combined. */
  readonly margin: number
  readonly modifiedBases: readonly { base: number; code: string }[] | undefined
  readonly bed: ReadonlyMap<string, StrandedIntervals> | undefined
}

function modifiedBase(text: string): { base: number; code: string } {
  const [, letter, name] = /^(?:(.):)?(.*)$/s.exec(text) as RegExpExecArray
  const code = preferredCode(parseCode(name))
  const base = baseIndex(letter ?? baseOfCode(code) ?? '')
  if (base >= 0) return { base, code }
  throw badOption(`the base of ${quote(text)} is not known`, `Name it, as in C:${name}.`)
}

function motifsOf({ motifs = [], cpg, preset }: PileupOptions): MotifPattern[] {
  const all = [...motifs, ...(cpg || preset ? [{ sequence: 'CG', offset: 0 }] : [])].map(
    motif => new MotifPattern(motif),
  )
  return all.filter((motif, i) => all.findIndex(other => other.name === motif.name) === i)
}

function checkCombination(options: PileupOptions, { motifs, combineStrands, modifiedBases }: Settings): void {
  const { partitionTags = [], phased, shard, includeBed = [] } = options
  const lopsided = motifs.find(motif => !motif.palindromic)
  if (combineStrands && motifs.length === 0) throw badOption('combining strands needs a motif', 'Add --cpg or --motif.')
  if (combineStrands && lopsided) {
    throw badOption(
      `strands cannot be combined for the motif ${lopsided.name}, which is not its own reverse complement`,
    )
  }
  if (modifiedBases?.length === 0) throw badOption('the list of modified bases is empty')
  if (phased && partitionTags.length > 0) throw badOption('--phased and --partition-tag cannot be used together')
  const badTag = partitionTags.find(tag => !/^[A-Za-z][A-Za-z0-9]$/.test(tag))
  if (badTag !== undefined)
    throw badOption(`${quote(`${badTag}`)} is not a tag`, 'A tag has two characters, as HP and RG do.')
  if (
    shard &&
    !([shard.index, shard.count].every(Number.isInteger) && shard.index >= 1 && shard.index <= shard.count)
  ) {
    throw badOption(`there is no shard ${shard.index} of ${shard.count}`, 'Shards count from 1/N to N/N.')
  }
  const badInterval = includeBed.find(({ start, end }) => !(start >= 0 && end > start))
  if (badInterval)
    throw badOption(`the interval ${badInterval.contig}:${badInterval.start}-${badInterval.end} is empty or reversed`)
}

/** Whether the rows depend on the reference's bases. */
export const readsReference = ({ motifs, modifiedBases }: Settings): boolean =>
  motifs.length > 0 || modifiedBases !== undefined

/** `hasReference` lets a caller check the options before it opens the reference. */
export function settingsOf(options: PileupOptions, hasReference = options.reference !== undefined): Settings {
  refuseUnknown(options, KNOWN, 'pileup')
  const { threshold, preset, reference, includeBed, numReads = DEFAULT_NUM_READS } = options
  if (preset !== undefined && preset !== 'traditional')
    throw badOption(`the only preset is "traditional", not ${preset}`)
  if (reference !== undefined && !(reference instanceof FastaFile))
    throw badOption('the reference must come from openFasta')
  if (includeBed !== undefined && !Array.isArray(includeBed))
    throw badOption('includeBed must be intervals, as readBed gives')
  if (!Number.isInteger(numReads) || numReads < 1)
    throw badOption(`the number of reads must be 1 or more, not ${numReads}`)
  const motifs = motifsOf(options)
  const combineStrands = Boolean(options.combineStrands || preset)
  const settings: Settings = {
    options,
    calls: callRules(preset ? { ...options, ignore: ['h', options.ignore ?? []].flat() } : options),
    baseThresholds: threshold === undefined ? undefined : baseThresholds(threshold),
    codeThresholds: codeThresholds(options.modThresholds ?? {}),
    percentile: probability(options.filterPercentile ?? DEFAULT_PERCENTILE, 'the filter percentile'),
    numReads,
    motifs,
    combineStrands,
    margin: combineStrands ? Math.max(0, ...motifs.map(motif => Math.abs(motif.partnerShift))) : 0,
    modifiedBases: options.modifiedBases?.map(modifiedBase),
    bed: includeBed && intervalsByContig(includeBed),
  }
  checkCombination(options, settings)
  if (readsReference(settings) && !hasReference) {
    throw badOption('motifs and --modified-bases need the reference', 'Give the FASTA before the BAM.')
  }
  return settings
}
