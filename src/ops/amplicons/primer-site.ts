// Compares the sequence that a BED states for a primer with the reference at the primer's position.
import { encodeText } from '../../core/bytes.ts'
import { asDna, reverseComplementText } from '../../modbam/letters.ts'
import { IUPAC } from '../motif.ts'

export const MIN_PRIMER_LENGTH = 10
export const MAX_PRIMER_LENGTH = 200
/** How far from its coordinates a primer is looked for. They drift when a reference gets a new version. */
export const SEARCH_MARGIN = 50
/** A primer fits where this share of its bases agree. It may be degenerate, or made for a variant. */
const MIN_AGREEMENT = 2 / 3
/** Away from its coordinates, a primer must fit better, since there are many places where it could by chance. */
const MIN_AGREEMENT_NEARBY = 0.9
/** Fewer known bases than this would be found nearby by chance. */
const MIN_BASES_NEARBY = 15

/** For each IUPAC letter, the bases that it stands for, with one bit for each. */
const BASE_SETS = Uint8Array.from({ length: 256 }, (_, byte) => Math.max(0, IUPAC.indexOf(String.fromCharCode(byte))))

/** The reference around a primer. */
export interface Surroundings {
  bases: string
  /** The position of the first of them on the contig. */
  offset: number
}

export interface Site {
  start: number
  end: number
  /** From the primer's 5' end. */
  sequence: string
  fit: 'in place' | 'nearby' | 'nowhere'
}

/** The number of letters that are not N. */
export const knownBases = (sequence: string): number => sequence.replaceAll('N', '').length

/** Column 7 as IUPAC letters, without an order form's modifications, such as /5Phos/. Undefined if it holds something else. */
export function primerSequenceOf(column: string): string | undefined {
  const letters = asDna(column.replace(/\/[^/]*\/|[\s*]/g, '')).replaceAll('I', 'N')
  const isSequence = /^[ACGTRYKMSWBDHVN]+$/.test(letters)
  return isSequence && letters.length >= MIN_PRIMER_LENGTH && letters.length <= MAX_PRIMER_LENGTH ? letters : undefined
}

/** The positions in [from, to) at which the reference allows the letters that start at `start`. */
function countAgreeing(letters: Uint8Array, start: number, around: Surroundings, from: number, to: number): number {
  let count = 0
  for (let position = Math.max(from, start); position < Math.min(to, start + letters.length); position++) {
    if (BASE_SETS[letters[position - start]] & BASE_SETS[around.bases.charCodeAt(position - around.offset)]) count++
  }
  return count
}

/** Where the stated sequence lies. One that was written for the other strand is reverse-complemented. */
export function siteOf(
  stated: string,
  { start, end, isLeft }: { start: number; end: number; isLeft: boolean },
  around: Surroundings,
): Site {
  const orientations = [stated, reverseComplementText(stated)].map(sequence => ({
    sequence,
    plusStrand: encodeText(isLeft ? sequence : reverseComplementText(sequence)),
  }))
  const { length } = stated
  // The 3' ends are laid on each other, since a primer may have a tail.
  const usualStart = isLeft ? end - length : start
  for (const { sequence, plusStrand } of orientations) {
    if (countAgreeing(plusStrand, usualStart, around, start, end) >= MIN_AGREEMENT * (end - start)) {
      return { start, end, sequence, fit: 'in place' }
    }
  }

  // A masked stretch agrees with anything, and so says nothing of where a primer is.
  const unmasked = { ...around, bases: around.bases.replaceAll('N', '.') }
  const lastStart = around.offset + around.bases.length - length
  for (const { sequence, plusStrand } of knownBases(stated) >= MIN_BASES_NEARBY ? orientations : []) {
    let best = { position: 0, count: 0 }
    for (let position = around.offset; position <= lastStart; position++) {
      const count = countAgreeing(plusStrand, position, unmasked, position, position + length)
      const isNearer = Math.abs(position - usualStart) < Math.abs(best.position - usualStart)
      if (count > best.count || (count === best.count && isNearer)) best = { position, count }
    }
    if (best.count >= MIN_AGREEMENT_NEARBY * length) {
      return { start: best.position, end: best.position + length, sequence, fit: 'nearby' }
    }
  }
  return { start, end, sequence: stated, fit: 'nowhere' }
}
