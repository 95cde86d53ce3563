import { badOption, type ModstreamError, quote } from './errors.ts'

// A user's op can yield anything. A copy such as `{ ...read }` has lost its getters, and would give no result
// or a wrong one, so every op checks what it is given.

/** A kind of item that an op takes, such as reads or sites. */
export interface ItemKind {
  /** In the plural, such as `reads`. */
  readonly name: string
  /** Returns undefined for a value of this kind, and otherwise says what the value is. */
  faultOf(value: unknown): string | undefined
  readonly remedy: string
}

/** Whether a value is an object or an array, and not null. */
export const isObject = (value: unknown): value is Record<PropertyKey, unknown> =>
  typeof value === 'object' && value !== null

/** What a value is, for a message. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return `the text ${quote(value)}`
  if (typeof value === 'function') return 'a function'
  if (!isObject(value)) return String(value)
  if (value instanceof Promise) return 'a promise that was not awaited'
  if (Array.isArray(value)) return 'an array'
  if (ArrayBuffer.isView(value)) return 'bytes'
  if (Symbol.asyncIterator in value) return 'a stream'
  if (Symbol.iterator in value) return 'a batch'
  if (Symbol.asyncDispose in value) return 'an open file'
  if ('read' in value && 'groups' in value) return 'a molecule'
  if ('valid' in value && 'modified' in value) return 'a site'
  if ('recordAt' in value) return 'name' in value ? 'a read' : 'a copy of a read'
  return 'another kind of object'
}

/** The error for an op that was given something else. `description` comes from `describeValue`. */
export function wrongKind(kind: ItemKind, description: string): ModstreamError {
  return badOption(`this op takes ${kind.name}, but was given ${description}`, kind.remedy)
}

/** Throws unless the item is of this kind. */
export function checkItem(item: unknown, kind: ItemKind): void {
  const fault = kind.faultOf(item)
  if (fault !== undefined) throw wrongKind(kind, fault)
}

/** Throws unless there is something to iterate. A text is refused too: it is usually the name of a file. */
export function checkIterable(items: unknown, kind: ItemKind): void {
  if (isObject(items) && (Symbol.asyncIterator in items || Symbol.iterator in items)) return
  throw wrongKind(kind, `${describeValue(items)} in place of a stream`)
}
