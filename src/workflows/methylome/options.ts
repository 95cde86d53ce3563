import type { SkippedBases } from '../../modbam/skipped-bases.ts'
import type { ClassOptions } from '../../ops/motifs/classes.ts'
import type { MotifRow } from '../../ops/motifs/evaluate.ts'
import type { SearchLimits } from '../../ops/motifs/motifs.ts'
import type { SampleOutcome, SampleRunOptions } from '../per-sample/run.ts'

export interface MethylomeOptions extends SampleRunOptions {
  /** References: paths or patterns. With `list`, one CSV of samples and paths. */
  fasta: string | readonly string[]
  /** Reads: likewise. A folder is one sample's BAMs. */
  bam: string | readonly string[]
  list?: boolean
  /** A folder with a FASTA for each bin of a metagenome, each of which gets results of its own. */
  binsFolder?: string
  /** The least probability that a call needs, or `auto` to estimate one for each sample and base. Default 0.75. */
  threshold?: number | 'auto'
  /** What unlisted bases are in an MM group with neither `.` nor `?`. A caller that looked only at CpGs needs `C:unknown`. */
  skippedBases?: SkippedBases
  /** Leave out the reads that dorado made a duplex read from (`dx:i:-1`), so that a molecule counts once. */
  dropDuplexParents?: boolean
  /** The valid, failed and differing calls that a site needs for the customized bedGraphs and the tables. Default 10. */
  minCoverage?: number
  /** The share of those that must be modified, for the tables. Default 0.5. */
  percentCutoff?: number
  motifs?: ClassOptions & SearchLimits
  /** For reads that need aligning. Default: dorado if it is on PATH. */
  aligner?: 'dorado' | 'minimap2'
  /** Hears of each sample as it ends. */
  onSample?: (sample: SampleReport) => void
}

export const DEFAULT_MIN_COVERAGE = 10
export const DEFAULT_PERCENT_CUTOFF = 0.5

export interface SampleReport extends SampleOutcome {
  reads: number
  motifs: MotifRow[]
}
