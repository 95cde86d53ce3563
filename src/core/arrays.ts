/** `array` if it holds `length` items, or else a larger one. What it held is not kept. */
export function roomFor(array: Int32Array, length: number): Int32Array {
  return length <= array.length ? array : new Int32Array(length + (length >> 1))
}

/** As `roomFor`, but what the array held is kept. */
export function grownTo(array: Int32Array, length: number): Int32Array {
  const larger = roomFor(array, length)
  if (larger !== array) larger.set(array)
  return larger
}

/** The first index in [0, length) where `holds`, which must be false and then true; `length` if there is none. */
export function firstIndex(length: number, holds: (index: number) => boolean): number {
  let low = 0
  for (let high = length; low < high; ) {
    const middle = (low + high) >>> 1
    if (holds(middle)) high = middle
    else low = middle + 1
  }
  return low
}
