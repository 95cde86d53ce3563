import { viewOf } from '../../core/bytes.ts'

/** The polynomial of gzip's CRC-32, with its bits reversed. */
const POLYNOMIAL = 0xedb88320
const BYTE_MASK = 0xff
const TABLE_SIZE = 256

// The "slicing by 4" method takes four bytes in one step. It needs four tables, which lie one after another in
// `TABLES`. Table n holds the CRC of each byte value when n zero bytes follow it.
const TABLE_1 = TABLE_SIZE
const TABLE_2 = 2 * TABLE_SIZE
const TABLE_3 = 3 * TABLE_SIZE
const TABLES = new Int32Array(4 * TABLE_SIZE)
for (let byte = 0; byte < TABLE_SIZE; byte++) {
  let crc = byte
  for (let bit = 0; bit < 8; bit++) {
    crc = crc & 1 ? (crc >>> 1) ^ POLYNOMIAL : crc >>> 1
  }
  TABLES[byte] = crc
}
for (let i = TABLE_1; i < TABLES.length; i++) {
  const inPreviousTable = TABLES[i - TABLE_SIZE]
  TABLES[i] = (inPreviousTable >>> 8) ^ TABLES[inPreviousTable & BYTE_MASK]
}

/** The CRC-32 of some bytes, as gzip stores it: an unsigned 32-bit number. */
export function crc32(bytes: Uint8Array): number {
  const view = viewOf(bytes)
  // The CRC starts with every bit set, and is inverted at the end.
  let crc = -1
  let offset = 0
  while (offset + 4 <= bytes.length) {
    crc ^= view.getInt32(offset, true)
    crc =
      TABLES[TABLE_3 + (crc & BYTE_MASK)] ^
      TABLES[TABLE_2 + ((crc >>> 8) & BYTE_MASK)] ^
      TABLES[TABLE_1 + ((crc >>> 16) & BYTE_MASK)] ^
      TABLES[crc >>> 24]
    offset += 4
  }
  while (offset < bytes.length) {
    crc = (crc >>> 8) ^ TABLES[(crc ^ bytes[offset]) & BYTE_MASK]
    offset++
  }
  return ~crc >>> 0
}
