import type { SkippedBases } from '../../modbam/skipped-bases.ts'
import type { ClassOptions } from '../../ops/motifs/classes.ts'
import type { MotifRow } from '../../ops/motifs/evaluate.ts'
import type { SearchLimits } from '../../ops/motifs/motifs.ts'
import type { SampleOutcome, SampleRunOptions } from '../per-sample/run.ts'

/** The options of `methylome`. */
export interface MethylomeOptions extends SampleRunOptions {
  /** The references, as paths or glob patterns. With `list`, one CSV file of sample names and paths. */
  fasta: string | readonly string[]
  /** The reads, in the same forms as `fasta`. A folder stands for all the BAM files of one sample. */
  bam: string | readonly string[]
  /** Read `fasta` and `bam` as CSV files with a sample name and a path on each line. */
  list?: boolean
  /** Read the samples' s3:// and gs:// URLs without the credentials that the environment has. */
  noSignRequest?: boolean
  /** A folder with a FASTA file for each bin of a metagenome. Each bin gets a separate folder of results. */
  binsFolder?: string
  /** The least probability that a call needs, or `auto` to estimate one for each sample and base. Default 0.75. */
  threshold?: number | 'auto'
  /** What unlisted bases are in an MM group with neither `.` nor `?`. A caller that looked only at CpGs needs `C:unknown`. */
  skippedBases?: SkippedBases
  /** Leave out the reads that dorado made a duplex read from (`dx:i:-1`), so that a molecule counts once. */
  dropDuplexParents?: boolean
  /** The valid, failed and differing calls that a site needs for the customized bedGraphs and the tables. Default 10. */
  minCoverage?: number
  /** The fraction of those calls that must be modified for a site to be listed in the tables. Default 0.5. */
  percentCutoff?: number
  /** The thresholds of the motif search. */
  motifs?: ClassOptions & SearchLimits
  /** The program that aligns reads which are not aligned to the reference yet. Default: dorado if it is on PATH. */
  aligner?: 'dorado' | 'minimap2'
  /** Called for each sample when it has finished or failed. */
  onSample?: (sample: SampleReport) => void
}

export const DEFAULT_MIN_COVERAGE = 10
export const DEFAULT_PERCENT_CUTOFF = 0.5

/** What `methylome` returns for one sample. */
export interface SampleReport extends SampleOutcome {
  /** The number of primary records, or 0 if the sample failed. */
  reads: number
  /** The rows of the sample's motifs.tsv. */
  motifs: MotifRow[]
}
