// Checks values that the compiler cannot: JSON from a file, and the options that a JavaScript program passes.
//
// A `Check` describes one value, and `object` and `list` combine checks into a schema. A bad value in JSON throws
// `bad-config`. The functions at the end apply the same rules to a function's options, and throw `bad-option`.

import { badOption, ModstreamError, quote } from './errors.ts'
import { nearest } from './nearest.ts'

/** Returns a value from JSON with its type, or throws. `path` is its key, such as `reads[0].len_range`. */
export type Check<Value> = (value: unknown, path: string) => Value

const MAX_SHOWN_CHARACTERS = 60

function isWholeNumber(value: unknown, min: number, max = Infinity): boolean {
  return typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max
}

/** The first key of `value` that `known` lacks, with the known key that it may be a mistyping of. */
function findUnknownKey(value: object, known: object): { key: string; suggestion: string | undefined } | undefined {
  const key = Object.keys(value).find(name => !Object.hasOwn(known, name))
  if (key === undefined) return undefined
  const nearKey = nearest(key, Object.keys(known))
  return { key, suggestion: nearKey && `Did you mean ${nearKey}?` }
}

/** The error for a bad value at `path` in a JSON file. */
export function badConfig(path: string, problem: string, remedy?: string): ModstreamError {
  return new ModstreamError('bad-config', problem, { place: path || undefined, remedy })
}

/** Makes a check from a test. `description` names the valid values in the error: `a number from 0 to 1`. */
export function expect<Value>(description: string, isValid: (value: unknown) => boolean): Check<Value> {
  return (value, path) => {
    if (isValid(value)) return value as Value
    if (value === undefined) throw badConfig(path, `this key is missing; it takes ${description}`)
    throw badConfig(path, `this takes ${description}, not ${JSON.stringify(value).slice(0, MAX_SHOWN_CHARACTERS)}`)
  }
}

/** Accepts a whole number from `min` to `max`, both included. */
export function integer(min: number, max: number): Check<number> {
  return expect(`a whole number from ${min} to ${max}`, value => isWholeNumber(value, min, max))
}

/** Accepts a number from 0 to 1. */
export const fraction: Check<number> = expect(
  'a number from 0 to 1',
  value => typeof value === 'number' && value >= 0 && value <= 1,
)

/** Accepts any value. It is for a part that other code checks later. */
export const anything: Check<unknown> = value => value

/** Accepts a whole number, 0 or more. */
export const count: Check<number> = integer(0, Number.MAX_SAFE_INTEGER)

/** Accepts any finite number. */
export const finiteNumber: Check<number> = expect('a number', Number.isFinite)

/** Accepts a string without NUL characters. */
export const textValue: Check<string> = expect('text', value => typeof value === 'string' && !value.includes('\0'))

/** Accepts true or false. */
export const booleanValue: Check<boolean> = expect('true or false', value => typeof value === 'boolean')

/** Accepts a string that matches a pattern. `description` names such strings in the error. */
export const matching = (description: string, pattern: RegExp): Check<string> =>
  expect(description, value => typeof value === 'string' && pattern.test(value))

/** Accepts any of the choices. */
export const oneOf = <const Choice extends string | number>(choices: readonly Choice[]): Check<Choice> =>
  expect(`one of ${choices.join(', ')}`, value => choices.includes(value as Choice))

/** Lets a value be absent or null, in which case `fallback` is checked and returned in its place. */
export function optional<Value>(check: Check<Value>): Check<Value | undefined>
export function optional<Value>(check: Check<Value>, fallback: unknown): Check<Value>
export function optional<Value>(check: Check<Value>, fallback?: unknown): Check<Value | undefined> {
  return (value, path) => {
    const valueOrFallback = value ?? fallback
    return valueOrFallback === undefined ? undefined : check(valueOrFallback, path)
  }
}

/** Accepts an array whose items all pass `check`. */
export function list<Value>(check: Check<Value>): Check<Value[]> {
  const checkArray = expect<unknown[]>('a list', Array.isArray)
  return (value, path) => checkArray(value, path).map((item, i) => check(item, `${path}[${i}]`))
}

/** Accepts an object whose values pass the checks in `shape`. Any other key is an error. */
export function object<Shape extends Record<string, Check<unknown>>>(
  shape: Shape,
): Check<{ [Key in keyof Shape]: ReturnType<Shape[Key]> }> {
  const checkObject = expect<Record<string, unknown>>(
    'an object',
    value => typeof value === 'object' && value !== null && !Array.isArray(value),
  )
  return (value, path) => {
    const fields = checkObject(value, path)
    const keys = Object.keys(shape)
    const unknown = findUnknownKey(fields, shape)
    if (unknown) {
      const remedy = unknown.suggestion ?? `The keys here are ${keys.join(', ')}.`
      throw badConfig(path, `the key ${quote(unknown.key)} is not known`, remedy)
    }
    const checked = keys.map(key => {
      const keyPath = path ? `${path}.${key}` : key
      return [key, shape[key](fields[key], keyPath)]
    })
    return Object.fromEntries(checked)
  }
}

/** Accepts `[low, high]` or `{ "low": ..., "high": ... }`, and returns the pair. */
export function range(check: Check<number>): Check<readonly [low: number, high: number]> {
  const checkNamedEnds = object({ low: check, high: check })
  const checkShape = expect('[low, high]', value =>
    Array.isArray(value) ? value.length === 2 : typeof value === 'object' && value !== null,
  )
  return (value, path) => {
    checkShape(value, path)
    const [low, high] = Array.isArray(value) ? list(check)(value, path) : Object.values(checkNamedEnds(value, path))
    if (low > high) throw badConfig(path, `the range ${low} to ${high} is reversed`)
    return [low, high]
  }
}

/** Every key of an options type, so that the compiler keeps the list complete. */
export type KnownOptions<Options> = Record<keyof Options, true>

/**
 * Throws if `options` has a key that `known` lacks. In plain JavaScript, a mistyped option would otherwise change the
 * results silently.
 */
export function checkOptionNames(options: object, known: object, functionName: string): void {
  if (typeof options !== 'object' || options === null) {
    throw badOption(`${functionName} takes an object, not ${options}`)
  }
  const unknown = findUnknownKey(options, known)
  if (unknown) throw badOption(`${functionName} has no option ${quote(unknown.key)}`, unknown.suggestion)
}

/** Throws unless each option is undefined, or a whole number of at least `min`. */
export function checkWholeNumbers(options: Record<string, number | undefined>, min = 0): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || isWholeNumber(value, min)) continue
    throw badOption(`${name} must be a whole number, ${min} or more, not ${JSON.stringify(value)}`)
  }
}

/** Throws unless each option is undefined or an array. */
export function checkArrays(options: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && !Array.isArray(value)) throw badOption(`${name} must be an array`)
  }
}

/** Whether any option has a value other than undefined. */
export function hasAnyOption(options: object): boolean {
  return Object.values(options).some(value => value !== undefined)
}
