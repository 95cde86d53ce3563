import { type CodedColumn, type Column, type Field, isConstant } from './table.ts'

function isUniform(values: Int32Array | Uint8Array, rows: number): boolean {
  const first = values[0]
  for (let row = 1; row < rows; row++) if (values[row] !== first) return false
  return true
}

function hasOneLabel({ codes, labels }: CodedColumn, rows: number): boolean {
  return labels.every(label => label === labels[0]) || isUniform(codes, rows)
}

/** A column of labels or flags as a constant, if all its rows are the same. A constant is much faster to write. */
export function asConstantIfUniform(column: Column, type: Field['type'], rows: number): Column {
  if (isConstant(column)) return column
  if (ArrayBuffer.isView(column)) {
    return type === 'bool' && isUniform(column as Int32Array | Uint8Array, rows) ? column[0] !== 0 : column
  }
  return 'codes' in column && hasOneLabel(column, rows) ? column.labels[column.codes[0]] : column
}
