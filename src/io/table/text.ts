import { ByteWriter } from '../../core/byte-writer.ts'
import { encodeText, NO_BYTES } from '../../core/bytes.ts'
import { KB } from '../../core/limits.ts'
import { shortestFloat } from '../../core/numbers.ts'
import {
  floatText,
  OVERRUN_BYTES,
  type PackedText,
  putInteger,
  putText,
  ROW_BUFFER_BYTES,
  rowBuffer,
} from '../text/row-buffer.ts'
import { type Cell, type Column, type Field, isConstant, type RowBatch, type TableEncoder } from './table.ts'
import { TextPool } from './text-pool.ts'
import { asConstantIfUniform } from './uniform.ts'

/** The punctuation of a text format. */
export interface Syntax {
  header(names: readonly string[]): string
  /** What comes before a column's value. */
  lead(name: string, index: number): string
  /** Escapes a text, or spells a null. */
  text(value: string | null): string
  /** What surrounds a text that needs no escaping. */
  quote: string
  /** What ends a row. */
  end: string
}

export const TSV: Syntax = {
  header: names => `${names.join('\t')}\n`,
  lead: (_, index) => (index === 0 ? '' : '\t'),
  text: value => value ?? '',
  quote: '',
  end: '\n',
}

export const JSON_LINES: Syntax = {
  header: () => '',
  lead: (name, index) => `${index === 0 ? '{' : ','}"${name}":`,
  text: value => JSON.stringify(value),
  quote: '"',
  end: '}\n',
}

// The kinds of column that vary within a batch.
const INTEGERS = 0
const FLOATS = 1
const CODED = 2
const LETTERS = 3

/**
 * One column that varies within a batch, with the fixed text before it. Every step has all the fields, used or not,
 * because V8 is fastest on objects of one shape.
 */
class Step {
  readonly kind: number
  /** The place of the fixed text in the pool. */
  readonly prefix: number
  /** By row: the number, the float's bits, the index of the label, or the end of the letters. */
  readonly values: Int32Array
  /** The places of the labels in the pool. */
  labels: readonly number[] = []
  letters: Uint8Array = NO_BYTES

  constructor(kind: number, prefix: number, values: Int32Array) {
    this.kind = kind
    this.prefix = prefix
    this.values = values
  }
}

const BOOLEANS = ['false', 'true']
const MINUS = '-'.charCodeAt(0)
/** More than any number or run of letters takes. */
const MAX_VALUE_BYTES = 128
const CHUNK_BYTES = 256 * KB

// Looking a float up in `floatText` costs as much as printing several columns, so this table lies before it.
const FLOAT_SLOT_BITS = 12
/** A large odd number, whose product with a float's bits has well-mixed top bits. */
const HASH_MULTIPLIER = 0x9e3779b1
const bitsInSlot = new Int32Array(2 ** FLOAT_SLOT_BITS)
const floatInSlot = new Float32Array(bitsInSlot.buffer)
const textInSlot = new Array<PackedText | undefined>(2 ** FLOAT_SLOT_BITS).fill(undefined)

function textOfFloatBits(bits: number): PackedText {
  const slot = Math.imul(bits, HASH_MULTIPLIER) >>> (32 - FLOAT_SLOT_BITS)
  const known = textInSlot[slot]
  if (known !== undefined && bitsInSlot[slot] === bits) return known
  bitsInSlot[slot] = bits
  const text = floatText(floatInSlot[slot])
  textInSlot[slot] = text
  return text
}

function putLetters(from: number, { values: ends, letters }: Step, row: number): number {
  let offset = from
  const end = ends[row]
  for (let i = row === 0 ? 0 : ends[row - 1]; i < end; i++) rowBuffer[offset++] = letters[i]
  return offset
}

/** Prints one row's steps into `rowBuffer`. Returns the offset after them. */
function putSteps(from: number, steps: readonly Step[], texts: TextPool, row: number): number {
  let offset = from
  for (let i = 0; i < steps.length; i++) {
    const step = steps[i]
    const value = step.values[row]
    offset = texts.put(offset, step.prefix)
    if (step.kind === INTEGERS) {
      if (value < 0) rowBuffer[offset++] = MINUS
      offset = putInteger(offset, Math.abs(value))
    } else if (step.kind === CODED) {
      offset = texts.put(offset, step.labels[value])
    } else if (step.kind === FLOATS) {
      offset = putText(offset, textOfFloatBits(value))
    } else {
      offset = putLetters(offset, step, row)
    }
  }
  return offset
}

const asInt32 = (values: Int32Array | Uint8Array): Int32Array =>
  values instanceof Int32Array ? values : new Int32Array(values)

/** Prints rows as lines. The columns that a batch shares, such as a read's name, become one piece of fixed text. */
export class LineEncoder implements TableEncoder {
  private readonly fields: readonly Field[]
  private readonly syntax: Syntax
  private readonly reusesBuffer: boolean
  private readonly leads: readonly string[]
  private readonly out = new ByteWriter()
  private readonly texts = new TextPool()

  /** With `reusesBuffer`, a chunk is valid only until the next call, which saves copying it. */
  constructor(fields: readonly Field[], syntax: Syntax, { reusesBuffer = false } = {}) {
    this.fields = fields
    this.syntax = syntax
    this.reusesBuffer = reusesBuffer
    this.leads = fields.map(({ name }, i) => syntax.lead(name, i))
  }

  start(): Uint8Array {
    return encodeText(this.syntax.header(this.fields.map(field => field.name)))
  }

  push(batch: RowBatch<unknown>): Uint8Array[] {
    const { columns, length } = batch
    if (length === 0) return []
    const { texts } = this
    const { steps, end } = this.plan(columns, length)
    // No row can hold more than all of the batch's texts, and a value for each step.
    const maxRowBytes = texts.byteCount + steps.length * MAX_VALUE_BYTES + OVERRUN_BYTES
    const lastRowStart = ROW_BUFFER_BYTES - maxRowBytes
    let row = 0
    while (row < length) {
      let offset = 0
      do {
        offset = texts.put(putSteps(offset, steps, texts, row), end)
        row++
      } while (row < length && offset < lastRowStart)
      this.out.append(rowBuffer.subarray(0, offset))
    }
    return this.out.length >= CHUNK_BYTES ? this.finish() : []
  }

  finish(): Uint8Array[] {
    const { out } = this
    if (out.length === 0) return []
    if (!this.reusesBuffer) return [out.take()]
    const lines = out.bytes.subarray(0, out.length)
    out.length = 0
    return [lines]
  }

  /** Splits a row into steps, and the fixed text after the last step. */
  private plan(columns: readonly Column[], rows: number): { steps: Step[]; end: number } {
    const { syntax, texts } = this
    const steps: Step[] = []
    let fixed = ''
    texts.clear()
    for (let i = 0; i < columns.length; i++) {
      const { type } = this.fields[i]
      const column = asConstantIfUniform(columns[i], type, rows)
      fixed += this.leads[i]
      if (isConstant(column)) {
        fixed += this.formatCell(column, type)
        continue
      }
      const quote = 'ends' in column ? syntax.quote : ''
      steps.push(this.stepFor(column, type, texts.add(fixed + quote)))
      fixed = quote
    }
    return { steps, end: texts.add(fixed + syntax.end) }
  }

  private stepFor(column: Exclude<Column, Cell>, type: Field['type'], prefix: number): Step {
    if (column instanceof Float32Array) {
      return new Step(FLOATS, prefix, new Int32Array(column.buffer, column.byteOffset, column.length))
    }
    if (ArrayBuffer.isView(column)) {
      return type === 'bool' ? this.codedStep(prefix, column, BOOLEANS) : new Step(INTEGERS, prefix, asInt32(column))
    }
    if ('codes' in column) {
      const labels = column.labels.map(label => this.syntax.text(label))
      return this.codedStep(prefix, column.codes, labels)
    }
    const step = new Step(LETTERS, prefix, column.ends)
    step.letters = column.bytes
    return step
  }

  private codedStep(prefix: number, codes: Int32Array | Uint8Array, labels: readonly string[]): Step {
    const step = new Step(CODED, prefix, asInt32(codes))
    step.labels = labels.map(label => this.texts.add(label))
    return step
  }

  private formatCell(cell: Cell, type: Field['type']): string {
    if (cell === null || typeof cell === 'string') return this.syntax.text(cell)
    return type === 'float' ? shortestFloat(cell as number) : `${cell}`
  }
}
