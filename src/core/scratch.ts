// Working memory for the hottest loops.
//
// Each time a loop uses an array that was passed to it, V8 checks the array's type, length and address again, which costs
// more than most of the loops here do themselves. It drops those checks for an array that it can prove constant. So a hot
// loop works on scratch arrays that belong to its module, and data is copied in and out, which is ten times cheaper.
//
// In a function with nested loops, V8 sees that an array is constant only if it is put in a local before the loops.
//
// A module's scratch is shared by all its callers, so nothing may await or yield while it is in use.

/** Enough for a read of a million bases, with calls on half of them. Memory that is never touched costs nothing. */
const INITIAL_INTEGERS = 2 ** 19
const INITIAL_BYTES = 2 ** 21
/** Items after the reserved ones, so that a loop which takes several at a time may run past the end. */
const SPARE_ITEMS = 16

/** V8 treats the array as a constant until it has to be replaced by a larger one. */
export interface IntegerScratch {
  integers: Int32Array
}

/** Like `IntegerScratch`, for bytes. */
export interface ByteScratch {
  bytes: Uint8Array
  view: DataView
}

export const integerScratch = (): IntegerScratch => ({ integers: new Int32Array(INITIAL_INTEGERS) })

export function byteScratch(): ByteScratch {
  const buffer = new ArrayBuffer(INITIAL_BYTES)
  return { bytes: new Uint8Array(buffer), view: new DataView(buffer) }
}

/** Makes room for `count` integers, and keeps those that are there. */
export function reserveIntegers(scratch: IntegerScratch, count: number): void {
  if (count + SPARE_ITEMS <= scratch.integers.length) return
  const larger = new Int32Array(2 * count)
  larger.set(scratch.integers)
  scratch.integers = larger
}

/** Copies the first `count` integers of `source` to the start of the scratch. */
export function loadIntegers(scratch: IntegerScratch, source: Int32Array, count: number): void {
  reserveIntegers(scratch, count)
  scratch.integers.set(source.subarray(0, count))
}

/** Copies the scratch's first `count` integers into `target`, from the index `start` on. */
export function storeIntegers(scratch: IntegerScratch, count: number, target: Int32Array, start = 0): void {
  target.set(scratch.integers.subarray(0, count), start)
}

/** Copies the bytes [start, end) of `source` to the start of the scratch. */
export function loadBytes(scratch: ByteScratch, source: Uint8Array, start: number, end: number): void {
  if (end - start + SPARE_ITEMS > scratch.bytes.length) {
    scratch.bytes = new Uint8Array(2 * (end - start))
    scratch.view = new DataView(scratch.bytes.buffer)
  }
  scratch.bytes.set(source.subarray(start, end))
}
