/** The number of reads left after each step of the amplicon workflow. A pair counts as one read. */
export interface ReadsByStep {
  given: number
  screened: number
  complete: number
  kept: number
  aligned: number
}

/** The numbers that describe one analysed sample. The workflow's `AmpliconFindings` explains each of them. */
export interface SampleNumbers {
  reads: ReadsByStep
  amplicons: readonly { name: string; aligned: number }[]
  completeness: number
  meanDepth: number
  depths: readonly number[]
  variants: number
  consensusVariants: number
  reason: string | undefined
  warnings: readonly string[]
}

/** What the tables and the report of an amplicon run need to know of a sample. */
export interface SampleSummary {
  name: string
  state: 'done' | 'unchanged' | 'failed'
  /** Why the sample failed, if it did. */
  problem: string | undefined
  /** Undefined if the sample failed. */
  findings: SampleNumbers | undefined
  clade?: string
}

/** The result of a sample in a word or two. */
export function statusOf({ state, findings }: SampleSummary): 'ok' | 'no consensus' | 'failed' {
  if (state === 'failed') return 'failed'
  return findings?.reason ? 'no consensus' : 'ok'
}

/** The names of the amplicons that have fewer than `minDepth` aligned reads. */
export function dropoutsOf({ amplicons }: SampleNumbers, minDepth: number): string[] {
  return amplicons.filter(({ aligned }) => aligned < minDepth).map(({ name }) => name)
}
