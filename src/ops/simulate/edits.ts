import { encodeText } from '../../core/bytes.ts'
import { badConfig } from '../../core/schema.ts'
import { reverseComplement } from '../../modbam/letters.ts'
import type { ReadGroup } from './config.ts'
import { LETTERS } from './genome.ts'
import type { Random } from './random.ts'

/** A read along the reference. */
export interface Edited {
  letters: Uint8Array
  /** For each base, the offset in the template that it is a true copy of, or -1. */
  origins: Int32Array
  cigar: string
}

/** The chance that an indel goes on for one more base. */
const INDEL_GROWTH = 0.4

const share = (length: number, fraction: number): number =>
  Math.round(Math.fround(Math.fround(length) * Math.fround(fraction)))

/** Calls `visit` at random offsets in (0, length), each of which has this chance. */
function atRandom(length: number, chance: number, random: Random, visit: (offset: number) => void): void {
  for (let offset = 1 + random.gap(chance); offset < length; offset += 1 + random.gap(chance)) visit(offset)
}

function substitute(template: Uint8Array, { mismatch, errors }: ReadGroup, random: Random): Uint8Array {
  const letters = template.slice()
  const change = (offset: number): void => {
    letters[offset] = LETTERS[(LETTERS.indexOf(template[offset]) + 1 + random.below(3)) % 4]
  }
  // Each offset is taken with the chance that leaves exactly the wanted number in the end.
  for (let offset = 0, left = share(letters.length, mismatch); left > 0; offset++) {
    if (random.below(letters.length - offset) >= left) continue
    change(offset)
    left--
  }
  atRandom(letters.length, errors.substitution, random, change)
  return letters
}

/** Which offsets are deleted, and what is inserted before which. */
function indels(
  length: number,
  config: ReadGroup,
  random: Random,
  path: string,
): { deleted: Uint8Array; inserted: Map<number, Uint8Array> } {
  const deleted = new Uint8Array(length).fill(1, share(length, config.delete[0]), share(length, config.delete[1]))
  const inserted = new Map<number, Uint8Array>()
  if (deleted[0] || deleted[length - 1])
    throw badConfig(`${path}.delete`, `this deletes an end of a read of ${length} bases`, 'Keep it inside the read.')
  if (config.insert_middle && length < 2) throw badConfig(`${path}.insert_middle`, 'a read of one base has no middle')
  const size = (): number => 1 + random.gap(1 - INDEL_GROWTH)
  atRandom(length, config.errors.deletion, random, offset =>
    deleted.fill(1, offset, Math.min(length - 1, offset + size())),
  )
  atRandom(length, config.errors.insertion, random, offset =>
    inserted.set(
      offset,
      new Uint8Array(size()).map(() => LETTERS[random.below(4)]),
    ),
  )
  if (config.insert_middle) inserted.set(length >> 1, encodeText(config.insert_middle))
  return { deleted, inserted }
}

/** Makes a read of a stretch of the reference: mismatches, deletions, insertions and barcodes, in that order. */
export function edit(template: Uint8Array, config: ReadGroup, random: Random, path: string): Edited {
  const copy = substitute(template, config, random)
  const { deleted, inserted } = indels(template.length, config, random, path)
  // Both strands then read as the barcode, the insert, and the barcode's reverse complement.
  const barcode = encodeText(config.barcode ?? '')
  const most = [...inserted.values()].reduce((sum, { length }) => sum + length, template.length + 2 * barcode.length)
  const [letters, origins] = [new Uint8Array(most), new Int32Array(most).fill(-1)]
  const ops: [length: number, op: string][] = []
  let length = 0
  function addOp(op: string, count: number): void {
    if (ops.at(-1)?.[1] === op) ops[ops.length - 1][0] += count
    else if (count > 0) ops.push([count, op])
  }
  function addForeign(op: string, bases: Uint8Array): void {
    letters.set(bases, length)
    length += bases.length
    addOp(op, bases.length)
  }

  addForeign('S', barcode)
  let offset = 0
  for (const stop of [...inserted.keys(), template.length].sort((a, b) => a - b)) {
    while (offset < stop) {
      const [from, isDeleted] = [offset, deleted[offset]]
      for (; offset < stop && deleted[offset] === isDeleted; offset++) {
        if (isDeleted) continue
        origins[length] = copy[offset] === template[offset] ? offset : -1
        letters[length++] = copy[offset]
      }
      addOp(isDeleted ? 'D' : 'M', offset - from)
    }
    if (stop < template.length) addForeign('I', inserted.get(stop) as Uint8Array)
  }
  addForeign('S', reverseComplement(barcode))
  return {
    letters: letters.subarray(0, length),
    origins: origins.subarray(0, length),
    cigar: ops.map(op => op.join('')).join(''),
  }
}
