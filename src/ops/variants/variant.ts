/** A variant as in VCF, except that `position` is 0-based. An indel has the base before it in both alleles. */
export interface Variant {
  position: number
  ref: string
  alt: string
  depth: number
  refCount: number
  count: number
  inConsensus: boolean
}

export const isIndel = ({ ref, alt }: Variant): boolean => ref.length !== alt.length
