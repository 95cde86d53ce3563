// The flags of the commands that edit calls, which their modkit forms share.
import { type AdjustModsOptions, conversionsOf, type UpdateTagsOptions } from '../../ops/editing/options.ts'
import { CALL_FLAGS, POSITION_FLAGS } from './calling.ts'
import { choiceFlag, type Flags, repeatableFlag, toggle, type Values } from './flag.ts'

/** The steps that `adjust-mods` and `call-mods` both have. */
export const STEP_FLAGS = {
  ignore: CALL_FLAGS.ignore,
  edgeFilter: CALL_FLAGS.edgeFilter,
  invertEdgeFilter: CALL_FLAGS.invertEdgeFilter,
  motif: {
    ...POSITION_FLAGS.motif,
    help: "Keep only the calls at this 0-based offset in this IUPAC motif, in the read's own bases.",
  },
  cpg: POSITION_FLAGS.cpg,
  discardMotifs: toggle('Remove the calls at the motifs, and keep the others.'),
} satisfies Flags

/** The steps of `adjust-mods`. */
export const ADJUST_FLAGS = {
  convert: repeatableFlag(
    ['FROM', 'TO'],
    'Rename a code. If the base has the new code already, their probabilities are added.',
    (from, to): [string, string] => [from, to],
  ),
  filterProbs: toggle('Remove the calls that fail their threshold. The flags for thresholds need this.'),
  ...STEP_FLAGS,
} satisfies Flags

export const UPDATE_FLAGS = {
  mode: choiceFlag(
    ['explicit', 'implicit', 'ambiguous'],
    'implicit gives every group the flag ".". explicit, or ambiguous, gives it "?" and lists the calls that were implied. Default: only groups without a flag change, to ".".',
    ['-m'],
  ),
  noImplicitProbs: toggle('Give every group the flag "?", and list nothing more. A caller of CpGs alone needs this.'),
} satisfies Flags

export const ESTIMATE_FROM_MAPPED = toggle('Estimate the threshold from aligned calls only, as the pileup does.', [
  '--only-mapped',
])

/** How tags are read. */
export const TAG_FLAGS = {
  skippedBases: CALL_FLAGS.skippedBases,
  strict: toggle('Stop at the first read with invalid MM, ML or MN tags, instead of leaving it unchanged.', ['--ff']),
} satisfies Flags

/** The library's options for `ADJUST_FLAGS`, or for `STEP_FLAGS` alone. */
export function stepOptionsOf(values: Values<typeof ADJUST_FLAGS>): AdjustModsOptions {
  const { convert, filterProbs, ignore, edgeFilter, invertEdgeFilter, motif, cpg, discardMotifs } = values
  return {
    convert: convert && Object.fromEntries(conversionsOf(convert)),
    filterProbs,
    ignore,
    edgeFilter,
    invertEdgeFilter,
    motifs: motif,
    cpg,
    discardMotifs,
  }
}

/** The library's options for `UPDATE_FLAGS`. */
export function updateOptionsOf({ mode, noImplicitProbs }: Values<typeof UPDATE_FLAGS>): UpdateTagsOptions {
  return { mode: mode === 'ambiguous' ? 'explicit' : mode, noImplicitProbs }
}
