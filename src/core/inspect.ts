// How results look to console.log and JSON.stringify. Left alone, both would show the buffers and open files behind a
// result, and none of its getters.

/** The method that console.log calls in Node, Deno and Bun. Browsers have no such hook. */
export const INSPECT: unique symbol = Symbol.for('nodejs.util.inspect.custom')

/** How many items of a long list console.log shows. */
const SHOWN_ITEMS = 10
const SHOWN_CHARACTERS = 60

/** An object that console.log shows as `className { ...fields }`. */
export function labelled(className: string, fields: object): object {
  const Labelled = Object.defineProperty(class {}, 'name', { value: className })
  return Object.assign(new Labelled(), fields)
}

/** The start of a long text. */
export function shortText(text: string): string {
  if (text.length <= SHOWN_CHARACTERS) return text
  return `${text.slice(0, SHOWN_CHARACTERS)}... (${text.length} characters)`
}

/** The first few of `length` items, followed by a note of how many more there are. */
export function shortList(items: Iterable<unknown>, length: number): unknown[] {
  const shown: unknown[] = []
  for (const item of items) {
    if (shown.length === SHOWN_ITEMS) {
      shown.push({ [INSPECT]: () => `... ${length - SHOWN_ITEMS} more` })
      break
    }
    shown.push(item)
  }
  return shown
}

function withPlainArrays(this: object): object {
  const entries = Object.entries(this).map(([key, value]) => [
    key,
    ArrayBuffer.isView(value) ? Array.from(value as Uint8Array) : value,
  ])
  return Object.fromEntries(entries)
}

/** Makes JSON.stringify write an object's typed arrays as arrays, and not as `{"0":12,"1":7}`. It stays a plain object. */
export function withArraysInJson<Result extends object>(result: Result): Result {
  return Object.defineProperty(result, 'toJSON', { value: withPlainArrays })
}
