import { ANY_BASE, baseIndex } from './bases.ts'

/** What stands before an MM group's skip counts, such as `C+mh?`. */
export interface GroupHead {
  readonly text: string
  /** The base that the skips count, as sequenced; or `ANY_BASE`. */
  readonly base: number
  /** The calls are on the complementary base of the other strand. */
  readonly opposite: boolean
  readonly codes: readonly string[]
  readonly mode: '' | '.' | '?'
}

const HEAD = /^([ACGTUN])([-+])(?:([A-Za-z]+)|(\d{1,10}))([.?]?)$/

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
