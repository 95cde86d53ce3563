import { ByteWriter } from '../../core/byte-writer.ts'
import { encodeText } from '../../core/bytes.ts'
import { KB } from '../../core/limits.ts'
import { shortestFloat } from '../../core/numbers.ts'
import {
  floatText,
  OVERRUN_BYTES,
  type PackedText,
  packText,
  putInteger,
  putText,
  ROW_BUFFER_BYTES,
  rowBuffer,
} from '../text/row-buffer.ts'
import { type Cell, type Column, type Field, isConstant, type RowBatch, type TableEncoder } from './table.ts'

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
interface Step {
  prefix: PackedText
  kind: number
  integers: Int32Array
  floats: Float32Array
  labels: readonly PackedText[]
  letters: Uint8Array
}

const UNUSED_FIELDS = {
  integers: new Int32Array(0),
  floats: new Float32Array(0),
  labels: [],
  letters: new Uint8Array(0),
}
const BOOLEANS = ['false', 'true']
const MINUS = '-'.charCodeAt(0)
const MAX_CACHED_TEXTS = 1024
/** More than any number, label or run of letters takes. */
const MAX_VALUE_BYTES = 128
const CHUNK_BYTES = 256 * KB

/** Prints a step's fixed text and its value for one row into `rowBuffer`. Returns the offset after them. */
function putStep(from: number, step: Step, row: number): number {
  let offset = putText(from, step.prefix)
  if (step.kind === FLOATS) return putText(offset, floatText(step.floats[row]))
  const value = step.integers[row]
  if (step.kind === CODED) return putText(offset, step.labels[value])
  if (step.kind === LETTERS) {
    const firstLetter = row === 0 ? 0 : step.integers[row - 1]
    for (let i = firstLetter; i < value; i++) rowBuffer[offset++] = step.letters[i]
    return offset
  }
  if (value < 0) rowBuffer[offset++] = MINUS
  return putInteger(offset, Math.abs(value))
}

/** Prints rows as lines. The columns that a batch shares, such as a read's name, become one piece of fixed text. */
export class LineEncoder implements TableEncoder {
  private readonly fields: readonly Field[]
  private readonly syntax: Syntax
  private readonly out = new ByteWriter()
  /** The same fixed texts recur from batch to batch, and packing one costs as much as printing several rows. */
  private readonly packed = new Map<string, PackedText>()

  constructor(fields: readonly Field[], syntax: Syntax) {
    this.fields = fields
    this.syntax = syntax
  }

  start(): Uint8Array {
    return encodeText(this.syntax.header(this.fields.map(field => field.name)))
  }

  push({ columns, length }: RowBatch<unknown>): Uint8Array[] {
    const { steps, end } = this.plan(columns)
    const maxRowBytes = steps.reduce(
      (sum, step) => sum + step.prefix.length + MAX_VALUE_BYTES,
      end.length + OVERRUN_BYTES,
    )
    const lastRowStart = ROW_BUFFER_BYTES - maxRowBytes
    let row = 0
    while (row < length) {
      let offset = 0
      do {
        for (let i = 0; i < steps.length; i++) offset = putStep(offset, steps[i], row)
        offset = putText(offset, end)
        row++
      } while (row < length && offset < lastRowStart)
      this.out.append(rowBuffer.subarray(0, offset))
    }
    return this.out.length >= CHUNK_BYTES ? [this.out.take()] : []
  }

  finish(): Uint8Array[] {
    return this.out.length > 0 ? [this.out.take()] : []
  }

  /** Splits a row into steps, and the fixed text after the last step. */
  private plan(columns: readonly Column[]): { steps: Step[]; end: PackedText } {
    const { syntax } = this
    const steps: Step[] = []
    let fixed = ''
    for (const [i, column] of columns.entries()) {
      const { name, type } = this.fields[i]
      fixed += syntax.lead(name, i)
      if (isConstant(column)) {
        fixed += this.formatCell(column, type)
        continue
      }
      const quote = 'ends' in column ? syntax.quote : ''
      steps.push({ prefix: this.pack(fixed + quote), kind: INTEGERS, ...UNUSED_FIELDS, ...this.valuesOf(column, type) })
      fixed = quote
    }
    return { steps, end: this.pack(fixed + syntax.end) }
  }

  private valuesOf(column: Exclude<Column, Cell>, type: Field['type']): Partial<Step> {
    const integers = (values: Int32Array | Uint8Array): Int32Array =>
      values instanceof Int32Array ? values : new Int32Array(values)
    if ('ends' in column) return { kind: LETTERS, integers: column.ends, letters: column.bytes }
    if ('codes' in column) {
      return {
        kind: CODED,
        integers: integers(column.codes),
        labels: column.labels.map(label => this.pack(this.syntax.text(label))),
      }
    }
    if (column instanceof Float32Array) return { kind: FLOATS, floats: column }
    if (type === 'bool') {
      return { kind: CODED, integers: integers(column), labels: BOOLEANS.map(word => this.pack(word)) }
    }
    return { integers: integers(column) }
  }

  private formatCell(cell: Cell, type: Field['type']): string {
    if (cell === null || typeof cell === 'string') return this.syntax.text(cell)
    return type === 'float' ? shortestFloat(cell as number) : `${cell}`
  }

  private pack(text: string): PackedText {
    let packed = this.packed.get(text)
    if (!packed) {
      if (this.packed.size === MAX_CACHED_TEXTS) this.packed.clear()
      packed = packText(text)
      this.packed.set(text, packed)
    }
    return packed
  }
}
