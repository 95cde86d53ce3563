// Completes the bases of a mapped read from the reference. A CRAM leaves out MD and NM tags that follow from those
// bases, so they are worked out on the way, by the rules of samtools.

import { ByteWriter } from '../../core/byte-writer.ts'
import { cigarLength, cigarOperation, DELETION, INSERTION, queryLength, referenceLength } from '../bam/cigar.ts'
import { corrupt } from './errors.ts'
import { MATCH, type ReadFeatures, STORED_BASE } from './features.ts'

/** The reference bases that have substitution codes, in the order of those codes. Any other base counts as N. */
const CODED_BASES = 'ACGTN'
const CODES_PER_BASE = 4
const N = 'N'.charCodeAt(0)
const EQUALS_SIGN = '='.charCodeAt(0)
const CARET = '^'.charCodeAt(0)
const ZERO = '0'.charCodeAt(0)

/** Some bases of one contig, in upper case. */
export interface ReferenceWindow {
  contig: number
  /** The position of the first base. */
  start: number
  bases: Uint8Array
}

/** For each reference letter and each code, the read's letter: a table of `CODES_PER_BASE` entries for every byte. */
function substitutionTable(codeBytes: readonly number[]): Uint8Array {
  const table = new Uint8Array(256 * CODES_PER_BASE)
  for (let letter = 0; letter < 256; letter++) {
    const known = CODED_BASES.indexOf(String.fromCharCode(letter))
    const row = known < 0 ? CODED_BASES.indexOf('N') : known
    const otherBases = CODED_BASES.replace(CODED_BASES[row], '')
    for (let i = 0; i < CODES_PER_BASE; i++) {
      // The first of the other bases has the highest two bits.
      const code = (codeBytes[row] >> (6 - 2 * i)) & 0b11
      table[letter * CODES_PER_BASE + code] = otherBases.charCodeAt(i)
    }
  }
  return table
}

export class BaseRestorer {
  /** The text of the last read's MD tag. */
  readonly md = new ByteWriter()
  /** The last read's NM: its mismatched, inserted and deleted bases. */
  editDistance = 0
  private readonly substitutions: Uint8Array
  /** The matching bases since MD's last entry. */
  private matches = 0
  /** MD ends at the first difference past the end of the contig. */
  private hasMdEnded = false

  constructor(substitutionCodes: readonly number[]) {
    this.substitutions = substitutionTable(substitutionCodes)
  }

  /** For a CRAM without a reference. A base that it does not store is written as `=`. */
  restoreWithoutReference(read: ReadFeatures): void {
    const { bases, mismatchPositions, mismatchCodes } = read
    let position = 0
    let mismatch = 0
    for (const word of read.cigar) {
      const end = position + queryLength(word)
      if (cigarOperation(word) !== MATCH) position = end
      for (; position < end; position++) {
        if (mismatchPositions[mismatch] === position) this.substitute(bases, position, N, mismatchCodes[mismatch++])
        else bases[position] = EQUALS_SIGN
      }
    }
  }

  /** `reference` holds the bases from the read's start on. It ends before the read does only where the contig ends. */
  restore(read: ReadFeatures, reference: Uint8Array): void {
    const { bases, mismatchPositions, mismatchCodes } = read
    this.md.length = 0
    this.editDistance = 0
    this.matches = 0
    this.hasMdEnded = false
    let position = 0
    let referencePosition = 0
    let mismatch = 0
    for (const word of read.cigar) {
      const operation = cigarOperation(word)
      if (operation === MATCH) {
        const end = position + cigarLength(word)
        const toReference = referencePosition - position
        let from = position
        for (; mismatch < mismatchPositions.length && mismatchPositions[mismatch] < end; mismatch++) {
          const at = mismatchPositions[mismatch]
          this.copyMatches(bases, from, at, reference, toReference)
          const isOnContig = at + toReference < reference.length
          const referenceBase = isOnContig ? reference[at + toReference] : N
          this.substitute(bases, at, referenceBase, mismatchCodes[mismatch])
          if (isOnContig) this.noteMismatch(referenceBase)
          else this.endMd()
          from = at + 1
        }
        this.copyMatches(bases, from, end, reference, toReference)
      } else if (operation === DELETION) {
        this.noteDeletion(reference, referencePosition, cigarLength(word))
      } else if (operation === INSERTION) {
        this.editDistance += cigarLength(word)
      }
      position += queryLength(word)
      referencePosition += referenceLength(word)
    }
    this.endMd()
  }

  private substitute(bases: Uint8Array, position: number, referenceBase: number, code: number): void {
    if (code >= CODES_PER_BASE) throw corrupt(`a read has the unknown substitution code ${code}`)
    if (code !== STORED_BASE) bases[position] = this.substitutions[referenceBase * CODES_PER_BASE + code]
  }

  /** Takes bases [from, to) of the read from the reference. An N counts as a mismatch even against an N. */
  private copyMatches(bases: Uint8Array, from: number, to: number, reference: Uint8Array, toReference: number): void {
    const contigEnd = Math.max(from, Math.min(to, reference.length - toReference))
    let runStart = from
    for (let position = from; position < contigEnd; position++) {
      const base = reference[position + toReference]
      bases[position] = base
      if (base !== N) continue
      this.matches += position - runStart
      this.noteMismatch(N)
      runStart = position + 1
    }
    if (contigEnd < to) bases.fill(N, contigEnd, to)
    this.matches += to - runStart
  }

  private noteMismatch(referenceBase: number): void {
    this.writeMatches()
    this.md.byte(referenceBase)
    this.editDistance++
  }

  private noteDeletion(reference: Uint8Array, start: number, length: number): void {
    if (start <= reference.length && !this.hasMdEnded) {
      const end = Math.min(start + length, reference.length)
      this.writeMatches()
      this.md.byte(CARET)
      for (let position = start; position < end; position++) this.md.byte(reference[position])
      this.editDistance += end - start
    }
    if (start + length > reference.length) this.endMd()
  }

  private endMd(): void {
    if (!this.hasMdEnded) this.writeMatches()
    this.hasMdEnded = true
  }

  private writeMatches(): void {
    this.writeNumber(this.matches)
    this.matches = 0
  }

  private writeNumber(value: number): void {
    if (value >= 10) this.writeNumber(Math.floor(value / 10))
    this.md.byte(ZERO + (value % 10))
  }
}
