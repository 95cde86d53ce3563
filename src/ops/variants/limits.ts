/** The thresholds for calling a consensus and variants. */
export interface CallLimits {
  /** A position with fewer molecules than this is N in the consensus. */
  minDepth: number
  /** The fraction of the molecules that an allele needs to enter the consensus. */
  minConsensusFrequency: number
  /** The fraction of the molecules that an allele needs to be listed as a variant. */
  minVariantFrequency: number
}
