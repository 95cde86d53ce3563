import type { Read } from '../io/bam/read.ts'
import { toReference } from './alignment.ts'
import { BASES, type Base } from './bases.ts'
import { modName } from './codes.ts'
import { ModDecoder } from './decoder.ts'
import { invalidTags } from './tags.ts'

/** The listed calls of one code on one read, as its MM and ML tags give them. */
export interface Modification {
  /** The base that MM counts, along the read as sequenced. U is given as T. */
  base: Base | 'N'
  /** `-` means that the calls are on the complementary base of the other strand. */
  strand: '+' | '-'
  /** A letter or a ChEBI number. */
  code: string
  /** The common name, such as 5mC, or else the code. */
  name: string
  /** Whether bases that are not listed have probability 0 (`.` or no flag), rather than no call (`?`). */
  implicit: boolean
  /** 0-based and rising, along `read.sequence`. */
  positions: Int32Array
  /** -1 for a base that is not aligned. */
  referencePositions: Int32Array
  /** ML bytes: N stands for the probability (N + 0.5) / 256. */
  ml: Uint8Array
}

let decoder: ModDecoder | undefined

/** A read's calls, in the order of its MM tag. Throws `invalid-mod-tags` if they cannot be trusted. */
export function modifications(read: Read): Modification[] {
  if (read.length === 0) return []
  decoder ??= new ModDecoder()
  const fault = decoder.decode(read)
  if (fault) throw invalidTags(read, fault)
  return decoder.groups.slice(0, decoder.groupCount).flatMap(({ head, positions, count, mlAt, mlStep }) => {
    const referencePositions = new Int32Array(count)
    toReference(read, positions, count, referencePositions)
    return head.codes.map(
      (code, column): Modification => ({
        base: BASES[head.base] ?? 'N',
        strand: head.opposite ? '-' : '+',
        code,
        name: modName(code),
        implicit: head.mode !== '?',
        positions: positions.slice(0, count),
        referencePositions: referencePositions.slice(),
        ml: new Uint8Array(count).map((_, i) => read.bytes[mlAt + i * mlStep + column]),
      }),
    )
  })
}
