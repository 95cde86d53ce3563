// The flags that `extract`, `summary`, `sample-probs` and `stats` share with their modkit forms.
import { DEFAULT_KMER_SIZE, MAX_KMER_SIZE } from '../../ops/extract/kmers.ts'
import { type Flags, positiveInteger, toggle, valueFlag, wholeNumber } from './flag.ts'

export const NO_HEADER = toggle('Leave out the line of column names.')

export const MAX_READS = valueFlag(
  'N',
  'Use only this many reads with calls: spread over an indexed file, or else the first.',
  positiveInteger,
)

export const MATCHED_ONLY = toggle('Only the calls on a base that the reference has too, at the aligned position.')

export const COMBINE_MODS = toggle("Add up the modifications of each base, under the base's letter.")

export const USE_NON_PRIMARY = toggle('Sample secondary and supplementary records too, if their MN tag fits.')

/** What the rows of both tables of `extract` hold. */
export const ROW_FLAGS = {
  ignoreImplicit: toggle('Leave out the calls that MM implies but does not list.'),
  kmerSize: valueFlag(
    'N',
    `The length of ref_kmer and query_kmer, up to ${MAX_KMER_SIZE}. Default: ${DEFAULT_KMER_SIZE}.`,
    word => wholeNumber(word, 1, MAX_KMER_SIZE),
  ),
  annotateMotifs: toggle("Keep the calls outside --motif and --cpg too, and name each call's motifs in a last column."),
} satisfies Flags
