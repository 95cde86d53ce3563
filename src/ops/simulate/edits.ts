import { encodeText } from '../../core/bytes.ts'
import { badConfig } from '../../core/schema.ts'
import { reverseComplement } from '../../modbam/letters.ts'
import type { ReadGroup } from './config.ts'
import { LETTERS } from './genome.ts'
import type { Random } from './random.ts'

/** A simulated read, in the reference's orientation. The template is the stretch of reference that it was made from. */
export interface Edited {
  letters: Uint8Array
  /** For each base, the offset in the template that it is a true copy of, or -1. */
  origins: Int32Array
  cigar: string
}

/** The chance that an indel goes on for one more base. */
const INDEL_GROWTH = 0.4

/** A fraction of a length, rounded. It is computed in single precision. */
const fractionOfLength = (length: number, fraction: number): number =>
  Math.round(Math.fround(Math.fround(length) * Math.fround(fraction)))

/** Calls `visit` at random offsets from 1 to `length - 1`, each of which is chosen with this chance. */
function forRandomOffsets(length: number, chance: number, random: Random, visit: (offset: number) => void): void {
  for (let offset = 1 + random.gap(chance); offset < length; offset += 1 + random.gap(chance)) visit(offset)
}

/** A copy of the template with an exact share of mismatches, and then random substitution errors. */
function substitute(template: Uint8Array, { mismatch, errors }: ReadGroup, random: Random): Uint8Array {
  const letters = template.slice()
  const change = (offset: number): void => {
    // A step of 1 to 3 around ACGT always gives a different base.
    const step = 1 + random.below(3)
    letters[offset] = LETTERS[(LETTERS.indexOf(template[offset]) + step) % LETTERS.length]
  }
  // Each offset is taken with the chance that leaves exactly the wanted number in the end.
  let mismatchesLeft = fractionOfLength(letters.length, mismatch)
  for (let offset = 0; mismatchesLeft > 0; offset++) {
    if (random.below(letters.length - offset) >= mismatchesLeft) continue
    change(offset)
    mismatchesLeft--
  }
  forRandomOffsets(letters.length, errors.substitution, random, change)
  return letters
}

/** Which offsets are deleted, and what is inserted before which. */
function indels(
  length: number,
  config: ReadGroup,
  random: Random,
  path: string,
): { deleted: Uint8Array; inserted: Map<number, Uint8Array> } {
  const deleted = new Uint8Array(length)
  deleted.fill(1, fractionOfLength(length, config.delete[0]), fractionOfLength(length, config.delete[1]))
  const inserted = new Map<number, Uint8Array>()
  if (deleted[0] || deleted[length - 1]) {
    throw badConfig(`${path}.delete`, `this deletes an end of a read of ${length} bases`, 'Keep it inside the read.')
  }
  if (config.insert_middle && length < 2) throw badConfig(`${path}.insert_middle`, 'a read of one base has no middle')
  const indelLength = (): number => 1 + random.gap(1 - INDEL_GROWTH)
  forRandomOffsets(length, config.errors.deletion, random, offset =>
    deleted.fill(1, offset, Math.min(length - 1, offset + indelLength())),
  )
  forRandomOffsets(length, config.errors.insertion, random, offset =>
    inserted.set(
      offset,
      new Uint8Array(indelLength()).map(() => LETTERS[random.below(4)]),
    ),
  )
  if (config.insert_middle) inserted.set(length >> 1, encodeText(config.insert_middle))
  return { deleted, inserted }
}

/**
 * Makes a read from a stretch of the reference, by adding mismatches, deletions, insertions and barcodes in that
 * order.
 */
export function edit(template: Uint8Array, config: ReadGroup, random: Random, path: string): Edited {
  const substituted = substitute(template, config, random)
  const { deleted, inserted } = indels(template.length, config, random, path)
  // Both strands then read as the barcode, the insert, and the barcode's reverse complement.
  const barcode = encodeText(config.barcode ?? '')
  const maxLength = [...inserted.values()].reduce(
    (sum, { length }) => sum + length,
    template.length + 2 * barcode.length,
  )
  const letters = new Uint8Array(maxLength)
  const origins = new Int32Array(maxLength).fill(-1)
  const ops: { count: number; op: string }[] = []
  let length = 0
  function addOp(op: string, count: number): void {
    const last = ops.at(-1)
    if (last?.op === op) last.count += count
    else if (count > 0) ops.push({ count, op })
  }
  function addUnalignedBases(op: string, bases: Uint8Array): void {
    letters.set(bases, length)
    length += bases.length
    addOp(op, bases.length)
  }

  addUnalignedBases('S', barcode)
  let offset = 0
  // Copying stops at each insertion, and at the template's end.
  const stops = [...inserted.keys(), template.length].sort((a, b) => a - b)
  for (const stop of stops) {
    while (offset < stop) {
      // This takes one run of bases that are all deleted or all kept.
      const from = offset
      const isDeleted = deleted[offset]
      for (; offset < stop && deleted[offset] === isDeleted; offset++) {
        if (isDeleted) continue
        origins[length] = substituted[offset] === template[offset] ? offset : -1
        letters[length++] = substituted[offset]
      }
      addOp(isDeleted ? 'D' : 'M', offset - from)
    }
    if (stop < template.length) addUnalignedBases('I', inserted.get(stop) as Uint8Array)
  }
  addUnalignedBases('S', reverseComplement(barcode))
  return {
    letters: letters.subarray(0, length),
    origins: origins.subarray(0, length),
    cigar: ops.map(({ count, op }) => `${count}${op}`).join(''),
  }
}
