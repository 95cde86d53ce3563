import { badOption, quote } from '../core/errors.ts'
import { BASES, type Base } from '../modbam/bases.ts'

/** A sequence of IUPAC letters, and the 0-based offset in it of the base that may be modified. */
export interface Motif {
  sequence: string
  offset: number
}

/** Each IUPAC letter stands at the index whose bits are its bases: A 1, C 2, G 4, T 8. */
export const IUPAC = '.ACMGRSVTWYHKDBN'

export const complementBits = (bits: number): number =>
  ((bits & 1) << 3) | ((bits & 2) << 1) | ((bits & 4) >> 1) | (bits >> 3)

/** The bit of each reference letter; 0 for those that match nothing. With `mask`, lower case is among them. */
export function referenceBits(mask: boolean): Uint8Array {
  const bits = new Uint8Array(256)
  for (const letter of mask ? 'ACGTU' : 'ACGTUacgtu') {
    bits[letter.charCodeAt(0)] = IUPAC.indexOf(letter.toUpperCase().replace('U', 'T'))
  }
  return bits
}

/** A motif, ready to be tried at a position on either strand. */
export class MotifPattern {
  /** As rows name it: `CG,0`. */
  readonly name: string
  readonly length: number
  /** What the modified base may be. */
  readonly bases: readonly Base[]
  readonly palindromic: boolean
  /** How far the same site on the minus strand lies to the right of the one on the plus strand. */
  readonly partnerShift: number
  /** For each strand: the bases along the forward reference, and where the modified one is among them. */
  private readonly strands: { bits: Uint8Array; offset: number }[]

  constructor({ sequence, offset }: Motif) {
    const letters = `${sequence}`.toUpperCase()
    if (!/^[ACGTUMRWSYKVHDBN]+$/.test(letters))
      throw badOption(`the motif ${quote(`${sequence}`)} is not made of IUPAC letters`)
    if (!Number.isInteger(offset) || offset < 0 || offset >= letters.length) {
      throw badOption(`the offset in ${letters} must be from 0 to ${letters.length - 1}, not ${offset}`)
    }
    const plus = Uint8Array.from(letters.replaceAll('U', 'T'), letter => IUPAC.indexOf(letter))
    const minus = plus.map(complementBits).reverse()
    this.name = `${letters},${offset}`
    this.length = letters.length
    this.bases = BASES.filter((_, base) => plus[offset] & (1 << base))
    this.palindromic = plus.every((bits, i) => bits === minus[i])
    this.partnerShift = letters.length - 1 - 2 * offset
    this.strands = [
      { bits: plus, offset },
      { bits: minus, offset: letters.length - 1 - offset },
    ]
  }

  /** Visits each modified base in `letters`: those of the plus strand in order, and then those of the minus strand. */
  find(letters: Uint8Array, bitsOf: Uint8Array, visit: (at: number, strand: number) => void): void {
    for (const [strand, { bits, offset }] of this.strands.entries()) {
      // Bit i of the state says that the last i + 1 letters match the motif's first.
      const width = Math.min(bits.length, 31)
      const fits = new Int32Array(16).map((_, base) =>
        bits.subarray(0, width).reduce((mask, allowed, i) => (allowed & base ? mask | (1 << i) : mask), 0),
      )
      for (let at = 0, state = 0; at < letters.length; at++) {
        state = ((state << 1) | 1) & fits[bitsOf[letters[at]]]
        if (state >> (width - 1) === 0) continue
        const site = at - width + 1 + offset
        if (width === bits.length || this.matches(letters, site, strand, bitsOf)) visit(site, strand)
      }
    }
  }

  /** Whether `letters[at]` is the motif's modified base on a strand (0 is plus). `bitsOf` is from `referenceBits`. */
  matches(letters: Uint8Array, at: number, strand: number, bitsOf: Uint8Array): boolean {
    const { bits, offset } = this.strands[strand]
    const start = at - offset
    if (start < 0 || start + bits.length > letters.length) return false
    for (let i = 0; i < bits.length; i++) if ((bitsOf[letters[start + i]] & bits[i]) === 0) return false
    return true
  }
}
