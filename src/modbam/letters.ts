import { decodeText, encodeText } from '../core/bytes.ts'

const PAIRS = ['AT', 'CG', 'RY', 'KM', 'BV', 'DH']

/** The complement of each upper-case IUPAC letter. Any other byte is its own. */
export const COMPLEMENT_LETTERS: Uint8Array = Uint8Array.from({ length: 256 }, (_, byte) => {
  const letter = String.fromCharCode(byte)
  const pair = PAIRS.find(letters => letters.includes(letter))
  return pair ? pair.charCodeAt(1 - pair.indexOf(letter)) : byte
})

export function reverseComplement(letters: Uint8Array): Uint8Array {
  const other = new Uint8Array(letters.length)
  for (let i = 0; i < other.length; i++) other[i] = COMPLEMENT_LETTERS[letters[letters.length - 1 - i]]
  return other
}

export const reverseComplementText = (bases: string): string => decodeText(reverseComplement(encodeText(bases)))

/** In upper case, and with T for U. */
export const asDna = (bases: string): string => bases.toUpperCase().replaceAll('U', 'T')
