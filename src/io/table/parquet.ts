// A table as Parquet. Its rows come in the same packed blocks as those of an Arrow file, and have the same types.

import { decodeText, NO_BYTES } from '../../core/bytes.ts'
import { ArrowRowPacker } from './arrow-rows.ts'
import { GROUP_ROWS, loadHyparquet, type ParquetColumn, ParquetGroups, type ParquetValues } from './parquet-groups.ts'
import { type RecordBatch, RecordBatcher } from './record-batches.ts'
import type { Field, TableEncoder } from './table.ts'

const TYPES: Record<Field['type'], ParquetColumn['type']> = {
  int: 'INT32',
  float: 'FLOAT',
  bool: 'BOOLEAN',
  text: 'STRING',
}

const isBitSet = (bits: Uint8Array, row: number): boolean => (bits[row >> 3] & (1 << (row & 7))) !== 0

function isSameText(bytes: Uint8Array, start: number, otherStart: number, length: number): boolean {
  for (let i = 0; i < length; i++) {
    if (bytes[start + i] !== bytes[otherStart + i]) return false
  }
  return true
}

/** Decodes a text column. A row usually repeats the one before it, and then shares its string. */
function textsOf(offsetBytes: Uint8Array, bytes: Uint8Array, rows: number): string[] {
  const offsets = new Int32Array(offsetBytes.buffer, offsetBytes.byteOffset, rows + 1)
  const texts: string[] = []
  for (let row = 0; row < rows; row++) {
    const start = offsets[row]
    const length = offsets[row + 1] - start
    const isRepeat = row > 0 && start - offsets[row - 1] === length && isSameText(bytes, start, start - length, length)
    texts.push(isRepeat ? texts[row - 1] : decodeText(bytes, start, start + length))
  }
  return texts
}

function valuesOf(type: Field['type'], [first, second]: readonly Uint8Array[], rows: number): ParquetValues {
  if (type === 'text') return textsOf(first, second, rows)
  if (type === 'bool') return Array.from({ length: rows }, (_, row) => isBitSet(first, row))
  if (type === 'int') return new Int32Array(first.buffer, first.byteOffset, rows)
  return new Float32Array(first.buffer, first.byteOffset, rows)
}

/** Makes a Parquet file out of blocks of packed rows. */
export class ParquetFile {
  private readonly fields: readonly Field[]
  private readonly batcher: RecordBatcher
  private readonly groups: ParquetGroups

  private constructor(fields: readonly Field[], groups: ParquetGroups) {
    this.fields = fields
    this.batcher = new RecordBatcher(fields, GROUP_ROWS)
    this.groups = groups
  }

  static async open(fields: readonly Field[]): Promise<ParquetFile> {
    const columns = fields.map(({ name, type }) => ({ name, type: TYPES[type] }))
    return new ParquetFile(fields, new ParquetGroups(await loadHyparquet(), columns))
  }

  start(): Uint8Array {
    return NO_BYTES
  }

  *push(block: Uint8Array): Iterable<Uint8Array> {
    for (const batch of this.batcher.push(block)) yield this.encode(batch)
  }

  *finish(): Iterable<Uint8Array> {
    for (const batch of this.batcher.flush()) yield this.encode(batch)
    yield this.groups.finish()
  }

  private encode({ rows, columns }: RecordBatch): Uint8Array {
    const group = columns.map(({ nulls, buffers: [validity, ...buffers] }, i): ParquetValues => {
      const values = valuesOf(this.fields[i].type, buffers, rows)
      if (nulls === 0) return values
      return Array.from({ length: rows }, (_, row) => (isBitSet(validity, row) ? values[row] : null))
    })
    return this.groups.addGroup(group)
  }
}

/** An encoder that writes rows as a Parquet file, doing both steps on one thread. */
export async function parquetEncoder(fields: readonly Field[]): Promise<TableEncoder> {
  const packer = new ArrowRowPacker(fields)
  const file = await ParquetFile.open(fields)
  const addBlocks = (blocks: readonly Uint8Array[]): Uint8Array[] => blocks.flatMap(block => [...file.push(block)])
  return {
    start: () => file.start(),
    push: batch => addBlocks(packer.push(batch)),
    finish: () => [...addBlocks(packer.finish()), ...file.finish()],
  }
}
