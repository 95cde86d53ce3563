// CRAM 3.1's codec for base qualities (CRAM codecs specification, "FQZComp quality codec"). Each quality is decoded with
// an adaptive model, which is chosen by a context: the qualities before it, its position, and how often they changed.
//
// @gmod/cram 5.1 has this codec, but misreads a record whose qualities repeat those of the one before it. Its range
// coder and its models are used here.

import { corrupt, unsupported } from './errors.ts'
import { ByteModel, ByteStream, RangeCoder } from './gmod.ts'

const VERSION = 5
const CONTEXT_MASK = 0xffff
const BYTE_VALUES = 256
const POSITION_TABLE_SIZE = 1024
const LENGTH_BYTES = 4
/** A run of this length is continued by the next one. */
const LONGEST_RUN = 255

// The flags of a block.
const HAS_SEVERAL_PARAMETER_SETS = 1
const HAS_SELECTOR_TABLE = 2
const HAS_REVERSED_RECORDS = 4

// The flags of a set of parameters.
const HAS_DUPLICATES = 2
const HAS_FIXED_LENGTH = 4
const SELECTOR_IS_CONTEXT = 8
const HAS_QUALITY_MAP = 16
const HAS_POSITION_TABLE = 32
const HAS_CHANGES_TABLE = 64
const HAS_HISTORY_TABLE = 128

/** How the records of one kind are modelled. Each `...Shift` says where that part lies in the context. */
interface Parameters {
  flags: number
  firstContext: number
  maxSymbol: number
  /** The quality that each symbol stands for. */
  qualities: Uint8Array
  historyMask: number
  historyBitsPerSymbol: number
  historyShift: number
  selectorShift: number
  /** What each symbol adds to the history. */
  historyTable: Int32Array
  /** What the number of qualities that are left adds to the context. */
  positionTable: Int32Array
  /** What the number of changes so far adds to the context. */
  changesTable: Int32Array
  /** The length of every record, once it is known, if `HAS_FIXED_LENGTH` is set. */
  fixedLength?: number
}

/** Reads a table of rising values. It is stored as how often each value occurs, and those counts as runs in turn. */
function readTable(input: ByteStream, size: number): Int32Array {
  const counts: number[] = []
  let total = 0
  let previous = -1
  while (total < size) {
    if (input.EOF()) throw corrupt('a block of qualities ends inside its parameters')
    const count = input.ReadByte()
    const copies = count === previous ? 1 + input.ReadByte() : 1
    for (let copy = 0; copy < copies; copy++) counts.push(count)
    total += copies * count
    previous = count
  }
  const table = new Int32Array(size)
  let filled = 0
  let value = 0
  for (const count of counts) {
    table.fill(value, filled, filled + count)
    filled += count
    if (count < LONGEST_RUN) value++
  }
  return table
}

function readHalfBytes(input: ByteStream): [high: number, low: number] {
  const byte = input.ReadByte()
  return [byte >> 4, byte & 0xf]
}

function readParameters(input: ByteStream): Parameters {
  const firstContext = input.ReadUint16()
  const flags = input.ReadByte()
  const maxSymbol = input.ReadByte()
  const [historyBits, historyBitsPerSymbol] = readHalfBytes(input)
  const [historyShift, selectorShift] = readHalfBytes(input)
  const [positionShift, changesShift] = readHalfBytes(input)
  const identity = Int32Array.from({ length: BYTE_VALUES }, (_, value) => value)
  const tableIf = (flag: number, size: number): Int32Array =>
    flags & flag ? readTable(input, size) : new Int32Array(size)
  const qualities = flags & HAS_QUALITY_MAP ? input.ReadData(maxSymbol) : Uint8Array.from(identity)
  const historyTable = historyBits > 0 && flags & HAS_HISTORY_TABLE ? readTable(input, BYTE_VALUES) : identity
  const positionTable = tableIf(HAS_POSITION_TABLE, POSITION_TABLE_SIZE).map(value => value << positionShift)
  const changesTable = tableIf(HAS_CHANGES_TABLE, BYTE_VALUES).map(value => value << changesShift)
  return {
    flags,
    firstContext,
    maxSymbol,
    qualities,
    historyMask: (1 << historyBits) - 1,
    historyBitsPerSymbol,
    historyShift,
    selectorShift,
    historyTable,
    positionTable,
    changesTable,
  }
}

class QualityDecoder {
  private readonly input: ByteStream
  private readonly coder: RangeCoder
  private readonly hasReversedRecords: boolean
  private readonly parameterSets: Parameters[]
  /** The index of the parameters for each selector. Without it, the selector is that index. */
  private readonly selectorTable: Int32Array | undefined
  private readonly symbolCount: number
  /** By context. Most contexts never occur, so each model is made on first use. */
  private readonly qualityModels = new Array<ByteModel | undefined>(CONTEXT_MASK + 1).fill(undefined)
  private readonly lengthModels = Array.from({ length: LENGTH_BYTES }, () => new ByteModel(BYTE_VALUES))
  private readonly selectorModel: ByteModel | undefined
  private readonly reversedModel = new ByteModel(2)
  private readonly duplicateModel = new ByteModel(2)

  constructor(input: ByteStream) {
    const version = input.ReadByte()
    if (version !== VERSION) throw unsupported(`version ${version} of the fqzcomp codec`)
    const flags = input.ReadByte()
    const setCount = flags & HAS_SEVERAL_PARAMETER_SETS ? input.ReadByte() : 1
    let maxSelector = setCount > 1 ? setCount : 0
    if (flags & HAS_SELECTOR_TABLE) {
      maxSelector = input.ReadByte()
      this.selectorTable = readTable(input, BYTE_VALUES)
    }
    this.selectorModel = maxSelector > 0 ? new ByteModel(maxSelector + 1) : undefined
    this.hasReversedRecords = (flags & HAS_REVERSED_RECORDS) !== 0
    this.parameterSets = Array.from({ length: setCount }, () => readParameters(input))
    this.symbolCount = 1 + Math.max(...this.parameterSets.map(({ maxSymbol }) => maxSymbol))
    this.input = input
    this.coder = new RangeCoder(input)
    this.coder.RangeStartDecode(input)
  }

  decodeAll(output: Uint8Array): void {
    const reversedRecords: Uint8Array[] = []
    const hasSelectors = (this.parameterSets[0].flags & SELECTOR_IS_CONTEXT) !== 0
    let start = 0
    while (start < output.length) {
      const selector = hasSelectors && this.selectorModel ? this.next(this.selectorModel) : 0
      const parameters = this.parameterSets[this.selectorTable?.[selector] ?? selector]
      const length = this.nextLength(parameters)
      if (!(length > 0 && start + length <= output.length)) throw corrupt('a block of qualities has a wrong length')
      const record = output.subarray(start, start + length)
      if (this.hasReversedRecords && this.next(this.reversedModel)) reversedRecords.push(record)
      const isDuplicate = parameters.flags & HAS_DUPLICATES && this.next(this.duplicateModel)
      if (isDuplicate) output.copyWithin(start, start - length, start)
      else this.decodeRecord(record, parameters, selector)
      start += length
    }
    // A duplicate repeats the record before it as that was stored, so nothing is reversed until the end.
    for (const record of reversedRecords) record.reverse()
  }

  private next(model: ByteModel): number {
    return model.ModelDecode(this.input, this.coder)
  }

  private nextLength(parameters: Parameters): number {
    if (parameters.fixedLength !== undefined) return parameters.fixedLength
    let length = 0
    for (const [i, model] of this.lengthModels.entries()) length |= this.next(model) << (8 * i)
    if (parameters.flags & HAS_FIXED_LENGTH) parameters.fixedLength = length
    return length
  }

  private decodeRecord(record: Uint8Array, parameters: Parameters, selector: number): void {
    const { qualities, historyTable, positionTable, changesTable } = parameters
    const { historyMask, historyBitsPerSymbol, historyShift } = parameters
    const { qualityModels } = this
    const selectorPart = selector << parameters.selectorShift
    let context = parameters.firstContext
    let history = 0
    let changes = 0
    let previousSymbol = 0
    for (let i = 0; i < record.length; i++) {
      const model = qualityModels[context] ?? this.addModel(context)
      const symbol = this.next(model)
      record[i] = qualities[symbol]
      history = ((history << historyBitsPerSymbol) + historyTable[symbol]) & historyMask
      const positionPart = positionTable[Math.min(record.length - i, POSITION_TABLE_SIZE - 1)]
      const changesPart = changesTable[Math.min(changes, BYTE_VALUES - 1)]
      context = ((history << historyShift) + positionPart + changesPart + selectorPart) & CONTEXT_MASK
      if (symbol !== previousSymbol) changes++
      previousSymbol = symbol
    }
  }

  private addModel(context: number): ByteModel {
    const model = new ByteModel(this.symbolCount)
    this.qualityModels[context] = model
    return model
  }
}

/** Decompresses a block of qualities. */
export function decodeFqzcomp(stored: Uint8Array): Uint8Array {
  const input = new ByteStream(stored)
  const output = new Uint8Array(input.ReadUint7())
  new QualityDecoder(input).decodeAll(output)
  return output
}
