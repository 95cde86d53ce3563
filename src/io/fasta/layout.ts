import { firstIndex } from '../../core/arrays.ts'
import { ModstreamError, quote } from '../../core/errors.ts'
import type { Runtime } from '../runtime.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { readLines } from '../text/read.ts'

export const REINDEX_ADVICE = 'Index the FASTA again (samtools faidx), or delete the .fai: none is needed.'

/** Sequences are read, and kept in memory, in pieces of about this many bases. */
export const PIECE_BASES = 2 ** 14

/** Where a sequence is in the file, according to a .fai. All of its lines but the last have the same length. */
export interface RegularLayout {
  /** The number of bases. */
  length: number
  /** The file offset of the first base. */
  offset: number
  lineBases: number
  /** The bytes in a line, including its line end. */
  lineBytes: number
}

/** Where a sequence is in the file, as found by scanning it. Its lines may have any lengths. */
export interface ScannedLayout {
  /** The number of bases. */
  length: number
  /** Pairs of a position in the sequence and its file offset, in one flat list. */
  checkpoints: number[]
}

export type Layout = RegularLayout | ScannedLayout
/** The layout of each sequence, by name and in file order. */
export type Layouts = Map<string, Layout>

/** A part of a sequence that is read at once: bases [start, end), stored in bytes [byteStart, byteEnd) of the file. */
export interface Piece {
  start: number
  end: number
  byteStart: number
  byteEnd: number
}

/** The offset in the file of one of a sequence's bases. */
export const fileOffsetOfBase = ({ offset, lineBases, lineBytes }: RegularLayout, base: number): number =>
  offset + Math.floor(base / lineBases) * lineBytes + (base % lineBases)

/** Returns the piece of a sequence that contains a 0-based position. */
export function pieceAt(layout: Layout, position: number): Piece {
  if ('checkpoints' in layout) {
    const { checkpoints } = layout
    const nextPair = 2 * firstIndex(checkpoints.length / 2, i => checkpoints[2 * i] > position)
    const pair = nextPair - 2
    return {
      start: checkpoints[pair],
      end: checkpoints[nextPair],
      byteStart: checkpoints[pair + 1],
      byteEnd: checkpoints[nextPair + 1],
    }
  }
  const start = position - (position % PIECE_BASES)
  const end = Math.min(layout.length, start + PIECE_BASES)
  return { start, end, byteStart: fileOffsetOfBase(layout, start), byteEnd: fileOffsetOfBase(layout, end - 1) + 1 }
}

/** Parses a .fai, as `samtools faidx` writes it, and closes the source. */
export async function readFai(source: PeekableSource, runtime: Runtime): Promise<Layouts> {
  const layouts: Layouts = new Map()
  await readLines(source, runtime, line => {
    const [name, ...numbers] = line.split('\t')
    const [length, offset, lineBases, lineBytes] = numbers.map(Number)
    const areCounts = [length, offset, lineBases, lineBytes].every(value => Number.isSafeInteger(value) && value >= 0)
    if (!areCounts || lineBytes < lineBases || (lineBases === 0 && length > 0)) {
      throw new ModstreamError('bad-index', `${quote(line)} is not a line of a FASTA index`, { remedy: REINDEX_ADVICE })
    }
    layouts.set(name, { length, offset, lineBases, lineBytes })
  })
  return layouts
}
