import { decodeText, encodeText } from '../core/bytes.ts'

const COMPLEMENTARY_PAIRS = ['AT', 'CG', 'RY', 'KM', 'BV', 'DH']

/** The complement of each upper-case IUPAC letter, by ASCII code. Any other byte maps to itself. */
export const COMPLEMENT_LETTERS: Uint8Array = Uint8Array.from({ length: 256 }, (_, byte) => {
  const letter = String.fromCharCode(byte)
  const pair = COMPLEMENTARY_PAIRS.find(letters => letters.includes(letter))
  return pair ? pair.charCodeAt(1 - pair.indexOf(letter)) : byte
})

/** The reverse complement of upper-case ASCII letters, in a new array. */
export function reverseComplement(letters: Uint8Array): Uint8Array {
  const reversed = new Uint8Array(letters.length)
  for (let i = 0; i < reversed.length; i++) reversed[i] = COMPLEMENT_LETTERS[letters[letters.length - 1 - i]]
  return reversed
}

/** The reverse complement of a string of upper-case bases. */
export const reverseComplementText = (bases: string): string => decodeText(reverseComplement(encodeText(bases)))

/** Converts bases to upper case, with T in place of U. */
export const asDna = (bases: string): string => bases.toUpperCase().replaceAll('U', 'T')
