import { nearestMl } from '../../modbam/thresholds.ts'
import { MotifPattern, referenceBits } from '../motif.ts'
import type { ReadGroup } from './config.ts'
import type { Random } from './random.ts'

/** One MM group's text, and its ML values. */
export interface SimulatedGroup {
  mm: string
  ml: number[]
}

/** nanalogue's calls: on every occurrence of a base, in blocks whose probabilities cycle. Undefined if there are none. */
export function blockCalls(
  read: Uint8Array,
  { base, is_strand_plus, mod_code, win, mod_range }: ReadGroup['mods'][number],
  random: Random,
): SimulatedGroup | undefined {
  const letter = base.charCodeAt(0)
  const count = base === 'N' ? read.length : read.reduce((sum, each) => sum + (each === letter ? 1 : 0), 0)
  if (count === 0 || win.length === 0 || mod_range.length === 0) return undefined
  const ml: number[] = []
  for (let block = 0; ml.length < count; block++) {
    const [low, high] = mod_range[block % mod_range.length]
    const bytes = [nearestMl(low), nearestMl(high)] as const
    for (let i = 0; i < win[block % win.length] && ml.length < count; i++) ml.push(random.within(bytes))
  }
  return { mm: `${base}${is_strand_plus ? '+' : '-'}${mod_code}?${',0'.repeat(count)};`, ml }
}

/** The share of unmodified bases that an all-context model is unsure enough of to list. */
const LISTED_UNMODIFIED = 0.14
/** The most by which a call misses certainty, in ML steps: past 127, a few calls come out wrong. */
const MAX_DOUBT = 150

const BITS = referenceBits(false)

/**
 * A basecaller's calls on one base: a group for each code, all listing the same bases, with probabilities that sum to
 * at most 1. `truthAt` gives the code that a base of the read really has.
 */
export function modelCalls(
  read: Uint8Array,
  { base, codes, context }: ReadGroup['calls'][number],
  truthAt: (at: number) => string | undefined,
  random: Random,
): SimulatedGroup {
  const pattern = context === undefined ? undefined : new MotifPattern({ sequence: context, offset: 0 })
  const letter = base.charCodeAt(0)
  const values = codes.map((): number[] => [])
  const doubt = (): number => {
    const draw = random.next()
    return Math.floor(MAX_DOUBT * draw * draw * draw * draw * draw)
  }
  let skips = ''
  for (let at = 0, skipped = 0; at < read.length; at++) {
    if (read[at] !== letter) continue
    const inContext = !pattern || pattern.matches(read, at, 0, BITS)
    const truth = inContext ? codes.indexOf(truthAt(at) ?? '') : -1
    if (!inContext || (!pattern && truth < 0 && random.next() >= LISTED_UNMODIFIED)) {
      skipped++
      continue
    }
    const winner = truth < 0 ? 0 : 255 - doubt()
    for (let i = 0, left = 255 - winner; i < codes.length; i++) {
      const value = i === truth ? winner : Math.min(left, doubt())
      if (i !== truth) left -= value
      values[i].push(value)
    }
    skips += `,${skipped}`
    skipped = 0
  }
  return {
    mm: codes.map(code => `${base}+${code}${pattern ? '?' : '.'}${skips};`).join(''),
    ml: ([] as number[]).concat(...values),
  }
}
