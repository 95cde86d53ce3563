import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import { optionName } from '../../core/option-spelling.ts'
import { checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import {
  alignedLength,
  CIGAR_WORD_BYTES,
  cigarLength,
  cigarOperation,
  DELETION,
  INSERTION,
} from '../../io/bam/cigar.ts'
import { isPrimary } from '../../io/bam/flags.ts'
import type { Origin, Read } from '../../io/bam/read.ts'
import type { ReadHints } from '../../io/bam/stream.ts'
import type { BedInterval } from '../../io/bed.ts'
import { type Base, baseIndex } from '../../modbam/bases.ts'
import { checkProbability } from '../../modbam/thresholds.ts'
import { finishCalling } from '../calling/finish.ts'
import { type CallingSettings, callingSettings, SCOPE_OPTIONS, type ScopeOptions } from '../calling/options.ts'
import { resultOfPasses } from '../calling/passes.ts'
import { type CallingReport, emptyReport } from '../calling/report.ts'
import { checkBedContigs, Scope } from '../calling/scope.ts'
import { type Accuracy, accuracyOf, holdsCalls } from './accuracy.ts'
import { baseOfTruths, type Truth, truthOf } from './truth.ts'
import { addCells, type TruthCell, TruthCounter, type TruthCounts } from './truth-counter.ts'

/** Aligned reads, and what is known about the sample that they came from. */
export interface ValidationSample {
  reads: Items<Read>
  /** Each interval's name is the true state of its positions on its strand: a code, or `-` for the unmodified base. */
  truth: readonly BedInterval[]
}

/** The options of `validateCalls`. */
export interface ValidateOptions extends Omit<ScopeOptions, 'reference' | 'includeBed'> {
  /** The base that the true states are about. It is needed if none of them is a known modification. */
  canonicalBase?: Base
  /** Use only alignments of at least this identity, on the Phred scale: 20 is 99%. It needs the NM tag. */
  minIdentity?: number
  /** The filtered accuracy counts the calls whose probability is above this. Without it, one is estimated. */
  threshold?: number
  /** The quantile of the balanced calls' probabilities at which a threshold is estimated. Default 0.1. */
  filterPercentile?: number
}

/** The result of `validateCalls`. */
export interface Validation extends Accuracy {
  base: Base
  /** For each sample, what became of the records that overlap its intervals. */
  reports: CallingReport[]
}

/** What one sample gave. */
export interface SampleCounts {
  cells: TruthCell[]
  report: CallingReport
}

/** Keeps the identity of an alignment without errors finite, at 50. */
const MIN_ERROR_RATE = 1e-5

/** -10 log10 of the edits per alignment column, in single precision. Clipped bases and introns are not columns. */
function phredIdentity(read: Read): number {
  const edits = read.tag('NM')
  if (typeof edits !== 'number') {
    throw new ModstreamError('bad-input', `the record has no NM tag, which ${optionName('minIdentity')} needs`, {
      ...read.errorLocation(),
      remedy: 'Add it with samtools calmd.',
    })
  }
  let columns = 0
  for (let wordAt = read.cigarAt; wordAt < read.cigarEnd; wordAt += CIGAR_WORD_BYTES) {
    const word = read.view.getInt32(wordAt, true)
    const isIndel = cigarOperation(word) === INSERTION || cigarOperation(word) === DELETION
    columns += isIndel ? cigarLength(word) : alignedLength(word)
  }
  const { fround } = Math
  const errorRate = fround(fround(MIN_ERROR_RATE) + fround(edits / columns))
  return fround(-10 * fround(Math.log10(errorRate)))
}

/** Checks the options. The settings let every call pass, since the threshold is applied after balancing. */
export function validationSettings(options: ValidateOptions): CallingSettings {
  const { canonicalBase, minIdentity, threshold } = options
  if (canonicalBase !== undefined && baseIndex(canonicalBase) < 0) {
    throw badOption(`${optionName('canonicalBase')} must be A, C, G or T, not ${quote(`${canonicalBase}`)}`)
  }
  if (threshold !== undefined) checkProbability(threshold, 'the threshold')
  const settings = callingSettings({ ...options, threshold: 0 }, false)
  if (minIdentity === undefined) return settings
  if (typeof minIdentity !== 'number' || !(minIdentity >= 0 && minIdentity <= -10 * Math.log10(MIN_ERROR_RATE))) {
    throw badOption(
      `${optionName('minIdentity')} must be a number from 0 to 50, not ${minIdentity}`,
      'It is on the Phred scale: 10 is 90% identity, and 20 is 99%.',
    )
  }
  const leastIdentity = Math.fround(minIdentity)
  function keeps(read: Read): boolean {
    if (settings.keeps && !settings.keeps(read)) return false
    // These are skipped for their own reasons, and need no NM.
    const isSkippedAnyway = !read.mapped || (!isPrimary(read) && !options.allowNonPrimary)
    return isSkippedAnyway || phredIdentity(read) >= leastIdentity
  }
  return { ...settings, keeps }
}

/** Checks a sample's contigs against its reads' header, and returns the intervals that an index should read. */
export function focusOnTruth(
  { file, header }: Origin,
  truth: Truth,
  { onNotice }: ValidateOptions,
): ReadHints['intervalsOn'] {
  const names = header.contigs.map(contig => contig.name)
  checkBedContigs([...truth.contigs.keys()], names, file, onNotice)
  return contig => truth.contigs.get(names[contig])?.covered
}

/** Throws if no read of a sample had tags, and otherwise sends its warnings. */
export function finishSample(scope: Scope, { cells, records }: TruthCounts): SampleCounts {
  const { baseThresholds = [], codeThresholds } = scope.settings
  const report = finishCalling(scope, records, { bases: baseThresholds, codes: codeThresholds })
  if (records.records === 0) scope.warn('no record overlaps the positions whose state is known.')
  return { cells, report }
}

/** Pools the samples, and works out the accuracy. Throws if there is no call to work it out from. */
export function finishValidation(
  samples: readonly SampleCounts[],
  truths: readonly Truth[],
  base: Base,
  options: ValidateOptions,
): Validation {
  const cells: TruthCell[] = []
  for (const sample of samples) addCells(cells, sample.cells)
  if (!cells.some(holdsCalls)) {
    throw new ModstreamError('bad-input', `no read has a call on ${base} at a position whose state is known`, {
      remedy: `Check that the intervals are 0-based, and lie on the strand that has the ${base}.`,
    })
  }
  const threshold = options.threshold === undefined ? undefined : Math.fround(options.threshold)
  const accuracy = accuracyOf(cells, threshold, validationSettings(options).percentile)
  const warn = (message: string): void => options.onNotice?.({ level: 'warning', message })
  for (const state of new Set(truths.flatMap(truth => truth.states))) {
    if (accuracy.balanced.truths.includes(state)) continue
    warn(`no read has a call where the true state is ${state}, so the accuracy says nothing about that state.`)
  }
  if (Number.isNaN(accuracy.filteredAccuracy)) warn('no call is above the threshold, so there is no filtered accuracy.')
  return { base, ...accuracy, reports: samples.map(sample => sample.report) }
}

/**
 * Measures how often the calls are right at positions whose true state is known, as modkit's `validate` does.
 *
 * @example
 * const [treated, control] = [await openBam('methylated.bam'), await openBam('unmethylated.bam')]
 * const { rawAccuracy, filteredAccuracy } = await validateCalls([
 *   { reads: treated.reads(), truth: await readBed('methylated.bed') },
 *   { reads: control.reads(), truth: await readBed('unmethylated.bed') },
 * ])
 */
export async function validateCalls(
  samples: readonly ValidationSample[],
  options: ValidateOptions = {},
): Promise<Validation> {
  const { reference: _reference, includeBed: _includeBed, ...scopeOptions } = SCOPE_OPTIONS
  const knownOptions: KnownOptions<ValidateOptions> = {
    ...scopeOptions,
    canonicalBase: true,
    minIdentity: true,
    threshold: true,
    filterPercentile: true,
  }
  checkOptionNames(options, knownOptions, 'validateCalls')
  const settings = validationSettings(options)
  if (!Array.isArray(samples) || samples.length === 0 || !samples.every(sample => sample?.reads)) {
    throw badOption('validateCalls takes an array of samples, each with reads and truth')
  }
  const truths = samples.map(sample => truthOf(sample.truth))
  for (const message of truths.flatMap(truth => truth.warnings)) options.onNotice?.({ level: 'warning', message })
  const base = baseOfTruths(truths, options.canonicalBase)
  const counts: SampleCounts[] = []
  for (const [i, truth] of truths.entries()) {
    const sampleCounts = await resultOfPasses(samples[i].reads, async passes => {
      if (!passes) return { cells: [], report: emptyReport() }
      const scope = new Scope(passes.origin, settings)
      const reads = passes.read({ intervalsOn: focusOnTruth(passes.origin, truth, options) })
      return finishSample(scope, await new TruthCounter(scope, truth, base).count(reads))
    })
    counts.push(sampleCounts)
  }
  return finishValidation(counts, truths, base, options)
}
