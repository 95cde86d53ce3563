// Writes calls as MM and ML tags. It is the reverse of decoder.ts, which explains the tags.

import { ensureCapacity } from '../core/arrays.ts'
import { ByteWriter } from '../core/byte-writer.ts'
import { viewOf } from '../core/bytes.ts'
import { MAX_DIGITS, writeDigits } from '../core/digits.ts'
import { Read, SIZE_FIELD_BYTES } from '../io/bam/read.ts'
import { ARRAY_HEADER_BYTES, TAG_HEADER_BYTES, tagKey } from '../io/bam/tags.ts'
import { ANY_BASE, BASES, complement } from './bases.ts'
import type { GroupHead } from './group-head.ts'
import { countBase, loadSequence } from './sequence.ts'
import type { ModTags } from './tags.ts'

const COMMA = 44
const SEMICOLON = 59
/** The text ",0,0" as a little-endian integer. */
const TWO_ZERO_SKIPS = 0x302c302c

/** What the head of an MM group with one code says, as in `C+m?`. */
export interface GroupKind extends Pick<GroupHead, 'base' | 'opposite' | 'mode'> {
  code: string
}

/** The calls of one code, which become one MM group. */
export interface GroupToEncode extends GroupKind {
  /** The number of listed calls. The two arrays may be longer. */
  count: number
  /** Ascending, along SEQ as stored. The read must have the group's base at each of them. */
  positions: Int32Array
  /** The ML byte at each position. */
  ml: Uint8Array
}

/** The names under which the two tags are written. */
export interface ModTagNames {
  mm: 'MM' | 'Mm'
  ml: 'ML' | 'Ml'
}

export const STANDARD_NAMES: ModTagNames = { mm: 'MM', ml: 'ML' }

const MOD_TAG_KEYS = ['MM', 'Mm', 'ML', 'Ml'].map(name => tagKey(name))

/** The names that a read uses. `tags` must have been found in that read. */
export function modTagNames({ view }: Read, tags: ModTags): ModTagNames {
  const isDraftMm = view.getUint16(tags.mmAt - TAG_HEADER_BYTES) === tagKey('Mm')
  const isDraftMl = tags.hasMl ? view.getUint16(tags.mlAt - ARRAY_HEADER_BYTES) === tagKey('Ml') : isDraftMm
  return { mm: isDraftMm ? 'Mm' : 'MM', ml: isDraftMl ? 'Ml' : 'ML' }
}

/** The number of bases in [start, end) of SEQ that a group on `storedBase` counts. */
function countedBases(storedBase: number, start: number, end: number): number {
  return storedBase === ANY_BASE ? end - start : countBase(storedBase, start, end)
}

/** Appends skip counts as `,1,0,12`. */
function writeSkips(out: ByteWriter, skips: Int32Array, count: number): void {
  out.reserve((1 + MAX_DIGITS) * count)
  const { bytes, view } = out
  let offset = out.length
  let i = 0
  while (i < count) {
    // A group that lists nearly every base is nearly all zeros.
    if (i + 1 < count && (skips[i] | skips[i + 1]) === 0) {
      view.setInt32(offset, TWO_ZERO_SKIPS, true)
      offset += 4
      i += 2
    } else {
      bytes[offset] = COMMA
      offset = writeDigits(bytes, offset + 1, skips[i])
      i++
    }
  }
  out.length = offset
}

/** For a few characters, this is much quicker than a TextEncoder. */
function writeAscii(out: ByteWriter, text: string): void {
  const offset = out.advance(text.length)
  for (let i = 0; i < text.length; i++) out.bytes[offset + i] = text.charCodeAt(i)
}

/** Appends a record as it is, but for its MM and ML tags in either spelling. */
function writeWithoutModTags(out: ByteWriter, read: Read): void {
  let keptFrom = read.recordAt
  let tagAt = read.tagsAt
  while (tagAt < read.recordEnd) {
    const nextTagAt = read.nextTag(tagAt)
    if (MOD_TAG_KEYS.includes(read.view.getUint16(tagAt))) {
      out.append(read.bytes.subarray(keptFrom, tagAt))
      keptFrom = nextTagAt
    }
    tagAt = nextTagAt
  }
  out.append(read.bytes.subarray(keptFrom, read.recordEnd))
}

/**
 * Gives one read after another new MM and ML tags. Call `start`, then `add` for each group, and then `writeRecord` or
 * `toRead`. Nothing may decode another read in between, since the loaded SEQ is shared (see sequence.ts).
 */
export class ModEncoder {
  private readonly mm = new ByteWriter()
  private readonly ml = new ByteWriter()
  private skips: Int32Array = new Int32Array(0)
  private read!: Read

  /** Begins the tags of a read, with no groups. */
  start(read: Read): void {
    this.read = read
    this.mm.length = 0
    this.ml.length = 0
    loadSequence(read)
  }

  /** Adds a group from the positions of its calls. */
  add(group: GroupToEncode): void {
    const { base, positions, count } = group
    this.skips = ensureCapacity(this.skips, count)
    this.findSkips(base, positions, count, this.skips)
    const ml = this.read.reverse ? group.ml.slice(0, count).reverse() : group.ml
    this.addWithSkips(group, this.skips, ml, count)
  }

  /** Adds a group from the first `count` skip counts and ML bytes, which follow the read as sequenced. */
  addWithSkips({ base, opposite, code, mode }: GroupKind, skips: Int32Array, ml: Uint8Array, count: number): void {
    writeAscii(this.mm, `${BASES[base] ?? 'N'}${opposite ? '-' : '+'}${code}${mode}`)
    writeSkips(this.mm, skips, count)
    this.mm.byte(SEMICOLON)
    this.ml.append(ml.subarray(0, count))
  }

  /** Turns ascending positions along SEQ into the skip counts of a group on `base`, and writes them to `skips`. */
  findSkips(base: number, positions: Int32Array, count: number, skips: Int32Array): void {
    const { reverse, length } = this.read
    if (reverse) {
      const storedBase = base === ANY_BASE ? base : complement(base)
      let end = length
      for (let i = 0; i < count; i++) {
        const position = positions[count - 1 - i]
        skips[i] = countedBases(storedBase, position + 1, end)
        end = position
      }
    } else {
      let start = 0
      for (let i = 0; i < count; i++) {
        skips[i] = countedBases(base, start, positions[i])
        start = positions[i] + 1
      }
    }
  }

  /** Appends the read's BAM record. Its old MM and ML are left out, and the new ones come after all its other tags. */
  writeRecord(out: ByteWriter, names: ModTagNames): void {
    const { mm, ml } = this
    const recordAt = out.length
    writeWithoutModTags(out, this.read)
    writeAscii(out, `${names.mm}Z`)
    out.append(mm.bytes.subarray(0, mm.length))
    writeAscii(out, `\0${names.ml}BC`)
    out.int32(ml.length)
    out.append(ml.bytes.subarray(0, ml.length))
    out.view.setInt32(recordAt, out.length - recordAt - SIZE_FIELD_BYTES, true)
  }

  /** The same record as a new read. */
  toRead(names: ModTagNames): Read {
    const { read, mm, ml } = this
    const tagBytes = TAG_HEADER_BYTES + mm.length + 1 + ARRAY_HEADER_BYTES + ml.length
    const out = new ByteWriter(read.recordEnd - read.recordAt + tagBytes)
    this.writeRecord(out, names)
    const bytes = out.take()
    return new Read(read.origin, bytes, viewOf(bytes), 0)
  }
}
