// The flags that several of modkit's sub-commands share, in modkit's spellings.
import { anyCodeOn } from '../../modbam/thresholds.ts'
import type { ThresholdOptions } from '../../ops/calling/options.ts'
import { CALL_FLAGS, THRESHOLD_FLAGS, thresholdOptionsOf } from '../flags/calling.ts'
import { type Flag, type Flags, text, type Values, valueFlag } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'

/** A flag that only tunes how modkit works. It takes one word for each placeholder, and has no effect. */
export function tuningFlag(placeholders: string[] = [], aliases?: string[]): Flag<true> {
  return { help: 'Accepted, and has no effect.', takes: placeholders, aliases, parse: () => true }
}

/** A copy of a flag with these other spellings, in place of those that it has. */
export function withAliases<Value>(flag: Flag<Value>, aliases: string[]): Flag<Value> {
  return { ...flag, aliases }
}

/** Every sub-command accepts these. */
export const TUNING_FLAGS = {
  suppressProgress: tuningFlag(),
  force: tuningFlag(),
  intervalSize: tuningFlag(['N'], ['-i']),
  ioThreads: tuningFlag(['N']),
  outThreads: tuningFlag(['N']),
  bgzfThreads: tuningFlag(['N']),
  samplingThreads: tuningFlag(['N']),
  samplingIntervalSize: tuningFlag(['N']),
  queueSize: tuningFlag(['N']),
  chunkSize: tuningFlag(['N']),
  batchSize: tuningFlag(['N']),
  preloadReferences: tuningFlag(),
  ignoreIndex: tuningFlag(),
  seed: tuningFlag(['N']),
  strictSampling: tuningFlag(),
} satisfies Flags

export const THREADS = withAliases(INPUT_FLAGS.threads, ['-t'])
export const MODKIT_REFERENCE = valueFlag('FASTA', 'The reference.', text, ['--reference', '-r'])
export const INCLUDE_BED = withAliases(CALL_FLAGS.includeBed, ['--include-positions'])

export const EDGE_FLAGS = {
  edgeFilter: CALL_FLAGS.edgeFilter,
  invertEdgeFilter: CALL_FLAGS.invertEdgeFilter,
} satisfies Flags

/** modkit lacks this flag, but the warning about a CpG-only caller advises it. */
export const SKIPPED_BASES = CALL_FLAGS.skippedBases

/** modkit lets a code be named twice. The same value again is harmless, but of two different ones, one would be ignored. */
const MOD_THRESHOLD: Flag<Record<string, number>> = {
  ...THRESHOLD_FLAGS.modThreshold,
  help: 'The threshold of one code (h:0.9), or of every code on a base (C:0.9).',
  parse([word], previous = {}) {
    const ownWords = [word.replace(/^[ACGT](?=:)/, anyCodeOn)]
    const [[code, threshold]] = Object.entries(THRESHOLD_FLAGS.modThreshold.parse(ownWords, undefined))
    return previous[code] === threshold ? previous : THRESHOLD_FLAGS.modThreshold.parse(ownWords, previous)
  },
}

/** The flags that set or estimate thresholds. `modkitThresholdOptionsOf` turns their values into options. */
export const MODKIT_THRESHOLD_FLAGS = {
  // modkit has no --threshold, but warnings and closing reports advise it.
  filterThreshold: withAliases(THRESHOLD_FLAGS.threshold, ['--pass_threshold', '--pass-threshold', '--threshold']),
  modThreshold: MOD_THRESHOLD,
  noFiltering: THRESHOLD_FLAGS.noFiltering,
  filterPercentile: THRESHOLD_FLAGS.filterPercentile,
  numReads: THRESHOLD_FLAGS.numReads,
  samplingFrac: withAliases(THRESHOLD_FLAGS.samplingFrac, ['-f']),
  sampleRegion: THRESHOLD_FLAGS.sampleRegion,
  maxFilterThreshold: withAliases(THRESHOLD_FLAGS.maxFilterThreshold, ['--max-threshold']),
} satisfies Flags

/** The library's options for `MODKIT_THRESHOLD_FLAGS`. */
export function modkitThresholdOptionsOf(values: Values<typeof MODKIT_THRESHOLD_FLAGS>): ThresholdOptions {
  return thresholdOptionsOf({ ...values, threshold: values.filterThreshold })
}

/** An input as the jobs name it. modkit takes `stdin` for `-`. */
export function inputOf(word: string): string {
  return word === 'stdin' ? '-' : word
}

/** An output as the jobs name it: undefined for standard output, which modkit spells `-` or `stdout`. */
export function outputOf(word: string | undefined): string | undefined {
  return word === '-' || word === 'stdout' ? undefined : word
}
