import { ModstreamError, quote } from './errors.ts'
import { nearest } from './nearest.ts'

/** Checks a value from JSON. `path` is its key, such as `reads[0].len_range`. */
export type Check<Value> = (value: unknown, path: string) => Value

export function badConfig(path: string, problem: string, remedy?: string): ModstreamError {
  return new ModstreamError('bad-config', problem, { place: path || undefined, remedy })
}

export function expect<Value>(form: string, holds: (value: unknown) => boolean): Check<Value> {
  return (value, path) => {
    if (holds(value)) return value as Value
    throw badConfig(
      path,
      value === undefined
        ? `this key is missing; it takes ${form}`
        : `this takes ${form}, not ${JSON.stringify(value).slice(0, 60)}`,
    )
  }
}

export const integer = (least: number, most: number): Check<number> =>
  expect(
    `a whole number from ${least} to ${most}`,
    value => Number.isInteger(value) && (value as number) >= least && (value as number) <= most,
  )

export const fraction: Check<number> = expect(
  'a number from 0 to 1',
  value => typeof value === 'number' && value >= 0 && value <= 1,
)

/** For a part that is checked later, by what knows its shape. */
export const anything: Check<unknown> = value => value

export const count: Check<number> = integer(0, Number.MAX_SAFE_INTEGER)

export const real: Check<number> = expect('a number', Number.isFinite)

export const words: Check<string> = expect('text', value => typeof value === 'string' && !value.includes('\0'))

export const flag: Check<boolean> = expect('true or false', value => typeof value === 'boolean')

export const matching = (form: string, pattern: RegExp): Check<string> =>
  expect(form, value => typeof value === 'string' && pattern.test(value))

export const oneOf = <const Choice extends string | number>(choices: readonly Choice[]): Check<Choice> =>
  expect(`one of ${choices.join(', ')}`, value => choices.includes(value as Choice))

/** `null` counts as absent. */
export function optional<Value>(check: Check<Value>): Check<Value | undefined>
export function optional<Value>(check: Check<Value>, fallback: unknown): Check<Value>
export function optional<Value>(check: Check<Value>, fallback?: unknown): Check<Value | undefined> {
  return (value, path) => ((value ?? fallback) === undefined ? undefined : check(value ?? fallback, path))
}

export function list<Value>(check: Check<Value>): Check<Value[]> {
  return (value, path) =>
    expect<unknown[]>('a list', Array.isArray)(value, path).map((item, i) => check(item, `${path}[${i}]`))
}

export function object<Shape extends Record<string, Check<unknown>>>(
  shape: Shape,
): Check<{ [Key in keyof Shape]: ReturnType<Shape[Key]> }> {
  const isObject = expect<Record<string, unknown>>(
    'an object',
    value => typeof value === 'object' && value !== null && !Array.isArray(value),
  )
  return (value, path) => {
    const given = isObject(value, path)
    const keys = Object.keys(shape)
    const unknown = Object.keys(given).find(key => !keys.includes(key))
    if (unknown !== undefined) {
      const near = nearest(unknown, keys)
      throw badConfig(
        path,
        `the key ${quote(unknown)} is not known`,
        near ? `Did you mean ${near}?` : `The keys here are ${keys.join(', ')}.`,
      )
    }
    return Object.fromEntries(keys.map(key => [key, shape[key](given[key], path ? `${path}.${key}` : key)])) as never
  }
}

/** `[low, high]` or `{ "low": ..., "high": ... }`. */
export function range(check: Check<number>): Check<readonly [low: number, high: number]> {
  const named = object({ low: check, high: check })
  const isRange = expect('[low, high]', value =>
    Array.isArray(value) ? value.length === 2 : typeof value === 'object' && value !== null,
  )
  return (value, path) => {
    isRange(value, path)
    const [low, high] = Array.isArray(value) ? list(check)(value, path) : Object.values(named(value, path))
    if (low > high) throw badConfig(path, `the range ${low} to ${high} is reversed`)
    return [low, high]
  }
}
