import { badOption, quote } from '../core/errors.ts'
import { nearest } from '../core/nearest.ts'
import type { Base } from './bases.ts'

interface KnownModification {
  /** The letter that the SAM specification gives it, or else its ChEBI number. */
  code: string
  chebi: string
  base: Base | undefined
  /** The common name first. */
  names: string[]
}

/** Each row has the letter (if there is one), the ChEBI number, the base and the names. */
const KNOWN_MODIFICATIONS: KnownModification[] = (
  [
    ['m', 27551, 'C', '5mC', 'm5C'],
    ['h', 76792, 'C', '5hmC'],
    ['f', 76794, 'C', '5fC'],
    ['c', 76793, 'C', '5caC'],
    ['', 21839, 'C', '4mC'],
    ['', 19228, 'C', '2OmeC'],
    ['g', 16964, 'T', '5hmU'],
    ['e', 80961, 'T', '5fU'],
    ['b', 17477, 'T', '5caU'],
    ['', 17802, 'T', 'pseU'],
    ['', 19227, 'T', '2OmeU'],
    ['a', 28871, 'A', '6mA', 'm6A'],
    ['', 17596, 'A', 'inosine'],
    ['', 69426, 'A', '2OmeA'],
    ['o', 44605, 'G', '8oxoG'],
    ['', 19229, 'G', '2OmeG'],
    ['n', 18107, undefined, 'Xao'],
  ] as const
).map(([letter, chebi, base, ...names]) => ({ code: letter || `${chebi}`, chebi: `${chebi}`, base, names }))

const findKnown = (code: string): KnownModification | undefined =>
  KNOWN_MODIFICATIONS.find(mod => mod.code === code || mod.chebi === code)

const isChebi = (code: string): boolean => code.charCodeAt(0) <= '9'.charCodeAt(0)

/** The common name of a modification code (`m` is 5mC, `17802` is pseU), or the code itself if it has none. */
export function modName(code: string): string {
  return findKnown(code)?.names[0] ?? code
}

/** The one spelling that is used to compare codes: both `76792` and `h` give `h`. */
export function preferredCode(code: string): string {
  return findKnown(code)?.code ?? code
}

/** The base that a known modification sits on. */
export function baseOfCode(code: string): Base | undefined {
  return findKnown(code)?.base
}

/** A code from a user's letter, ChEBI number or common name; undefined if the text is none of them. */
export function findCode(text: string): string | undefined {
  if (/^[A-Za-z]$/.test(text)) return text
  if (/^\d{1,10}$/.test(text)) return `${Number(text)}`
  return KNOWN_MODIFICATIONS.find(mod => mod.names.some(name => name.toLowerCase() === text.toLowerCase()))?.code
}

/** Converts a user's letter, ChEBI number or common name to a code. Throws if the text is none of them. */
export function parseCode(text: string): string {
  const code = findCode(`${text}`)
  if (code !== undefined) return code
  const names = KNOWN_MODIFICATIONS.flatMap(mod => mod.names)
  const suggestion = nearest(`${text}`, names)
  const remedy = suggestion
    ? `Did you mean ${suggestion}?`
    : 'Give a letter (m), a ChEBI number (21839) or a name (5mC).'
  throw badOption(`${quote(`${text}`)} is not a modification`, remedy)
}

/** Compares codes in the order of output rows: letters by ASCII, and then ChEBI numbers in ascending order. */
export function compareCodes(a: string, b: string): number {
  if (isChebi(a) !== isChebi(b)) return isChebi(a) ? 1 : -1
  return isChebi(a) ? Number(a) - Number(b) : a.charCodeAt(0) - b.charCodeAt(0)
}
