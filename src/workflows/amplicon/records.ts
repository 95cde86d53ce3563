import {
  booleanValue,
  count,
  finiteNumber,
  fraction,
  list,
  object,
  oneOf,
  optional,
  textValue,
} from '../../core/schema.ts'
import { FULL_PATH } from '../../executors/records.ts'
import { CRAM_FIELDS } from '../../jobs/cram-options.ts'
import { PLATFORM_DEFAULTS, PLATFORMS, type Platform } from './options.ts'

// The records that an amplicon run stores in its work folder. Their keys are part of that folder's FORMAT.

/** A setting that is absent takes the platform's default, or sets no limit. */
export const SETTINGS = object({
  platform: optional(oneOf(PLATFORMS)),
  minLength: count,
  maxLength: optional(count),
  minQuality: optional(finiteNumber),
  maxMismatch: optional(count),
  downsampleTo: count,
  seed: count,
  secondary: booleanValue,
  keepFragments: optional(booleanValue),
  ...CRAM_FIELDS,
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
  leftSuffix: optional(textValue),
  rightSuffix: optional(textValue),
  genbank: optional(FULL_PATH),
})
export type Target = ReturnType<typeof TARGET>

const READ_FILE = object({ path: FULL_PATH, mates: optional(FULL_PATH) })
export type ReadFile = ReturnType<typeof READ_FILE>

/** Everything that a sample's results depend on. `stamps` hold the size and modification time of each file. */
export const SAMPLE = object({
  name: textValue,
  files: list(READ_FILE),
  target: TARGET,
  settings: SETTINGS,
  stamps: list(textValue),
})
export type Sample = ReturnType<typeof SAMPLE>

export const FINDINGS = object({
  platform: oneOf(PLATFORMS),
  reads: object({ given: count, screened: count, complete: count, kept: count, aligned: count }),
  amplicons: list(object({ name: textValue, complete: count, kept: count, aligned: count, meanDepth: finiteNumber })),
  completeness: fraction,
  meanDepth: finiteNumber,
  depths: list(finiteNumber),
  variants: count,
  consensusVariants: count,
  reason: optional(textValue),
  warnings: list(textValue),
})

export const CONSENSUS = 'consensus.fa'
