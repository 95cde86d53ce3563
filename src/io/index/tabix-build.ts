// Builds the tabix index of a bgzipped BED file: a TBI, or a CSI where positions are too large for that. The layouts
// are those of the tabix and CSI specifications. tabix-regions.ts reads a file through such an index.

import { firstIndex } from '../../core/arrays.ts'
import { ByteWriter } from '../../core/byte-writer.ts'
import { asUint8Array, concat, decodeText, NO_BYTES, startsWith } from '../../core/bytes.ts'
import { ModstreamError, quote } from '../../core/errors.ts'
import { KB, LIMITS, MAX_POSITION, tooLarge } from '../../core/limits.ts'
import { writeUint64 } from '../../core/little-endian.ts'
import { blocksIn, inflatedSize } from '../bgzf/block.ts'
import { type VirtualOffset, virtualOffset } from '../bgzf/range.ts'
import { CR, LF } from '../text/lines.ts'
import { BAI_BINNING, binOf, binStart, binWidth, CSI_BINNING, firstBin, pseudoBinOf } from './bins.ts'

/** The tabix index of a bgzipped BED file. */
export interface BedIndex {
  /** Also the ending of the index's file name. */
  format: 'tbi' | 'csi'
  bytes: Uint8Array
}

const MAX_TBI_POSITION = binWidth(BAI_BINNING, 0)
const WINDOW_SHIFT = BAI_BINNING.minShift
/** Chunks of one bin with no more text than this between them are listed as one. */
const MAX_CHUNK_GAP = 32 * KB

/** tabix's flag for positions that are 0-based, with the end not included. */
const ZERO_BASED = 0x10000
/** The columns of the contig, the start and the end, counted from 1. */
const BED_COLUMNS = [1, 2, 3]
const COMMENT = '#'.charCodeAt(0)
const BYTE_ORDER_MARK = '\xef\xbb\xbf'
const TAB = 9
const ZERO = 48

/** A line of column names, or one of UCSC's lines of settings. */
const HEADING = /^(track|browser)\b|^[^\t]*\t[^\t\d]+\t[^\t\d]+(\t|$)/
const BED_ADVICE = 'Only a file whose first three tab-separated columns are contig, start and end can be indexed.'
const SORT_ADVICE = 'Sort the rows with sort -k1,1 -k2,2n, and compress them with bgzip.'

/** What the index will say about one contig. Offsets are in the uncompressed text until the index is written. */
class ContigRows {
  readonly name: Uint8Array
  /** The chunks of each bin, as start, end, start, end... */
  readonly bins = new Map<number, number[]>()
  /** The linear index: for each window of 16 kb, the offset of the first row that reaches it. */
  readonly windows: number[] = []
  textStart = 0
  textEnd = 0
  rows = 0
  lastStart = 0
  private lastFirstWindow = -1
  private lastLastWindow = -1
  private lastChunks: number[] = []

  constructor(name: Uint8Array) {
    this.name = name
  }

  add(start: number, end: number, textStart: number, textEnd: number): void {
    if (this.rows === 0) this.textStart = textStart
    this.textEnd = textEnd
    this.rows++
    this.lastStart = start
    const firstWindow = start >> WINDOW_SHIFT
    const lastWindow = (end - 1) >> WINDOW_SHIFT
    // Nearly every row of a pileup lies in the same window as the row before it.
    if (firstWindow === this.lastFirstWindow && lastWindow === this.lastLastWindow) {
      this.lastChunks[this.lastChunks.length - 1] = textEnd
      return
    }
    // Rows are filed under the bins of a CSI, since only the last row shows whether a TBI can hold them all.
    const bin = binOf(start, end, CSI_BINNING)
    const chunks = this.bins.get(bin) ?? []
    if (chunks.length > 0 && textStart - chunks[chunks.length - 1] <= MAX_CHUNK_GAP) chunks[chunks.length - 1] = textEnd
    else chunks.push(textStart, textEnd)
    this.bins.set(bin, chunks)
    while (this.windows.length <= lastWindow) this.windows.push(textStart)
    this.lastFirstWindow = firstWindow
    this.lastLastWindow = lastWindow
    this.lastChunks = chunks
  }
}

/** The number that a CSI's bin has in a TBI, which lacks the CSI's top level. */
function tbiBinOf(csiBin: number): number {
  let level = CSI_BINNING.depth
  while (csiBin < firstBin(level)) level--
  return firstBin(level - 1) + csiBin - firstBin(level)
}

/**
 * Takes a BED file's text and its compressed blocks, each in order, and gives its index. The two need not keep in step,
 * so a file can be indexed while it is written.
 */
export class TabixBuilder {
  /** The number of rows so far. */
  rows = 0
  /** The 1-based number of the line that was read last. */
  line = 0
  private readonly contigs: ContigRows[] = []
  private readonly contigNames = new Set<string>()
  private contig = new ContigRows(NO_BYTES)
  /** How many lines at the top tabix must skip, because not all of them start with `#`. */
  private headingLines = 0
  private largestEnd = 0
  private unfinishedLine: Uint8Array[] = []
  private textBytes = 0
  /** Where the next field of the current line starts. */
  private cursor = 0
  /** For each block that holds text, and for the end of the last: the offsets in the text and in the file. */
  private readonly blockTextOffsets = [0]
  private readonly blockFileOffsets = [0]
  private fileBytes = 0

  /** Takes the next piece of text, which is not kept. Throws if a row is not BED, or is out of order. */
  addText(piece: Uint8Array): void {
    const bytes = asUint8Array(piece)
    let lineStart = 0
    for (let newline = bytes.indexOf(LF); newline >= 0; newline = bytes.indexOf(LF, lineStart)) {
      if (this.unfinishedLine.length > 0) this.finishLine(bytes.subarray(0, newline + 1))
      else this.addLine(bytes, lineStart, newline + 1)
      lineStart = newline + 1
    }
    if (lineStart === bytes.length) return
    this.unfinishedLine.push(bytes.slice(lineStart))
    const unfinishedBytes = this.unfinishedLine.reduce((sum, part) => sum + part.length, 0)
    if (unfinishedBytes > LIMITS.textLineBytes) throw tooLarge(`line ${this.line + 1}`, LIMITS.textLineBytes)
  }

  /** Takes the next whole blocks of the compressed file. */
  addBlocks(blocks: Uint8Array): void {
    const { blockTextOffsets, blockFileOffsets } = this
    for (const [start, end] of blocksIn(blocks)) {
      const size = inflatedSize(blocks, end)
      if (size === 0) continue
      const last = blockTextOffsets.length - 1
      // Empty blocks may lie between the previous block of text and this one.
      blockFileOffsets[last] = this.fileBytes + start
      blockFileOffsets.push(this.fileBytes + end)
      blockTextOffsets.push(blockTextOffsets[last] + size)
    }
    this.fileBytes += blocks.length
  }

  /** The index, whose bytes must still be bgzipped. It is a CSI if `csi` is set or a TBI cannot hold the positions. */
  finish(csi = false): BedIndex {
    if (this.unfinishedLine.length > 0) this.finishLine(NO_BYTES)
    const format = csi || this.largestEnd > MAX_TBI_POSITION ? 'csi' : 'tbi'
    const description = this.description()
    const out = new ByteWriter()
    if (format === 'csi') {
      out.text('CSI\x01')
      out.int32(CSI_BINNING.minShift)
      out.int32(CSI_BINNING.depth)
      out.int32(description.length)
      out.append(description)
      out.int32(this.contigs.length)
    } else {
      out.text('TBI\x01')
      out.int32(this.contigs.length)
      out.append(description)
    }
    for (const contig of this.contigs) this.writeContig(out, contig, format)
    const rowsWithoutPosition = 0n
    writeUint64(out, rowsWithoutPosition)
    return { format, bytes: out.take() }
  }

  private finishLine(lastPart: Uint8Array): void {
    const line = concat([...this.unfinishedLine, lastPart])
    this.unfinishedLine = []
    this.addLine(line, 0, line.length)
  }

  /** Takes the line in bytes[from, to), which includes its line end. */
  private addLine(bytes: Uint8Array, from: number, to: number): void {
    const textStart = this.textBytes
    this.textBytes += to - from
    this.line++
    if (bytes[from] === COMMENT) return
    const { name } = this.contig
    let isSameContig = true
    let nameEnd = from
    while (nameEnd < to && bytes[nameEnd] !== TAB) {
      if (bytes[nameEnd] !== name[nameEnd - from]) isSameContig = false
      nameEnd++
    }
    this.cursor = nameEnd + 1
    const start = this.nextPosition(bytes, to)
    const end = this.nextPosition(bytes, to)
    if (start < 0 || end < 0 || nameEnd === from) {
      this.addOtherLine(decodeText(bytes, from, to).trimEnd())
      return
    }
    if (!isSameContig || nameEnd - from !== name.length) this.startContig(bytes.slice(from, nameEnd))
    this.checkRow(start, end)
    // An interval without bases is filed under the base that follows it.
    const indexedEnd = Math.max(end, start + 1)
    this.contig.add(start, indexedEnd, textStart, this.textBytes)
    this.largestEnd = Math.max(this.largestEnd, indexedEnd)
    this.rows++
  }

  /** Parses the field at the cursor, and moves to the next. Returns -1 unless the field is a number in plain digits. */
  private nextPosition(bytes: Uint8Array, lineEnd: number): number {
    const from = this.cursor
    let offset = from
    let value = 0
    for (; offset < lineEnd; offset++) {
      const byte = bytes[offset]
      if (byte === TAB || byte === LF || byte === CR) break
      if (byte < ZERO || byte > ZERO + 9) return -1
      value = 10 * value + byte - ZERO
    }
    this.cursor = offset + 1
    return offset > from ? value : -1
  }

  /** Takes a line that is neither a row nor a comment. */
  private addOtherLine(line: string): void {
    if (line === '') return
    if (this.rows > 0 || !HEADING.test(line)) {
      throw new ModstreamError('wrong-format', `${quote(line)} is not a row of BED`, { remedy: BED_ADVICE })
    }
    this.headingLines = this.line
  }

  private startContig(nameBytes: Uint8Array): void {
    const name = decodeText(nameBytes)
    if (startsWith(nameBytes, BYTE_ORDER_MARK)) {
      throw new ModstreamError('wrong-format', "a byte-order mark would become part of the contig's name", {
        remedy: 'Save the file as UTF-8 without one.',
      })
    }
    if (this.contigNames.has(name)) {
      throw new ModstreamError('unsorted', `the rows of ${quote(name)} are not all together`, { remedy: SORT_ADVICE })
    }
    this.contigNames.add(name)
    this.contig = new ContigRows(nameBytes)
    this.contigs.push(this.contig)
  }

  private checkRow(start: number, end: number): void {
    const { lastStart } = this.contig
    if (start < lastStart) {
      throw new ModstreamError('unsorted', `a row at ${start} follows one at ${lastStart}`, { remedy: SORT_ADVICE })
    }
    if (end < start) {
      throw new ModstreamError('corrupt', `the row ends at ${end}, before its start at ${start}`, {
        remedy: BED_ADVICE,
      })
    }
    if (end > MAX_POSITION) {
      throw new ModstreamError('out-of-range', `the row ends at ${end}, above the limit of ${MAX_POSITION}`)
    }
  }

  /** The part of the index that says how the lines are read, and names the contigs. */
  private description(): Uint8Array {
    const out = new ByteWriter()
    const nameBytes = this.contigs.reduce((sum, { name }) => sum + name.length + 1, 0)
    for (const value of [ZERO_BASED, ...BED_COLUMNS, COMMENT, this.headingLines, nameBytes]) out.int32(value)
    for (const { name } of this.contigs) {
      out.append(name)
      out.byte(0)
    }
    return out.take()
  }

  /** The end of one block is given as the start of the next, as htslib gives it. */
  private virtualOffsetOf(textOffset: number): VirtualOffset {
    const { blockTextOffsets, blockFileOffsets } = this
    const block = firstIndex(blockTextOffsets.length, i => blockTextOffsets[i] > textOffset) - 1
    return virtualOffset(blockFileOffsets[block], textOffset - blockTextOffsets[block])
  }

  private writeContig(out: ByteWriter, contig: ContigRows, format: BedIndex['format']): void {
    const isCsi = format === 'csi'
    const writeOffset = (textOffset: number): void => writeUint64(out, this.virtualOffsetOf(textOffset))
    out.int32(contig.bins.size + 1)
    for (const [bin, chunks] of contig.bins) {
      out.int32(isCsi ? bin : tbiBinOf(bin))
      // A CSI has no linear index. Instead each bin has the entry of its first window.
      if (isCsi) writeOffset(contig.windows[binStart(CSI_BINNING, bin) >> WINDOW_SHIFT])
      out.int32(chunks.length / 2)
      for (const textOffset of chunks) writeOffset(textOffset)
    }

    // The pseudo-bin has two pairs of numbers: where the contig's rows lie, and how many there are.
    out.int32(pseudoBinOf(isCsi ? CSI_BINNING : BAI_BINNING))
    if (isCsi) writeUint64(out, 0n)
    out.int32(2)
    writeOffset(contig.textStart)
    writeOffset(contig.textEnd)
    writeUint64(out, contig.rows)
    writeUint64(out, 0n)

    if (isCsi) return
    out.int32(contig.windows.length)
    for (const textOffset of contig.windows) writeOffset(textOffset)
  }
}
