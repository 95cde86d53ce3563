import { badOption, quote } from './errors.ts'
import { nearest } from './nearest.ts'

/** Every key of an options type, so that the compiler keeps the list complete. */
export type KnownOptions<Options> = Record<keyof Options, true>

/** In plain JavaScript a mistyped option would otherwise change the numbers without a sign. */
export function refuseUnknown(options: object, known: object, owner: string): void {
  if (typeof options !== 'object' || options === null) throw badOption(`${owner} takes an object, not ${options}`)
  for (const key of Object.keys(options)) {
    if (Object.hasOwn(known, key)) continue
    const near = nearest(key, Object.keys(known))
    throw badOption(`${owner} has no option ${quote(key)}`, near && `Did you mean ${near}?`)
  }
}

/** Throws unless each value that is given is a whole number of at least `least`. */
export function wholeNumbers(values: Record<string, number | undefined>, least = 0): void {
  for (const [name, value] of Object.entries(values)) {
    if (value !== undefined && !(Number.isInteger(value) && value >= least))
      throw badOption(`${name} must be a whole number, ${least} or more, not ${JSON.stringify(value)}`)
  }
}

/** Throws unless each value that is given is an array. */
export function lists(values: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(values))
    if (value !== undefined && !Array.isArray(value)) throw badOption(`${name} must be an array`)
}

export const anyGiven = (options: object): boolean => Object.values(options).some(value => value !== undefined)
