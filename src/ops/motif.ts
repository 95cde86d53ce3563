import { badOption, quote } from '../core/errors.ts'
import { BASES, type Base } from '../modbam/bases.ts'

/** A sequence of IUPAC letters, and the 0-based offset in it of the base that may be modified. */
export interface Motif {
  sequence: string
  offset: number
}

/** Each IUPAC letter stands at the index whose bits are its bases: A 1, C 2, G 4, T 8. */
export const IUPAC = '.ACMGRSVTWYHKDBN'

/** Complements a set of bases. Reversing the four bits swaps A with T, and C with G. */
export const complementBits = (bits: number): number =>
  ((bits & 1) << 3) | ((bits & 2) << 1) | ((bits & 4) >> 1) | (bits >> 3)

/**
 * A table from each reference letter's byte to its base's bit. It has 0 for letters that match nothing, such as N.
 * With `mask`, lower-case letters match nothing either.
 */
export function referenceBits(mask: boolean): Uint8Array {
  const bits = new Uint8Array(256)
  for (const letter of mask ? 'ACGTU' : 'ACGTUacgtu') {
    bits[letter.charCodeAt(0)] = IUPAC.indexOf(letter.toUpperCase().replace('U', 'T'))
  }
  return bits
}

/** The most letters of a motif that fit in the bits of a positive 32-bit integer. */
const MAX_PREFIX_LETTERS = 31

/** For each base's bit, a mask in which bit i says that letter i of the motif allows the base. */
function positionMasks(motifBits: Uint8Array): Int32Array {
  const masks = new Int32Array(IUPAC.length)
  for (const baseBit of masks.keys()) {
    for (const [i, allowed] of motifBits.entries()) {
      if (allowed & baseBit) masks[baseBit] |= 1 << i
    }
  }
  return masks
}

/** A motif, ready to be tried at a position on either strand. */
export class MotifPattern {
  /** The motif as a bedMethyl row names it: `CG,0`. */
  readonly name: string
  readonly length: number
  /** What the modified base may be. */
  readonly bases: readonly Base[]
  /** Whether the motif is its own reverse complement. */
  readonly palindromic: boolean
  /** How far the same site on the minus strand lies to the right of the one on the plus strand. */
  readonly partnerShift: number
  /** For each strand: the bases along the forward reference, and where the modified one is among them. */
  private readonly strands: { bits: Uint8Array; offset: number }[]

  constructor({ sequence, offset }: Motif) {
    const letters = `${sequence}`.toUpperCase()
    if (!/^[ACGTUMRWSYKVHDBN]+$/.test(letters)) {
      throw badOption(`the motif ${quote(`${sequence}`)} is not made of IUPAC letters`)
    }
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
  find(letters: Uint8Array, letterBits: Uint8Array, visit: (index: number, strand: number) => void): void {
    for (const [strand, { bits, offset }] of this.strands.entries()) {
      // This is the shift-and algorithm. Bit i of the state says that the last i + 1 letters match the motif's start.
      const prefixLength = Math.min(bits.length, MAX_PREFIX_LETTERS)
      const masks = positionMasks(bits.subarray(0, prefixLength))
      let state = 0
      for (let index = 0; index < letters.length; index++) {
        state = ((state << 1) | 1) & masks[letterBits[letters[index]]]
        if (state >> (prefixLength - 1) === 0) continue
        const site = index - prefixLength + 1 + offset
        if (prefixLength === bits.length || this.matches(letters, site, strand, letterBits)) visit(site, strand)
      }
    }
  }

  /** Whether `letters[index]` is the motif's modified base on a strand (0 is plus). `letterBits` is from `referenceBits`. */
  matches(letters: Uint8Array, index: number, strand: number, letterBits: Uint8Array): boolean {
    const { bits, offset } = this.strands[strand]
    const start = index - offset
    if (start < 0 || start + bits.length > letters.length) return false
    for (let i = 0; i < bits.length; i++) {
      if ((letterBits[letters[start + i]] & bits[i]) === 0) return false
    }
    return true
  }
}
