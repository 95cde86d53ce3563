// Appends the kinds of number that only indexes and bigWig have. `ByteWriter` itself has the 32-bit integers.

import type { ByteWriter } from './byte-writer.ts'

export function writeUint16(out: ByteWriter, value: number): void {
  const offset = out.advance(2)
  out.view.setUint16(offset, value, true)
}

export function writeUint64(out: ByteWriter, value: number | bigint): void {
  const offset = out.advance(8)
  out.view.setBigUint64(offset, BigInt(value), true)
}

export function writeFloat32(out: ByteWriter, value: number): void {
  const offset = out.advance(4)
  out.view.setFloat32(offset, value, true)
}

export function writeFloat64(out: ByteWriter, value: number): void {
  const offset = out.advance(8)
  out.view.setFloat64(offset, value, true)
}
