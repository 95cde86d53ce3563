import { findCode } from '../../modbam/codes.ts'
import type { CallFilter } from '../../ops/molecules/filter-calls.ts'
import { CALL_FLAGS, STRICT } from './calling.ts'
import {
  choiceFlag,
  type Flags,
  fractionRange,
  positiveInteger,
  required,
  text,
  type Values,
  valueFlag,
  wholeNumber,
} from './flag.ts'

function code(word: string): string {
  const found = findCode(word)
  if (found === undefined) throw new Error('one letter, a ChEBI number or a name such as 5mC')
  return found
}

/** Which calls nanalogue's commands use. */
export const CALL_FILTER_FLAGS = {
  tag: valueFlag('CODE', 'Only the calls of this code.', code),
  modStrand: choiceFlag(['bc', 'bc_comp'], 'Only the calls on the basecalled strand, or on its complement.'),
  modProbFilter: valueFlag('LOW,HIGH', 'Drop the calls whose probability lies in this range, such as 0.4,0.6.', word =>
    word === '' ? undefined : fractionRange(word),
  ),
  trimReadEndsMod: valueFlag('N', 'Drop the calls in this many bases at each end of a read.', wholeNumber),
  baseQualFilterMod: valueFlag('Q', 'Drop the calls on bases of lower quality, or of none.', word =>
    wholeNumber(word, 0, 255),
  ),
  modRegion: valueFlag('REGION', 'Only the calls in this region. It removes no read.', text),
  skippedBases: CALL_FLAGS.skippedBases,
  strict: STRICT,
} satisfies Flags

export const WINDOW_FLAGS = {
  win: required(valueFlag('N', 'Calls in a window.', positiveInteger)),
  step: required(valueFlag('N', 'Calls from the start of one window to the start of the next.', positiveInteger)),
} satisfies Flags

/** The library's filter for `CALL_FILTER_FLAGS`. */
export function callFilterOf(values: Values<typeof CALL_FILTER_FLAGS>): CallFilter {
  return {
    code: values.tag,
    strand: values.modStrand && (values.modStrand === 'bc' ? '+' : '-'),
    rejectProbabilities: values.modProbFilter,
    trimReadEnds: values.trimReadEndsMod,
    minBaseQuality: values.baseQualFilterMod,
    region: values.modRegion,
  }
}

/** The window size and step. Both flags are required, so the zeros only satisfy the type checker. */
export const windowOptionsOf = ({ win = 0, step = 0 }: Values<typeof WINDOW_FLAGS>): { win: number; step: number } => ({
  win,
  step,
})
