import type { BasecallOptions } from '../basecall/options.ts'
import type { SampleOutcome, SampleRunOptions } from '../per-sample/run.ts'

export const PLATFORMS = ['nanopore', 'illumina', 'pacbio'] as const
/** The kind of sequencer. It sets the preset of the aligner and several defaults. */
export type Platform = (typeof PLATFORMS)[number]

export const DEFAULTS = { minDepth: 10, minConsensusFrequency: 0.5 }
export const PLATFORM_DEFAULTS = {
  nanopore: { preset: 'map-ont', minQuality: 10, maxMismatch: 2, minVariantFrequency: 0.2 },
  illumina: { preset: 'sr', minQuality: 20, maxMismatch: 0, minVariantFrequency: 0.05 },
  pacbio: { preset: 'map-hifi', minQuality: 20, maxMismatch: 2, minVariantFrequency: 0.2 },
}

/** The options that change a sample's results. */
export interface AmpliconSettings {
  /** By default illumina for pairs and for files named R1, pacbio if a BAM says so, and else nanopore. */
  platform?: Platform
  /** The shortest read to keep. It applies to the insert between the primers too. */
  minLength?: number
  /** The longest read to keep. It applies to the insert too. */
  maxLength?: number
  /** The lowest mean quality of a read. Default 10 for nanopore, and otherwise 20. */
  minQuality?: number
  /** The most substitutions, insertions and deletions in each primer. Default 2, and 0 for Illumina. */
  maxMismatch?: number
  /** For rapid kits and tagmented libraries: also keep reads with one primer or none, and trim the primers that they have. */
  keepFragments?: boolean
  /** The most reads of each amplicon. Default 0, for all. */
  downsampleTo?: number
  /** The seed of the downsampling. Default 1. */
  seed?: number
  /** Keep secondary alignments in the BAM. They are never counted. */
  secondary?: boolean
  /** The depth that a position needs to be called. Default 10. */
  minDepth?: number
  /** The frequency that an allele needs to enter the consensus. Default 0.5. */
  minConsensusFrequency?: number
  /** The frequency that a variant needs to be listed in the VCF. Default 0.2, and 0.05 for Illumina. */
  minVariantFrequency?: number
}

/** The options of `amplicon`. */
export interface AmpliconRunOptions
  extends AmpliconSettings,
    SampleRunOptions,
    Pick<BasecallOptions, 'watch' | 'idleTimeout' | 'pollInterval'> {
  /** The path of the reference FASTA file. */
  reference: string
  /** The path of the primer scheme. Without it, reads are aligned whole. */
  primerBed?: string
  /** What marks a left primer in the names of the BED file, such as _LEFT. */
  leftSuffix?: string
  /** What marks a right primer, such as _RIGHT. */
  rightSuffix?: string
  /** The path of a GenBank file of the reference, for naming the effects of variants on genes. */
  genbank?: string
  /** A folder of BAM or FASTQ files, or one such file. */
  reads?: string
  /** Instead of `reads`: what to basecall, into `basecalls` in the output folder. */
  basecall?: Omit<BasecallOptions, 'outDir'>
  /** The name or the folder of a nextclade dataset. With it, each consensus is assigned a clade. */
  nextcladeDataset?: string
  /** The path of nextclade. Default: the one on PATH. */
  nextclade?: string
  /** Called each time that a sample's results are written. */
  onSample?: (sample: AmpliconSample) => void
}

/** The reads and the depth of one amplicon in one sample. */
export interface AmpliconCoverage {
  name: string
  /** The reads that have its primers. */
  complete: number
  /** How many of those are left after downsampling. */
  kept: number
  /** How many of the kept reads align to it. */
  aligned: number
  meanDepth: number
}

/** The results of one sample in numbers. */
export interface AmpliconFindings {
  platform: Platform
  /** Reads left after each step. A pair counts as one read. */
  reads: { given: number; screened: number; complete: number; kept: number; aligned: number }
  amplicons: AmpliconCoverage[]
  /** The share of the reference that has enough depth. Contigs without an amplicon do not count. */
  completeness: number
  meanDepth: number
  /** The mean depth in equal windows along the contigs, end to end. */
  depths: number[]
  /** The number of variants in the VCF. */
  variants: number
  /** How many of them are in the consensus. */
  consensusVariants: number
  /** Why it has no consensus, if it has none. */
  reason: string | undefined
  warnings: string[]
}

/** What `amplicon` returns for one sample. */
export interface AmpliconSample extends SampleOutcome {
  /** Absent if it failed. */
  findings: AmpliconFindings | undefined
  /** The clade that nextclade assigned, if it was run. */
  clade?: string
}
