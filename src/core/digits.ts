const ZERO = '0'.charCodeAt(0)

/** The most digits that a 32-bit number has. */
export const MAX_DIGITS = 10

/** Writes a whole number from 0 to 2^32 - 1 in decimal, without making a string. Returns the offset after it. */
export function writeDigits(bytes: Uint8Array, offset: number, value: number): number {
  let end = offset + 1
  for (let rest = value; rest >= 10; rest = (rest / 10) | 0) end++
  let rest = value
  for (let at = end - 1; at >= offset; at--) {
    bytes[at] = ZERO + (rest % 10)
    rest = (rest / 10) | 0
  }
  return end
}
