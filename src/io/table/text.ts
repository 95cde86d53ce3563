import { ByteWriter } from '../../core/byte-writer.ts'
import { encodeText } from '../../core/bytes.ts'
import { KB } from '../../core/limits.ts'
import { shortestFloat } from '../../core/numbers.ts'
import { DRAFT_BYTES, draft, floatText, type PackedText, packText, putInteger, putText, SPILL } from '../text/draft.ts'
import { type Cell, type Column, type Field, isConstant, type RowBatch, type TableEncoder } from './table.ts'

/** How a table is spelled. */
export interface Syntax {
  header(names: readonly string[]): string
  /** What comes before a column's value. */
  lead(name: string, index: number): string
  text(value: string | null): string
  /** Around letters that need no escaping. */
  quote: string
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

/** The fixed text before a column that varies, and that column. Every step has the same shape, for V8's sake. */
interface Step {
  lead: PackedText
  kind: number
  integers: Int32Array
  floats: Float32Array
  labels: readonly PackedText[]
  letters: Uint8Array
}

const NO_STEP = { integers: new Int32Array(0), floats: new Float32Array(0), labels: [], letters: new Uint8Array(0) }
const BOOLEANS = ['false', 'true']
const MINUS = 45
/** More than any number, label or run of letters takes. */
const VALUE_BYTES = 128
const CHUNK = 256 * KB

function putStep(from: number, step: Step, row: number): number {
  let at = putText(from, step.lead)
  if (step.kind === FLOATS) return putText(at, floatText(step.floats[row]))
  const value = step.integers[row]
  if (step.kind === CODED) return putText(at, step.labels[value])
  if (step.kind === LETTERS) {
    for (let i = row === 0 ? 0 : step.integers[row - 1]; i < value; i++) draft[at++] = step.letters[i]
    return at
  }
  if (value < 0) draft[at++] = MINUS
  return putInteger(at, Math.abs(value))
}

/** Prints rows as lines. The columns that a batch shares, such as a read's name, become one piece of fixed text. */
export class LineEncoder implements TableEncoder {
  private readonly fields: readonly Field[]
  private readonly syntax: Syntax
  private readonly out = new ByteWriter()
  /** Leads recur from batch to batch, and packing one costs as much as several rows. */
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
    const full = DRAFT_BYTES - steps.reduce((sum, step) => sum + step.lead.length + VALUE_BYTES, end.length + SPILL)
    for (let row = 0; row < length; ) {
      let at = 0
      do {
        for (let i = 0; i < steps.length; i++) at = putStep(at, steps[i], row)
        at = putText(at, end)
      } while (++row < length && at < full)
      this.out.append(draft.subarray(0, at))
    }
    return this.out.length >= CHUNK ? [this.out.take()] : []
  }

  finish(): Uint8Array[] {
    return this.out.length > 0 ? [this.out.take()] : []
  }

  private plan(columns: readonly Column[]): { steps: Step[]; end: PackedText } {
    const { syntax } = this
    const steps: Step[] = []
    let fixed = ''
    for (const [i, column] of columns.entries()) {
      const { name, type } = this.fields[i]
      fixed += syntax.lead(name, i)
      if (isConstant(column)) {
        fixed += this.spell(column, type)
        continue
      }
      const quote = 'ends' in column ? syntax.quote : ''
      steps.push({ lead: this.pack(fixed + quote), kind: INTEGERS, ...NO_STEP, ...this.varying(column, type) })
      fixed = quote
    }
    return { steps, end: this.pack(fixed + syntax.end) }
  }

  private varying(column: Exclude<Column, Cell>, type: Field['type']): Partial<Step> {
    const integers = (values: Int32Array | Uint8Array): Int32Array =>
      values instanceof Int32Array ? values : new Int32Array(values)
    if ('ends' in column) return { kind: LETTERS, integers: column.ends, letters: column.bytes }
    if ('codes' in column)
      return {
        kind: CODED,
        integers: integers(column.codes),
        labels: column.labels.map(label => this.pack(this.syntax.text(label))),
      }
    if (column instanceof Float32Array) return { kind: FLOATS, floats: column }
    if (type === 'bool')
      return { kind: CODED, integers: integers(column), labels: BOOLEANS.map(word => this.pack(word)) }
    return { integers: integers(column) }
  }

  private spell(cell: Cell, type: Field['type']): string {
    if (cell === null || typeof cell === 'string') return this.syntax.text(cell)
    return type === 'float' ? shortestFloat(cell as number) : `${cell}`
  }

  private pack(text: string): PackedText {
    let packed = this.packed.get(text)
    if (!packed) {
      if (this.packed.size === 1024) this.packed.clear()
      packed = packText(text)
      this.packed.set(text, packed)
    }
    return packed
  }
}
