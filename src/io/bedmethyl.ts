// Reads a bedMethyl file quickly, as rows of integers. An unusual row is left to bedmethyl-row.ts.

import { growKeepingContents } from '../core/arrays.ts'
import { asUint8Array, type Chunks, concat, encodeText } from '../core/bytes.ts'
import { locate, ModstreamError } from '../core/errors.ts'
import { LIMITS, tooLarge } from '../core/limits.ts'
import { Stream } from '../core/stream.ts'
import {
  COLUMNS,
  CONTIG_COLUMN,
  FIRST_SPACED_COLUMN,
  LABEL_COLUMN,
  MODIFIED_COLUMN,
  parseFurtherCount,
  parseRow,
  type SiteCounts,
  START_COLUMN,
  STRAND_COLUMN,
  splitRow,
  VALID_COLUMN,
  warnOfExtraColumns,
} from './bedmethyl-row.ts'
import type { Runtime } from './runtime.ts'
import type { PeekableSource } from './source/peekable.ts'
import { CR, LF } from './text/lines.ts'
import { contentOfLine, textOf, warnOfCodePage } from './text/read.ts'

/** The error for a bedMethyl file without a single row. */
export function emptyBedMethylError(file: string): ModstreamError {
  const remedy = 'Check that the pileup that made it finished.'
  return new ModstreamError('empty', 'the file has no sites', { file, remedy })
}

/**
 * A row is stored as `size` integers, and these are their offsets. The contig and the label are indexes into the
 * batch's lists, and the strand is an index into `+-.`.
 */
export const COUNTS_ROW = { contig: 0, start: 1, strand: 2, label: 3, valid: 4, modified: 5, size: 6 } as const
const STRANDS = '+-.'

/** Parsed rows. `rows` is overwritten by the next batch. The two lists only grow, so their indexes stay valid. */
export interface CountsBatch {
  rows: Int32Array
  contigs: readonly string[]
  labels: readonly string[]
}

const TAB = 9
const SPACE = 32
const ZERO = 48
/** For each byte, its index in `STRANDS`, or -1. */
const STRAND_INDEXES = Int8Array.from({ length: 256 }, (_, byte) => STRANDS.indexOf(String.fromCharCode(byte)))
/** A number with this many digits always fits in 32 bits. */
const MAX_DIGITS = 9
const MAX_RECENT_NAMES = 16
/** Where each field of the current line ends. */
const fieldEnds = new Int32Array(COLUMNS + 1)

/** Parses a column of the current line. Returns -1 unless it is 1 to `MAX_DIGITS` digits and nothing else. */
function parseDigits(bytes: Uint8Array, column: number): number {
  const start = fieldEnds[column - 1] + 1
  const end = fieldEnds[column]
  if (end <= start || end - start > MAX_DIGITS) return -1
  let value = 0
  for (let offset = start; offset < end; offset++) {
    const digit = bytes[offset] - ZERO
    if (digit < 0 || digit > 9) return -1
    value = 10 * value + digit
  }
  return value
}

/** Whether bytes[from, to) are the same as `expected`. */
function matches(expected: Uint8Array, bytes: Uint8Array, from: number, to: number): boolean {
  if (expected.length !== to - from) return false
  for (let i = 0; i < expected.length; i++) {
    if (expected[i] !== bytes[from + i]) return false
  }
  return true
}

/** Gives each name an id. The most recent names can be looked up by their bytes, without making a string. */
class NameTable {
  readonly all: string[] = []
  private readonly ids = new Map<string, number>()
  private readonly recent: { bytes: Uint8Array; id: number }[] = []

  /** Returns the id of the name in bytes[from, to), or -1 if it is not one of the recent names. */
  find(bytes: Uint8Array, from: number, to: number): number {
    for (const entry of this.recent) {
      if (matches(entry.bytes, bytes, from, to)) return entry.id
    }
    return -1
  }

  /** Returns a name's id, adding the name if it is new, and makes it a recent name. */
  idOf(name: string): number {
    let id = this.ids.get(name)
    if (id === undefined) {
      id = this.all.length
      this.all.push(name)
      this.ids.set(name, id)
    }
    if (!this.recent.some(entry => entry.id === id)) {
      this.recent.unshift({ bytes: encodeText(name), id })
      if (this.recent.length > MAX_RECENT_NAMES) this.recent.pop()
    }
    return id
  }
}

/**
 * Parses lines into rows of integers. A pileup may have a row for most bases of a genome, so an ordinary row is parsed
 * straight from its bytes. Only an unusual row, or one with a new name, is decoded to a string.
 */
class RowParser {
  readonly contigs = new NameTable()
  readonly labels = new NameTable()
  line = 0
  private rows: Int32Array = new Int32Array(0)
  private length = 0
  private readonly source: PeekableSource
  /** How many of `FURTHER_COUNTS` follow the other fields of each row. */
  private readonly furtherCounts: number

  constructor(source: PeekableSource, furtherCounts = 0) {
    this.source = source
    this.furtherCounts = furtherCounts
  }

  /** Parses whole lines. `bytes` must be empty or end with LF. */
  parse(bytes: Uint8Array): void {
    let lineStart = 0
    while (lineStart < bytes.length) {
      let offset = lineStart
      let column = 0
      for (; ; offset++) {
        const byte = bytes[offset]
        if (byte > SPACE) continue
        if (byte === LF) break
        const isSeparator = byte === TAB || (byte === SPACE && column >= FIRST_SPACED_COLUMN)
        if (isSeparator && column < COLUMNS) {
          fieldEnds[column] = offset
          column++
        }
      }
      fieldEnds[column] = offset > lineStart && bytes[offset - 1] === CR ? offset - 1 : offset
      this.line++
      const wasAdded = column === COLUMNS - 1 && this.tryAddFast(bytes, lineStart)
      if (!wasAdded) this.addSlowly(bytes.subarray(lineStart, offset))
      lineStart = offset + 1
    }
  }

  /** Returns the rows parsed since the last call. Their memory is reused for the next rows. */
  takeBatch(): CountsBatch {
    const rows = this.rows.subarray(0, this.length)
    this.length = 0
    return { rows, contigs: this.contigs.all, labels: this.labels.all }
  }

  /** Adds the current line from its bytes. Returns false if any of its fields needs the full parser. */
  private tryAddFast(bytes: Uint8Array, lineStart: number): boolean {
    const contig = this.contigs.find(bytes, lineStart, fieldEnds[CONTIG_COLUMN])
    const label = this.labels.find(bytes, fieldEnds[LABEL_COLUMN - 1] + 1, fieldEnds[LABEL_COLUMN])
    const strandStart = fieldEnds[STRAND_COLUMN - 1] + 1
    const strand = fieldEnds[STRAND_COLUMN] === strandStart + 1 ? STRAND_INDEXES[bytes[strandStart]] : -1
    const start = parseDigits(bytes, START_COLUMN)
    const valid = parseDigits(bytes, VALID_COLUMN)
    const modified = parseDigits(bytes, MODIFIED_COLUMN)
    if (contig < 0 || label < 0 || strand < 0 || start < 0 || modified < 0 || modified > valid) return false
    const row = this.add(contig, start, strand, label, valid, modified)
    for (let index = 0; index < this.furtherCounts; index++) {
      const count = parseDigits(bytes, MODIFIED_COLUMN + 1 + index)
      if (count < 0) {
        this.length = row
        return false
      }
      this.rows[row + COUNTS_ROW.size + index] = count
    }
    return true
  }

  private readonly onExtraColumns = (): void => warnOfExtraColumns(this.source, this.line)

  private addSlowly(bytes: Uint8Array): void {
    const line = contentOfLine(bytes)
    const fields = line === undefined ? undefined : splitRow(line, this.onExtraColumns)
    if (!fields) return
    warnOfCodePage(this.source, bytes, this.line)
    const { contig, start, strand, label, valid, modified } = parseRow(fields)
    const contigId = this.contigs.idOf(contig)
    const row = this.add(contigId, start, STRANDS.indexOf(strand), this.labels.idOf(label), valid, modified)
    for (let index = 0; index < this.furtherCounts; index++) {
      this.rows[row + COUNTS_ROW.size + index] = parseFurtherCount(fields, index)
    }
  }

  /** Returns where the new row starts. Its further counts are left for the caller to fill. */
  private add(contig: number, start: number, strand: number, label: number, valid: number, modified: number): number {
    const offset = this.length
    this.length += COUNTS_ROW.size + this.furtherCounts
    if (this.length > this.rows.length) this.rows = growKeepingContents(this.rows, this.length)
    const { rows } = this
    rows[offset + COUNTS_ROW.contig] = contig
    rows[offset + COUNTS_ROW.start] = start
    rows[offset + COUNTS_ROW.strand] = strand
    rows[offset + COUNTS_ROW.label] = label
    rows[offset + COUNTS_ROW.valid] = valid
    rows[offset + COUNTS_ROW.modified] = modified
    return offset
  }
}

/** Cuts text into pieces of whole lines, each ending with LF. A list of pieces is given for each chunk. */
async function* wholeLines(chunks: Chunks, parser: RowParser): AsyncIterable<Uint8Array[]> {
  let unfinishedLine: Uint8Array[] = []
  for await (const chunk of chunks) {
    const firstLineEnd = chunk.indexOf(LF) + 1
    const lastLineEnd = chunk.lastIndexOf(LF) + 1
    if (firstLineEnd > 0) {
      // Only the line that began in an earlier chunk is copied.
      const firstLine = concat([...unfinishedLine, asUint8Array(chunk.subarray(0, firstLineEnd))])
      unfinishedLine = []
      yield [firstLine, asUint8Array(chunk.subarray(firstLineEnd, lastLineEnd))]
    }
    unfinishedLine.push(chunk.subarray(lastLineEnd))
    const unfinishedBytes = unfinishedLine.reduce((sum, piece) => sum + piece.length, 0)
    if (unfinishedBytes > LIMITS.textLineBytes) throw tooLarge(`line ${parser.line + 1}`, LIMITS.textLineBytes)
  }
  const hasLastLine = unfinishedLine.some(piece => piece.length > 0)
  yield hasLastLine ? [concat([...unfinishedLine, Uint8Array.of(LF)])] : []
}

/**
 * Reads a bedMethyl file as batches of integer rows, which is the fastest way to read it. The first `furtherCounts` of
 * `FURTHER_COUNTS` are added to each row, which is then that much longer than `COUNTS_ROW.size`.
 */
export async function* bedMethylBatches(
  source: PeekableSource,
  runtime: Runtime,
  furtherCounts = 0,
): AsyncIterable<CountsBatch> {
  const parser = new RowParser(source, furtherCounts)
  try {
    for await (const pieces of wholeLines(await textOf(source, runtime), parser)) {
      for (const lines of pieces) parser.parse(lines)
      yield parser.takeBatch()
    }
  } catch (error) {
    throw locate(error, { file: source.name, place: parser.line > 0 ? `line ${parser.line}` : undefined })
  }
}

/**
 * Lists the contigs of a sorted bedMethyl file, in its order. This is several times as fast as reading the file: where
 * a run of lines starts and ends on one contig, only its first line is parsed. So its errors name no line.
 */
export async function bedMethylContigs(source: PeekableSource, runtime: Runtime): Promise<readonly string[]> {
  const parser = new RowParser(source)
  for await (const pieces of wholeLines(await textOf(source, runtime), parser)) {
    for (const lines of pieces) {
      const secondLineStart = lines.indexOf(LF) + 1
      const lastLineStart = lines.lastIndexOf(LF, -2) + 1
      parser.parse(lines.subarray(0, secondLineStart))
      const startsWithRow = parser.takeBatch().rows.length > 0
      const firstField = lines.subarray(0, lines.subarray(0, secondLineStart).indexOf(TAB) + 1)
      const endsAlike = matches(firstField, lines, lastLineStart, lastLineStart + firstField.length)
      if (startsWithRow && firstField.length > 0 && endsAlike) continue
      parser.parse(lines.subarray(secondLineStart))
      parser.takeBatch()
    }
  }
  return parser.contigs.all
}

/** Reads a bedMethyl file as a stream with one object for each row. */
export function bedMethylSites(source: PeekableSource, runtime: Runtime): Stream<SiteCounts> {
  return new Stream(async function* () {
    for await (const { rows, contigs, labels } of bedMethylBatches(source, runtime)) {
      yield Array.from({ length: rows.length / COUNTS_ROW.size }, (_, row): SiteCounts => {
        const offset = row * COUNTS_ROW.size
        return {
          contig: contigs[rows[offset + COUNTS_ROW.contig]],
          start: rows[offset + COUNTS_ROW.start],
          strand: STRANDS[rows[offset + COUNTS_ROW.strand]],
          label: labels[rows[offset + COUNTS_ROW.label]],
          valid: rows[offset + COUNTS_ROW.valid],
          modified: rows[offset + COUNTS_ROW.modified],
        }
      })
    }
  })
}
