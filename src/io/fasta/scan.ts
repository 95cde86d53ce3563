import { ByteWriter } from '../../core/byte-writer.ts'
import { type Chunks, decodeText } from '../../core/bytes.ts'
import { ModstreamError, quote } from '../../core/errors.ts'
import { LIMITS } from '../../core/limits.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { CR, LF } from '../text/lines.ts'
import { type Layouts, PIECE_BASES, type ScannedLayout } from './layout.ts'

// The kinds of byte in a sequence line. A base is 1 and a space is 0, so adding up kinds counts bases without a branch.
const SPACE = 0
const BASE = 1
const OTHER = 2

/** DOS's end-of-file mark, and the bytes of byte-order marks (in files joined by cat) and of no-break spaces. */
const IGNORED_BYTES = [0x1a, 0xef, 0xbb, 0xbf, 0xc2]

/** The kind of each of the 256 bytes. */
const BYTE_KINDS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte)
  if (/[A-Za-z*.-]/.test(character)) return BASE
  return /\s/.test(character) || IGNORED_BYTES.includes(byte) ? SPACE : OTHER
})

/** Removes the white space from sequence lines. Returns undefined if they contain anything but bases and spaces. */
export function basesIn(text: Uint8Array): Uint8Array | undefined {
  const bases = new Uint8Array(text.length)
  let count = 0
  let kindsSeen = SPACE
  for (let index = 0; index < text.length; index++) {
    const byte = text[index]
    // Every byte is copied, but only a base advances `count`, so the next byte overwrites any other.
    bases[count] = byte
    count += BYTE_KINDS[byte] & BASE
    kindsSeen |= BYTE_KINDS[byte]
  }
  return kindsSeen > BASE ? undefined : bases.subarray(0, count)
}

/** Finds the sequences of a FASTA file that has no index, without keeping their bases in memory. */
class Scanner {
  readonly layouts: Layouts = new Map()
  private state: 'bases' | 'title' | 'comment' = 'bases'
  private readonly title = new ByteWriter()
  private name = ''
  private current: ScannedLayout | undefined
  /** The file offset of the chunk that is being scanned. */
  private chunkOffset = 0
  private readonly onRepeatedName: (name: string) => void

  constructor(onRepeatedName: (name: string) => void) {
    this.onRepeatedName = onRepeatedName
  }

  push(chunk: Uint8Array): void {
    let index = 0
    while (index < chunk.length) {
      index = this.state === 'bases' ? this.countBases(chunk, index) : this.skipToLineEnd(chunk, index)
    }
    this.chunkOffset += chunk.length
  }

  finish(): void {
    if (this.state === 'title') this.beginSequence()
    this.addCheckpoint(0)
  }

  /** Counts bases up to the next title or comment, or for one piece. Returns where it stopped. */
  private countBases(chunk: Uint8Array, from: number): number {
    const end = Math.min(chunk.length, from + PIECE_BASES)
    let count = 0
    let index = from
    for (; index < end; index++) {
      const kind = BYTE_KINDS[chunk[index]]
      if (kind === OTHER) break
      count += kind
    }
    const { current } = this
    if (current) current.length += count
    else if (count > 0) throw notFasta('there is text before the first > line')
    if (index < end) return this.beginLine(chunk, index)
    if (current) {
      const lastCheckpoint = current.checkpoints[current.checkpoints.length - 2]
      if (current.length - lastCheckpoint >= PIECE_BASES) this.addCheckpoint(index)
    }
    return index
  }

  /** Handles a byte that is neither a base nor a space, and so must start a title or a comment. */
  private beginLine(chunk: Uint8Array, index: number): number {
    const character = String.fromCharCode(chunk[index])
    if (character === '>') {
      this.state = 'title'
    } else if (character === ';' || character === '#') {
      this.state = 'comment'
    } else if (!this.current) {
      throw notFasta('it does not start with a > line')
    } else {
      throw new ModstreamError('corrupt', `${quote(character)} is not a base`, {
        place: `sequence ${quote(this.name)}, after base ${this.current.length}`,
        remedy: 'Sequence lines may hold only letters.',
      })
    }
    this.addCheckpoint(index)
    return index + 1
  }

  /** Moves to the end of a title or comment line, keeping the text of a title. Returns where it stopped. */
  private skipToLineEnd(chunk: Uint8Array, from: number): number {
    let index = from
    while (index < chunk.length && chunk[index] !== LF && chunk[index] !== CR) index++
    if (this.state === 'title' && this.title.length < LIMITS.contigNameBytes) {
      this.title.append(chunk.subarray(from, index))
    }
    if (index === chunk.length) return index
    if (this.state === 'title') this.beginSequence()
    this.state = 'bases'
    this.addCheckpoint(index)
    return index
  }

  private beginSequence(): void {
    this.name = decodeText(this.title.take()).trim().split(/\s/, 1)[0]
    if (this.name === '') throw notFasta(`sequence ${this.layouts.size + 1} has no name`)
    this.current = { length: 0, checkpoints: [] }
    if (this.layouts.has(this.name)) this.onRepeatedName(this.name)
    else this.layouts.set(this.name, this.current)
  }

  private addCheckpoint(index: number): void {
    this.current?.checkpoints.push(this.current.length, this.chunkOffset + index)
  }
}

function notFasta(evidence: string): ModstreamError {
  return new ModstreamError('wrong-format', `this is not a FASTA file: ${evidence}`, {
    remedy: 'Give the reference that the reads were aligned to.',
  })
}

/** Reads a whole FASTA once and returns where each of its sequences is. This stands in for a .fai. */
export async function scanFasta(content: Chunks, source: Pick<PeekableSource, 'warn'>): Promise<Layouts> {
  const scanner = new Scanner(name =>
    source.warn(
      'repeated name',
      `two sequences are named ${quote(name)}. Of those that share a name (the first word of the > line), only the first is used, as in samtools.`,
    ),
  )
  for await (const chunk of content) scanner.push(chunk)
  scanner.finish()
  if (scanner.layouts.size > 0) return scanner.layouts
  throw new ModstreamError('empty', 'the FASTA file has no sequences', { remedy: 'Copy or make it again.' })
}
