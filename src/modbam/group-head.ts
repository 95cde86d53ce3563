import { ANY_BASE, baseIndex } from './bases.ts'

/** The part of an MM group before its skip counts, such as `C+mh?`. */
export interface GroupHead {
  readonly text: string
  /** The base that the skips count, as sequenced; or `ANY_BASE`. */
  readonly base: number
  /** The calls are on the complementary base of the other strand. */
  readonly opposite: boolean
  readonly codes: readonly string[]
  /** The flag that says what skipped bases are: `.` for unmodified, `?` for unknown, or neither. */
  readonly mode: '' | '.' | '?'
}

/** Matches a base, a strand, either letter codes or one ChEBI number, and an optional flag. */
const HEAD = /^([ACGTUN])([-+])(?:([A-Za-z]+)|(\d{1,10}))([.?]?)$/

/** Parses a head such as `C+mh?`. Returns undefined if the text is not a valid head. */
export function parseGroupHead(text: string): GroupHead | undefined {
  const match = HEAD.exec(text)
  if (!match) return undefined
  const [, letter, sign, letters, chebi, mode] = match
  return {
    text,
    base: letter === 'N' ? ANY_BASE : baseIndex(letter),
    opposite: sign === '-',
    codes: letters ? [...letters] : [`${Number(chebi)}`],
    mode: mode as GroupHead['mode'],
  }
}
