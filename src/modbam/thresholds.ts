import { badOption, quote } from '../core/errors.ts'
import { optionName } from '../core/option-spelling.ts'
import { BASES, type Base, baseIndex } from './bases.ts'
import { parseCode, preferredCode } from './codes.ts'

/** The least probability that a call needs: one for all bases, or one for each with a `default` for the rest. */
export type Threshold = number | Readonly<Partial<Record<Base | 'default', number>>>

/** The thresholds of a run, checked. */
export interface Thresholds {
  /** By base index. A base without one is not filtered. */
  readonly bases: readonly (number | undefined)[]
  /** The thresholds of single codes, by `preferredCode`. They take precedence over the threshold of the base. */
  readonly codes: ReadonlyMap<string, number>
}

/** Lets every call pass. */
export const NO_THRESHOLDS: Thresholds = { bases: [], codes: new Map() }

/**
 * Checks that an option is a number from 0 to 1, and rounds it to single precision, in which modkit compares. `what`
 * names the option in the error.
 */
export function checkProbability(value: unknown, what: string): number {
  if (typeof value === 'number' && value >= 0 && value <= 1) return Math.fround(value)
  const remedy = Number(value) > 1 && Number(value) <= 100 ? `For ${value}%, give ${Number(value) / 100}.` : undefined
  throw badOption(
    `${what} must be a number from 0 to 1, not ${typeof value === 'string' ? quote(value) : value}`,
    remedy,
  )
}

/** Checks the option `threshold`, and returns the threshold of each base. */
export function baseThresholds(threshold: Threshold): Thresholds['bases'] {
  if (typeof threshold !== 'object' || threshold === null) {
    return BASES.map(() => checkProbability(threshold, 'the threshold'))
  }
  const bases: (number | undefined)[] = BASES.map(() => undefined)
  for (const [key, value] of Object.entries(threshold)) {
    if (key === 'default' || value === undefined) continue
    if (baseIndex(key) < 0) {
      throw badOption(
        `${quote(key)} in the threshold is not a base`,
        `For the threshold of one code, use ${optionName('modThresholds', '--mod-threshold')}.`,
      )
    }
    bases[baseIndex(key)] = checkProbability(value, `the threshold for ${key}`)
  }
  const general = threshold.default === undefined ? undefined : checkProbability(threshold.default, 'the threshold')
  return bases.map(value => value ?? general)
}

/** The key in `modThresholds` that stands for every code on a base: `any-C`. */
export const anyCodeOn = (base: string): string => `any-${base}`

/** Checks the option `modThresholds`, and returns the threshold of each code that it names. */
export function codeThresholds(byCode: Readonly<Record<string, number>>): Thresholds['codes'] {
  if (typeof byCode !== 'object') throw badOption('modThresholds must name the codes, as { h: 0.9 } does')
  return new Map(
    Object.entries(byCode).map(([code, value]) => [
      BASES.map(anyCodeOn).includes(code) ? code : preferredCode(parseCode(code)),
      checkProbability(value, `the threshold for ${code}`),
    ]),
  )
}

/** Converts a probability to an ML byte as nanalogue does. Both roundings to single precision matter. */
export const nearestMl = (fraction: number): number => Math.round(Math.fround(255 * Math.fround(fraction)))
