import type { BasecallOptions } from '../basecall/options.ts'
import type { SampleOutcome, SampleRunOptions } from '../per-sample/run.ts'

export const PLATFORMS = ['nanopore', 'illumina', 'pacbio'] as const
export type Platform = (typeof PLATFORMS)[number]

export const DEFAULTS = { minDepth: 10, minConsensusFrequency: 0.5 }
export const PLATFORM_DEFAULTS = {
  nanopore: { preset: 'map-ont', minQuality: 10, maxMismatch: 2, minVariantFrequency: 0.2 },
  illumina: { preset: 'sr', minQuality: 20, maxMismatch: 0, minVariantFrequency: 0.05 },
  pacbio: { preset: 'map-hifi', minQuality: 20, maxMismatch: 2, minVariantFrequency: 0.2 },
}

export interface AmpliconSettings {
  /** By default illumina for pairs and for files named R1, pacbio if a BAM says so, and else nanopore. */
  platform?: Platform
  /** Of a read, and of its insert. */
  minLength?: number
  maxLength?: number
  /** Default 10 for nanopore, and else 20. */
  minQuality?: number
  /** Edits in each primer. Default 2, and 0 for Illumina. */
  maxMismatch?: number
  /** For rapid kits and tagmented libraries: also keep reads with one primer or none, and trim the primers that they have. */
  keepFragments?: boolean
  /** The most reads of each amplicon. Default 0, for all. */
  downsampleTo?: number
  seed?: number
  /** Keep secondary alignments in the BAM. They are never counted. */
  secondary?: boolean
  /** Default 10. */
  minDepth?: number
  /** Default 0.5. */
  minConsensusFrequency?: number
  /** Default 0.2, and 0.05 for Illumina. */
  minVariantFrequency?: number
}

export interface AmpliconRunOptions
  extends AmpliconSettings,
    SampleRunOptions,
    Pick<BasecallOptions, 'watch' | 'idleTimeout' | 'pollInterval'> {
  reference: string
  primerBed?: string
  leftSuffix?: string
  rightSuffix?: string
  genbank?: string
  /** A folder of BAM or FASTQ files, or one such file. */
  reads?: string
  /** Instead of `reads`: what to basecall, into `basecalls` in the output folder. */
  basecall?: Omit<BasecallOptions, 'outDir'>
  /** A dataset's name, or its folder. */
  nextcladeDataset?: string
  /** Its path. Default: the one on PATH. */
  nextclade?: string
  /** Hears of a sample each time that its results are made. */
  onSample?: (sample: AmpliconSample) => void
}

export interface AmpliconCoverage {
  name: string
  /** Reads with its primers, those left after downsampling, and those of them that align to it. */
  complete: number
  kept: number
  aligned: number
  meanDepth: number
}

export interface AmpliconFindings {
  platform: Platform
  /** Reads left after each step. A pair is one. */
  reads: { given: number; screened: number; complete: number; kept: number; aligned: number }
  amplicons: AmpliconCoverage[]
  /** The share of the reference that has enough depth. Contigs without an amplicon do not count. */
  completeness: number
  meanDepth: number
  /** The mean depth in equal windows along the contigs, end to end. */
  depths: number[]
  variants: number
  consensusVariants: number
  /** Why it has no consensus, if it has none. */
  reason: string | undefined
  warnings: string[]
}

export interface AmpliconSample extends SampleOutcome {
  /** Absent if it failed. */
  findings: AmpliconFindings | undefined
  /** By nextclade. */
  clade?: string
}
