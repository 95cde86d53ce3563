/**
 * Returns `array` if it has room for `length` items, or else a new one with half as much again. Contents are not kept.
 */
export function ensureCapacity(array: Int32Array, length: number): Int32Array {
  return length <= array.length ? array : new Int32Array(length + (length >> 1))
}

/** Like `ensureCapacity`, but the array's contents are copied into the larger one. */
export function growKeepingContents(array: Int32Array, length: number): Int32Array {
  const larger = ensureCapacity(array, length)
  if (larger !== array) larger.set(array)
  return larger
}

/**
 * Memory for a small array that a hot loop uses as a constant. Without a buffer of its own, an array of 64 bytes or
 * fewer lies where it can be moved, and V8 looks up its address at each use.
 */
export const fixedMemory = (byteLength: number): ArrayBuffer => new ArrayBuffer(byteLength)

/**
 * The same index, which must be from 0 to 2^30. V8 then knows that adding a small number to it cannot overflow, and
 * leaves out the check for that.
 */
export const smallIndex = (index: number): number => index & 0x3fffffff

/**
 * A binary search for the first index below `length` that passes `test`, or `length` if none does. All the indexes
 * that fail must come before those that pass.
 */
export function firstIndex(length: number, test: (index: number) => boolean): number {
  let low = 0
  let high = length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (test(middle)) high = middle
    else low = middle + 1
  }
  return low
}
