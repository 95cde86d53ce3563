// The flags that `check-tags`, `validate` and `extract read-stats` have in both their own form and modkit's.

import { BASES, type Base, baseIndex } from '../../modbam/bases.ts'
import { findCode } from '../../modbam/codes.ts'
import { THRESHOLD_FLAGS } from './calling.ts'
import { decimal, type Flag, type Flags, positiveInteger, splitAtCommas, toggle, valueFlag } from './flag.ts'

export const CHECK_TAGS_FLAGS = {
  permissive: toggle('Exit with 0 even if records are invalid or untagged.'),
  allowNonPrimary: toggle('Check secondary, supplementary and duplicate records too.'),
  mappedOnly: toggle('Leave out unmapped records.', ['--only-mapped']),
  head: valueFlag('N', 'Stop once this many records have been checked.', positiveInteger),
} satisfies Flags

function parseBase(word: string): Base {
  const base = BASES[baseIndex(word.toUpperCase())]
  if (base === undefined) throw new Error('A, C, G or T')
  return base
}

export const VALIDATE_FLAGS = {
  canonicalBase: valueFlag(
    'BASE',
    'The base that the true states are about. It is needed if none of them is a known modification.',
    parseBase,
    ['-c'],
  ),
  minIdentity: valueFlag(
    'Q',
    'Only alignments of at least this identity, on the Phred scale: 20 is 99%. It needs the NM tag.',
    decimal,
  ),
} satisfies Flags

/** The list of --mod-codes ends at the first word that fails this, such as a file's name. */
const looksLikeCode = (word: string): boolean => /^[ACGTU]:\w+$/i.test(word) || findCode(word) !== undefined

export const MOD_CODES: Flag<string[]> = {
  help: 'The modifications that get a column each, such as C:m C:h A:a. A known one, such as 5mC, needs no base.',
  takes: ['BASE:CODE...'],
  repeatable: true,
  required: true,
  alsoTakes: word => splitAtCommas(word).every(looksLikeCode),
  parse: (words, previous = []) => [...previous, ...words.flatMap(splitAtCommas)],
}

export const READ_STATS_THRESHOLD = {
  ...THRESHOLD_FLAGS.threshold,
  help: 'The minimum probability that a call needs, for all bases or for one (C:0.8). It adds the fail_ columns. None is estimated.',
}
