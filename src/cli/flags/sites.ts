import type { ReadsJob } from '../../jobs/job.ts'
import { findCode } from '../../modbam/codes.ts'
import type { PileupOptions } from '../../ops/pileup/options.ts'
import {
  type CALL_FLAGS,
  callOptionsOf,
  POSITION_FLAGS,
  positionOptionsOf,
  REFERENCE,
  type THRESHOLD_FLAGS,
  thresholdOptionsOf,
} from './calling.ts'
import { choiceFlag, type Flag, type Flags, toggle, type Values } from './flag.ts'
import { splitReferenceAndBams } from './input.ts'
import { readsJobOf } from './reads.ts'

const modifiedBases: Flag<string[]> = {
  help: 'Keep only these modifications (5mC 6mA C:h), at positions where the reference has their base. A bare base (C) stands for all its codes. With --combine-mods, a row still counts every code on that base.',
  takes: ['MOD'],
  repeatable: true,
  alsoTakes: word => /^[ACGTU]:\w+$/.test(word) || findCode(word) !== undefined,
  parse: (words, previous = []) => [...previous, ...words.flatMap(word => word.split(','))],
}

/** Which sites a pileup gives. */
export const SITE_FLAGS = {
  ref: REFERENCE,
  ...POSITION_FLAGS,
  modifiedBases,
  combineStrands: toggle('Add each minus-strand row to its plus-strand partner. Palindromic motifs only.'),
  combineMods: toggle('One row for each base, counting any modification.'),
  preset: choiceFlag(['traditional'], 'The same as --cpg --combine-strands --ignore h.'),
  includeUnmapped: toggle('Let calls that are not aligned take part in estimating the threshold.'),
} satisfies Flags

type PileupValues = Values<typeof SITE_FLAGS & typeof CALL_FLAGS & typeof THRESHOLD_FLAGS> &
  Parameters<typeof readsJobOf>[1]

/** Builds the pileup job for a command whose operands are `[ref.fa] reads.bam...`. */
export function pileupJobOf(operands: readonly string[], values: PileupValues): ReadsJob & { options: PileupOptions } {
  const { ref, includeBed, excludeBed, modifiedBases, combineStrands, combineMods, preset, includeUnmapped } = values
  const { bams, ...reference } = splitReferenceAndBams(operands, ref)
  const job = readsJobOf(bams, values)
  return {
    ...job,
    inputs: { ...job.inputs, ...reference, includeBed, excludeBed },
    options: {
      ...thresholdOptionsOf(values),
      ...callOptionsOf(values),
      ...positionOptionsOf(values),
      modifiedBases,
      combineStrands,
      combineMods,
      preset,
      includeUnmapped,
    },
  }
}
