import { count, flag, fraction, list, object, oneOf, optional, real, words } from '../../core/schema.ts'
import { FULL_PATH } from '../../executors/records.ts'
import { PLATFORM_DEFAULTS, PLATFORMS, type Platform } from './options.ts'

// The records that an amplicon run stores in its work folder. Their keys are part of that folder's FORMAT.

/** A setting that is absent takes the platform's default, or sets no limit. */
export const SETTINGS = object({
  platform: optional(oneOf(PLATFORMS)),
  minLength: count,
  maxLength: optional(count),
  minQuality: optional(real),
  maxMismatch: optional(count),
  downsampleTo: count,
  seed: count,
  secondary: flag,
  keepFragments: optional(flag),
  minDepth: count,
  minConsensusFrequency: fraction,
  minVariantFrequency: optional(fraction),
})

/** Fills in the defaults of a platform. */
export function settingsFor(
  platform: Platform,
  settings: Sample['settings'],
): Sample['settings'] & (typeof PLATFORM_DEFAULTS)[Platform] {
  const defaults = PLATFORM_DEFAULTS[platform]
  const {
    minQuality = defaults.minQuality,
    maxMismatch = defaults.maxMismatch,
    minVariantFrequency = defaults.minVariantFrequency,
  } = settings
  return { ...defaults, ...settings, minQuality, maxMismatch, minVariantFrequency }
}

/** The files that describe what was amplified. */
export const TARGET = object({
  reference: FULL_PATH,
  primerBed: optional(FULL_PATH),
  leftSuffix: optional(words),
  rightSuffix: optional(words),
  genbank: optional(FULL_PATH),
})
export type Target = ReturnType<typeof TARGET>

const READ_FILE = object({ path: FULL_PATH, mates: optional(FULL_PATH) })
export type ReadFile = ReturnType<typeof READ_FILE>

/** Everything that a sample's results depend on. `stamps` hold the size and modification time of each file. */
export const SAMPLE = object({
  name: words,
  files: list(READ_FILE),
  target: TARGET,
  settings: SETTINGS,
  stamps: list(words),
})
export type Sample = ReturnType<typeof SAMPLE>

export const FINDINGS = object({
  platform: oneOf(PLATFORMS),
  reads: object({ given: count, screened: count, complete: count, kept: count, aligned: count }),
  amplicons: list(object({ name: words, complete: count, kept: count, aligned: count, meanDepth: real })),
  completeness: fraction,
  meanDepth: real,
  depths: list(real),
  variants: count,
  consensusVariants: count,
  reason: optional(words),
  warnings: list(words),
})

export const CONSENSUS = 'consensus.fa'
