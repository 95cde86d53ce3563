import { nearestMl } from '../../modbam/thresholds.ts'
import { MotifPattern, referenceBits } from '../motif.ts'
import type { ReadGroup } from './config.ts'
import type { Random } from './random.ts'

/** One MM group's text, and its ML values. */
export interface SimulatedGroup {
  mm: string
  ml: number[]
}

/** How often a base occurs in a read. As in an MM tag, N stands for any base. */
function countBase(read: Uint8Array, base: string): number {
  if (base === 'N') return read.length
  const letter = base.charCodeAt(0)
  let count = 0
  for (const readLetter of read) {
    if (readLetter === letter) count++
  }
  return count
}

/**
 * Calls in nanalogue's style: on every occurrence of a base, in blocks that cycle through the lengths in `win` and the
 * probability ranges in `mod_range`. Returns undefined if there are no calls.
 */
export function blockCalls(
  read: Uint8Array,
  { base, is_strand_plus, mod_code, win, mod_range }: ReadGroup['mods'][number],
  random: Random,
): SimulatedGroup | undefined {
  const count = countBase(read, base)
  if (count === 0 || win.length === 0 || mod_range.length === 0) return undefined
  const ml: number[] = []
  for (let block = 0; ml.length < count; block++) {
    const [low, high] = mod_range[block % mod_range.length]
    const blockLength = win[block % win.length]
    const mlRange = [nearestMl(low), nearestMl(high)] as const
    for (let i = 0; i < blockLength && ml.length < count; i++) {
      ml.push(random.within(mlRange))
    }
  }
  const strand = is_strand_plus ? '+' : '-'
  const skips = ',0'.repeat(count)
  return { mm: `${base}${strand}${mod_code}?${skips};`, ml }
}

/** The share of unmodified bases that an all-context model is unsure enough of to list. */
const LISTED_UNMODIFIED = 0.14
/** The furthest that a call's ML value can be from certainty. It is over 127, so that a few calls come out wrong. */
const MAX_ML_ERROR = 150

const MAX_ML = 255

const LETTER_BITS = referenceBits(false)

/** Draws how far an ML value is from certainty. */
function randomMlError(random: Random): number {
  const draw = random.next()
  // The fifth power makes most calls nearly certain.
  return Math.floor(MAX_ML_ERROR * draw * draw * draw * draw * draw)
}

/** Appends one base's ML value to each code's list. `trueCodeIndex` is -1 if the base is unmodified. */
function appendMlValues(mlByCode: number[][], trueCodeIndex: number, random: Random): void {
  const trueCodeMl = trueCodeIndex < 0 ? 0 : MAX_ML - randomMlError(random)
  let remainingMl = MAX_ML - trueCodeMl
  for (let i = 0; i < mlByCode.length; i++) {
    if (i === trueCodeIndex) {
      mlByCode[i].push(trueCodeMl)
    } else {
      const value = Math.min(remainingMl, randomMlError(random))
      remainingMl -= value
      mlByCode[i].push(value)
    }
  }
}

/**
 * A basecaller's calls on one base: a group for each code, all listing the same bases, with probabilities that sum to
 * at most 1. `truthAt` gives the code that a base of the read really has.
 */
export function modelCalls(
  read: Uint8Array,
  { base, codes, context }: ReadGroup['calls'][number],
  truthAt: (index: number) => string | undefined,
  random: Random,
): SimulatedGroup {
  const pattern = context === undefined ? undefined : new MotifPattern({ sequence: context, offset: 0 })
  const letter = base.charCodeAt(0)
  const mlByCode = codes.map((): number[] => [])
  let skips = ''
  let skipped = 0
  for (let index = 0; index < read.length; index++) {
    if (read[index] !== letter) continue
    const inContext = !pattern || pattern.matches(read, index, 0, LETTER_BITS)
    const trueCodeIndex = inContext ? codes.indexOf(truthAt(index) ?? '') : -1
    // A model with a context lists every base in that context. One without lists only some unmodified bases.
    const isListed = pattern ? inContext : trueCodeIndex >= 0 || random.next() < LISTED_UNMODIFIED
    if (!isListed) {
      skipped++
      continue
    }
    appendMlValues(mlByCode, trueCodeIndex, random)
    skips += `,${skipped}`
    skipped = 0
  }
  // In MM, `?` says that skipped bases are unknown, and `.` that they are unmodified.
  const skipMode = pattern ? '?' : '.'
  return {
    mm: codes.map(code => `${base}+${code}${skipMode}${skips};`).join(''),
    ml: ([] as number[]).concat(...mlByCode),
  }
}
