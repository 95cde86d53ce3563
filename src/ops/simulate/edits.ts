import { encodeText } from '../../core/bytes.ts'
import { badConfig } from '../../core/schema.ts'
import { reverseComplement } from '../../modbam/letters.ts'
import type { ReadGroup } from './config.ts'
import { LETTERS } from './genome.ts'
import type { Random } from './random.ts'

/** A simulated read, in the reference's orientation. The template is the stretch of reference that it was made from. */
export interface EditedRead {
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
  for (let offset = 1 + random.gap(chance); offset < length; offset += 1 + random.gap(chance)) {
    visit(offset)
  }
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

interface Indels {
  /** 1 at each offset of the template that is deleted. */
  deleted: Uint8Array
  /** The bases that are inserted before an offset of the template. */
  inserted: Map<number, Uint8Array>
}

function randomBases(count: number, random: Random): Uint8Array {
  return new Uint8Array(count).map(() => LETTERS[random.below(LETTERS.length)])
}

/** Places the configured deletion and insertion, and draws the random indel errors. */
function drawIndels(length: number, config: ReadGroup, random: Random, path: string): Indels {
  const deleted = new Uint8Array(length)
  const [deleteFrom, deleteTo] = config.delete
  deleted.fill(1, fractionOfLength(length, deleteFrom), fractionOfLength(length, deleteTo))
  const inserted = new Map<number, Uint8Array>()
  if (deleted[0] || deleted[length - 1]) {
    throw badConfig(`${path}.delete`, `this deletes an end of a read of ${length} bases`, 'Keep it inside the read.')
  }
  if (config.insert_middle && length < 2) throw badConfig(`${path}.insert_middle`, 'a read of one base has no middle')
  const indelLength = (): number => 1 + random.gap(1 - INDEL_GROWTH)
  forRandomOffsets(length, config.errors.deletion, random, offset => {
    // The last base is never deleted, so that the alignment does not end in a gap.
    const end = Math.min(length - 1, offset + indelLength())
    deleted.fill(1, offset, end)
  })
  forRandomOffsets(length, config.errors.insertion, random, offset => {
    inserted.set(offset, randomBases(indelLength(), random))
  })
  if (config.insert_middle) inserted.set(Math.floor(length / 2), encodeText(config.insert_middle))
  return { deleted, inserted }
}

/** Builds a read and its CIGAR from left to right. */
class ReadBuilder {
  private readonly letters: Uint8Array
  private readonly origins: Int32Array
  private readonly operations: { count: number; op: string }[] = []
  private length = 0

  constructor(maxLength: number) {
    this.letters = new Uint8Array(maxLength)
    this.origins = new Int32Array(maxLength).fill(-1)
  }

  /** Adds the bases [start, end) of `substituted`, which is the template with its mismatches. */
  addAligned(template: Uint8Array, substituted: Uint8Array, start: number, end: number): void {
    for (let offset = start; offset < end; offset++) {
      if (substituted[offset] === template[offset]) this.origins[this.length] = offset
      this.letters[this.length] = substituted[offset]
      this.length++
    }
    this.addOperation('M', end - start)
  }

  /** Adds inserted or soft-clipped bases. */
  addUnaligned(op: 'I' | 'S', bases: Uint8Array): void {
    this.letters.set(bases, this.length)
    this.length += bases.length
    this.addOperation(op, bases.length)
  }

  addDeletion(count: number): void {
    this.addOperation('D', count)
  }

  finish(): EditedRead {
    return {
      letters: this.letters.subarray(0, this.length),
      origins: this.origins.subarray(0, this.length),
      cigar: this.operations.map(({ count, op }) => `${count}${op}`).join(''),
    }
  }

  private addOperation(op: string, count: number): void {
    const last = this.operations.at(-1)
    if (last?.op === op) {
      last.count += count
    } else if (count > 0) {
      this.operations.push({ count, op })
    }
  }
}

/** The end of the run of equal values that begins at `start`, or `limit` if that comes first. */
function endOfRun(values: Uint8Array, start: number, limit: number): number {
  let end = start
  while (end < limit && values[end] === values[start]) end++
  return end
}

/** Makes a read from a stretch of the reference, by adding mismatches, deletions, insertions and barcodes in that order. */
export function edit(template: Uint8Array, config: ReadGroup, random: Random, path: string): EditedRead {
  const substituted = substitute(template, config, random)
  const { deleted, inserted } = drawIndels(template.length, config, random, path)
  // Both strands read as the barcode, the insert, and the barcode's reverse complement.
  const barcode = encodeText(config.barcode ?? '')
  const insertedLength = [...inserted.values()].reduce((sum, bases) => sum + bases.length, 0)
  const read = new ReadBuilder(template.length + insertedLength + 2 * barcode.length)

  read.addUnaligned('S', barcode)
  let offset = 0
  // Copying stops at each insertion, and at the template's end.
  const stops = [...inserted.keys(), template.length].sort((a, b) => a - b)
  for (const stop of stops) {
    while (offset < stop) {
      const runEnd = endOfRun(deleted, offset, stop)
      if (deleted[offset]) {
        read.addDeletion(runEnd - offset)
      } else {
        read.addAligned(template, substituted, offset, runEnd)
      }
      offset = runEnd
    }
    if (stop < template.length) read.addUnaligned('I', inserted.get(stop) as Uint8Array)
  }
  read.addUnaligned('S', reverseComplement(barcode))
  return read.finish()
}
