import { badOption, ModstreamError } from '../core/errors.ts'
import { describeValue } from '../core/item-kind.ts'
import { integerTag, tagsOf, withTags } from '../io/bam/edit.ts'
import { Read } from '../io/bam/read.ts'
import { ANY_BASE, baseIndex, complement } from './bases.ts'
import { parseCode } from './codes.ts'
import { type GroupToEncode, ModEncoder, STANDARD_NAMES } from './encoder.ts'
import type { Modification } from './modifications.ts'
import { isBase } from './sequence.ts'

const MAX_ML = 255

/** The calls of one code, to be written to a read. What `modifications` gives is one of these. */
export interface NewModification extends Pick<Modification, 'base' | 'strand' | 'code' | 'implicit'> {
  /** 0-based and rising, along `read.sequence`. On a reverse read, that has the complement of `base` there. */
  positions: ArrayLike<number>
  /** A whole number from 0 to 255 for each position. */
  ml: ArrayLike<number>
}

const isWholeNumberIn = (value: number, min: number, max: number): boolean =>
  Number.isInteger(value) && value >= min && value <= max

/** What is wrong with the fields of a modification, if anything. */
function problemOfFields({ base, strand, implicit, positions, ml }: NewModification): string | undefined {
  if (base !== 'N' && baseIndex(base) < 0) return `the base must be A, C, G, T or N, not ${base}`
  if (strand !== '+' && strand !== '-') return `the strand must be + or -, not ${strand}`
  if (typeof implicit !== 'boolean') return 'implicit must be true (other bases are unmodified) or false (unknown)'
  if (positions?.length === undefined || ml?.length === undefined) return 'positions and ml must be arrays'
  if (positions.length !== ml.length) return `there are ${positions.length} positions, but ${ml.length} ML values`
  return undefined
}

/** What is wrong with the calls of a modification, if anything. The read's SEQ must have been loaded. */
function problemOfCalls(read: Read, { base, positions, ml }: NewModification): string | undefined {
  const storedBase = read.reverse ? complement(baseIndex(base)) : baseIndex(base)
  let previous = -1
  for (let i = 0; i < positions.length; i++) {
    const position = positions[i]
    if (!isWholeNumberIn(position, 0, read.length - 1)) return `${position} is not a position in ${read.length} bases`
    if (position <= previous) return `the positions must rise, but ${position} follows ${previous}`
    if (base !== 'N' && !isBase(storedBase, position)) return `the base sequenced at ${position} is not ${base}`
    if (!isWholeNumberIn(ml[i], 0, MAX_ML)) return `an ML value must be a whole number from 0 to 255, not ${ml[i]}`
    previous = position
  }
  return undefined
}

function checkedGroup(read: Read, modification: NewModification): GroupToEncode {
  if (typeof modification !== 'object' || modification === null) {
    throw badOption(`a modification must be an object, not ${describeValue(modification)}`)
  }
  const { base, strand, implicit, positions, ml } = modification
  const code = parseCode(modification.code)
  const problem = problemOfFields(modification) ?? problemOfCalls(read, modification)
  if (problem) throw new ModstreamError('bad-option', `in the calls of ${code}, ${problem}`, read.errorLocation())
  return {
    base: base === 'N' ? ANY_BASE : baseIndex(base),
    opposite: strand === '-',
    code,
    mode: implicit ? '.' : '?',
    count: positions.length,
    positions: new Int32Array(positions),
    ml: new Uint8Array(ml),
  }
}

/** An MN that does not fit SEQ would mark the new calls as invalid. */
function withRightLength(read: Read): Read {
  const lengthWhenCalled = read.tag('MN')
  if (lengthWhenCalled === undefined || lengthWhenCalled === read.length) return read
  return withTags(read, tagsOf(read).set('MN', integerTag(read.length)))
}

let encoder: ModEncoder | undefined

/**
 * A copy of a read whose MM and ML tags hold these calls instead of its own, with one group for each entry. An MN tag
 * that does not fit the read is corrected. Throws `bad-option` if a call does not fit the read.
 *
 * @example
 * const only5mC = withModifications(read, modifications(read).filter(({ code }) => code === 'm'))
 */
export function withModifications(read: Read, calls: readonly NewModification[]): Read {
  if (!(read instanceof Read)) throw badOption(`withModifications takes a read, but was given ${describeValue(read)}`)
  if (!Array.isArray(calls)) throw badOption('withModifications takes an array of calls, as modifications gives')
  encoder ??= new ModEncoder()
  encoder.start(read)
  for (const modification of calls) encoder.add(checkedGroup(read, modification))
  return withRightLength(encoder.toRead(STANDARD_NAMES))
}
