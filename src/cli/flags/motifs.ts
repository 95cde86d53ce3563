import { CLASS_DEFAULTS, type ClassOptions } from '../../ops/motifs/classes.ts'
import { SEARCH_DEFAULTS, type SearchLimits } from '../../ops/motifs/motifs.ts'
import {
  type Flags,
  fraction,
  positiveInteger,
  repeatableFlag,
  text,
  type Values,
  valueFlag,
  wholeNumber,
} from './flag.ts'

/** The limits that divide sites into those with low and high modification. */
export const CLASS_FLAGS = {
  lowThresh: valueFlag(
    'F',
    `A site is low if at most this fraction of its valid calls is modified. Default: ${CLASS_DEFAULTS.lowThreshold}.`,
    fraction,
  ),
  highThresh: valueFlag(
    'F',
    `A site is high if at least this fraction is. Default: ${CLASS_DEFAULTS.highThreshold}.`,
    fraction,
  ),
}

/** The limits of the search for motifs. */
export const SEARCH_FLAGS = {
  minSites: valueFlag('N', `High sites that a motif needs. Default: ${SEARCH_DEFAULTS.minSites}.`, positiveInteger),
  minFracMod: valueFlag(
    'F',
    `The minimum high / (high + low) of a motif. Default: ${SEARCH_DEFAULTS.minFraction}.`,
    fraction,
  ),
  contextSize: valueFlag(
    'N',
    `Bases on each side of the modified one that a motif may reach, up to 16. Default: ${SEARCH_DEFAULTS.contextSize}.`,
    positiveInteger,
  ),
} satisfies Flags

/** `--min-coverage` in the motif commands, and `--motif-min-coverage` elsewhere. */
export const MOTIF_COVERAGE = valueFlag(
  'N',
  `Valid calls that a site needs to count for motifs. Default: ${CLASS_DEFAULTS.minCoverage}.`,
  positiveInteger,
)

export const MOTIF_CONTIG = valueFlag('NAME', 'Use only the sites on this contig.', text)

export const MOTIF_CODES = repeatableFlag(['CODE'], 'Search only for the motifs of this modification.', text)

/** The motifs that a user names. */
export const KNOWN_MOTIF_FLAGS = {
  knownMotif: repeatableFlag(
    ['SEQ', 'OFFSET', 'CODE'],
    'An IUPAC motif, the 0-based offset of its modified base, and the modification.',
    (sequence, offset, code) => {
      // A dot or a slash means that the code was left out, and a file's name was taken for it.
      if (/[./]/.test(code)) throw new Error('a motif, an offset and a modification, such as GATC 1 a')
      return { sequence, offset: wholeNumber(offset), code }
    },
    ['--motif'],
  ),
  knownMotifsTable: valueFlag(
    'FILE',
    'A table with the columns mod_code, motif and offset, as motif search writes it.',
    text,
  ),
}

/** All the motif flags, for a command that does more than find motifs, and has its own --min-coverage. */
export const MOTIF_FLAGS = { ...SEARCH_FLAGS, ...CLASS_FLAGS, motifMinCoverage: MOTIF_COVERAGE }

/** The library's options for `CLASS_FLAGS`. */
export const classOptionsOf = (
  { lowThresh, highThresh }: Values<typeof CLASS_FLAGS>,
  minCoverage: number | undefined,
): ClassOptions => ({
  lowThreshold: lowThresh,
  highThreshold: highThresh,
  minCoverage,
})

/** The library's options for `MOTIF_FLAGS`. */
export const motifSettingsOf = (values: Values<typeof MOTIF_FLAGS>): ClassOptions & SearchLimits => ({
  ...classOptionsOf(values, values.motifMinCoverage),
  ...searchLimitsOf(values),
})

/** The library's options for `SEARCH_FLAGS`. */
export const searchLimitsOf = ({ minSites, minFracMod, contextSize }: Values<typeof SEARCH_FLAGS>): SearchLimits => ({
  minSites,
  minFraction: minFracMod,
  contextSize,
})
