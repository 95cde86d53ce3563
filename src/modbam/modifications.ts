import { badOption } from '../core/errors.ts'
import { withArraysInJson } from '../core/inspect.ts'
import { describeValue } from '../core/item-kind.ts'
import { checkOptionNames } from '../core/schema.ts'
import { Read } from '../io/bam/read.ts'
import { toReference } from './alignment.ts'
import { BASES, type Base } from './bases.ts'
import { modName } from './codes.ts'
import { ModDecoder } from './decoder.ts'
import { groupCalls } from './group-calls.ts'
import { isImplicit, type SkippedBases, skippedBaseRules } from './skipped-bases.ts'
import { invalidTags } from './tags.ts'

/** The calls of one code on one read. */
export interface Modification {
  /** The base that MM counts, along the read as sequenced. U is given as T. */
  base: Base | 'N'
  /** `-` means that the calls are on the complementary base of the other strand. */
  strand: '+' | '-'
  /** A letter or a ChEBI number. */
  code: string
  /** The common name, such as 5mC, or else the code. */
  name: string
  /** Whether the bases that MM skips are unmodified (`.`) or unknown (`?`). With neither flag, `skippedBases` decides. */
  implicit: boolean
  /** 0-based and rising, along `read.sequence`. */
  positions: Int32Array
  /** -1 for a base that is not aligned. */
  referencePositions: Int32Array
  /** ML bytes: N stands for the probability (N + 0.5) / 256. */
  ml: Uint8Array
}

/** The options of `modifications`. */
export interface ModificationOptions {
  /**
   * Without it, only the calls that MM lists are given. With it, the skipped bases that count as unmodified are calls
   * too, with ML 0, so the calls are those of `decodeCalls` with the same setting.
   */
  skippedBases?: SkippedBases
}

let decoder: ModDecoder | undefined

/** A read's calls, in the order of its MM tag. Throws `invalid-mod-tags` if they cannot be trusted. */
export function modifications(read: Read, options: ModificationOptions | undefined): Modification[]
/**
 * The calls that a read's MM tag lists, with one entry for each code, in the order of the tag. Throws
 * `invalid-mod-tags` if they cannot be trusted.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * for await (const read of bam.reads()) console.log(read.name, modifications(read))
 */
export function modifications(read: Read): Modification[]
export function modifications(read: Read, optionsOrIndex: ModificationOptions | number = {}): Modification[] {
  if (!(read instanceof Read)) throw badOption(`modifications takes a read, but was given ${describeValue(read)}`)
  // `reads.map(modifications)` passes an index here.
  const options = typeof optionsOrIndex === 'number' ? {} : optionsOrIndex
  checkOptionNames(options, { skippedBases: true }, 'modifications')
  const rules = skippedBaseRules(options.skippedBases)
  if (read.length === 0) return []
  decoder ??= new ModDecoder()
  const fault = decoder.decode(read)
  if (fault) throw invalidTags(read, fault)
  const includesImplied = options.skippedBases !== undefined
  const groups = groupCalls(read, decoder, includesImplied ? rules : undefined)
  return groups.flatMap(({ head, strand, positions, codes }) => {
    const referencePositions = new Int32Array(positions.length)
    toReference(read, positions, positions.length, referencePositions)
    return codes.map(({ code, ml }) =>
      withArraysInJson<Modification>({
        base: BASES[head.base] ?? 'N',
        strand,
        code,
        name: modName(code),
        implicit: isImplicit(head, rules),
        positions: positions.slice(),
        referencePositions: referencePositions.slice(),
        ml,
      }),
    )
  })
}
