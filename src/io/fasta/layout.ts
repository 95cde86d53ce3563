import { firstIndex } from '../../core/arrays.ts'
import { ModstreamError, quote } from '../../core/errors.ts'
import type { Runtime } from '../runtime.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { readLines } from '../text/read.ts'

export const REFAIDX = 'Index the FASTA again (samtools faidx), or delete the .fai: none is needed.'

/** Sequences are read, and kept in memory, in pieces of about this many bases. */
export const PIECE_BASES = 2 ** 14

/** Where a sequence lies, as a .fai says. */
export interface RegularLayout {
  length: number
  offset: number
  lineBases: number
  lineBytes: number
}

/** Where a sequence lies, as a scan found: base, byte offset, base, byte offset... Lines may be of any length. */
export interface ScannedLayout {
  length: number
  marks: number[]
}

export type Layout = RegularLayout | ScannedLayout
export type Layouts = Map<string, Layout>

/** Bases [start, end) of a sequence are the first that stand in bytes [byteStart, byteEnd). */
export interface Piece {
  start: number
  end: number
  byteStart: number
  byteEnd: number
}

/** The offset in the file of one of a sequence's bases. */
export const byteOf = ({ offset, lineBases, lineBytes }: RegularLayout, base: number): number =>
  offset + Math.floor(base / lineBases) * lineBytes + (base % lineBases)

export function pieceAt(layout: Layout, position: number): Piece {
  if ('marks' in layout) {
    const { marks } = layout
    const at = 2 * firstIndex(marks.length / 2, i => marks[2 * i] > position)
    return { start: marks[at - 2], end: marks[at], byteStart: marks[at - 1], byteEnd: marks[at + 1] }
  }
  const start = position - (position % PIECE_BASES)
  const end = Math.min(layout.length, start + PIECE_BASES)
  return { start, end, byteStart: byteOf(layout, start), byteEnd: byteOf(layout, end - 1) + 1 }
}

export async function readFai(source: PeekableSource, runtime: Runtime): Promise<Layouts> {
  const layouts: Layouts = new Map()
  await readLines(source, runtime, line => {
    const [name, ...numbers] = line.split('\t')
    const [length, offset, lineBases, lineBytes] = numbers.map(Number)
    const sound = [length, offset, lineBases, lineBytes].every(value => Number.isSafeInteger(value) && value >= 0)
    if (!sound || lineBytes < lineBases || (lineBases === 0 && length > 0)) {
      throw new ModstreamError('bad-index', `${quote(line)} is not a line of a FASTA index`, { remedy: REFAIDX })
    }
    layouts.set(name, { length, offset, lineBases, lineBytes })
  })
  return layouts
}
