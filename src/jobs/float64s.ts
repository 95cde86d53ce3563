/** Views the bytes of a chunk as the numbers that they were made from. */
export function float64sOf({ buffer, byteOffset, length }: Uint8Array): Float64Array {
  return new Float64Array(buffer, byteOffset, length / Float64Array.BYTES_PER_ELEMENT)
}
