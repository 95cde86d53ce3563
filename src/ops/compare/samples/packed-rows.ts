// Rows that must wait for another sample are packed into about a byte for each field. If the samples list their contigs
// in opposite orders, that is most of a sample: 28 million rows take 150 MB packed, and 780 MB as integers.
//
// Each number is written seven bits to a byte, the lowest first. A byte's top bit says that another follows.

import { LABEL, START, STRAND, STRAND_SIGNS, VALID } from '../../pileup/sites/rows.ts'

const BITS_PER_BYTE = 7
const MORE_FOLLOWS = 1 << BITS_PER_BYTE
const MAX_NUMBER_BYTES = 5

/** Sorted rows of one contig. Their `CONTIG` field is not kept. */
export interface PackedRows {
  bytes: Uint8Array
  /** The number of integers that they unpack to. */
  length: number
}

export function packRows(rows: Int32Array, rowLength: number): PackedRows {
  const bytes = new Uint8Array(rows.length * MAX_NUMBER_BYTES)
  let offset = 0
  function put(value: number): void {
    let rest = value
    while (rest >= MORE_FOLLOWS) {
      bytes[offset++] = rest | MORE_FOLLOWS
      rest >>= BITS_PER_BYTE
    }
    bytes[offset++] = rest
  }
  let previousStart = 0
  for (let row = 0; row < rows.length; row += rowLength) {
    put(rows[row + START] - previousStart)
    previousStart = rows[row + START]
    put(rows[row + LABEL] * STRAND_SIGNS.length + rows[row + STRAND])
    for (let field = VALID; field < rowLength; field++) put(rows[row + field])
  }
  return { bytes: bytes.slice(0, offset), length: rows.length }
}

export function unpackRows({ bytes, length }: PackedRows, rowLength: number): Int32Array {
  const rows = new Int32Array(length)
  let offset = 0
  function take(): number {
    let value = 0
    for (let shift = 0; ; shift += BITS_PER_BYTE) {
      const byte = bytes[offset++]
      value |= (byte & ~MORE_FOLLOWS) << shift
      if (byte < MORE_FOLLOWS) return value
    }
  }
  let start = 0
  for (let row = 0; row < length; row += rowLength) {
    start += take()
    rows[row + START] = start
    const labelAndStrand = take()
    rows[row + LABEL] = Math.trunc(labelAndStrand / STRAND_SIGNS.length)
    rows[row + STRAND] = labelAndStrand % STRAND_SIGNS.length
    for (let field = VALID; field < rowLength; field++) rows[row + field] = take()
  }
  return rows
}
