import { ByteWriter } from '../../core/byte-writer.ts'
import { type Chunks, decodeText } from '../../core/bytes.ts'
import { ModstreamError, quote } from '../../core/errors.ts'
import { LIMITS } from '../../core/limits.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { CR, LF } from '../text/lines.ts'
import { type Layouts, PIECE_BASES, type ScannedLayout } from './layout.ts'

const BASE = 1
const SPACE = 0
const OTHER = 2

/** What each byte is among a sequence's lines. */
const BYTE_KINDS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte)
  if (/[A-Za-z*.-]/.test(character)) return BASE
  // With the white space go DOS's end-of-file mark, and the byte-order marks of files joined by cat.
  return /\s/.test(character) || [0x1a, 0xef, 0xbb, 0xbf, 0xc2].includes(byte) ? SPACE : OTHER
})

/** Sequence lines without their white space, or undefined if they hold anything else. */
export function basesIn(text: Uint8Array): Uint8Array | undefined {
  const bases = new Uint8Array(text.length)
  let count = 0
  let kinds = SPACE
  for (let at = 0; at < text.length; at++) {
    const byte = text[at]
    bases[count] = byte
    count += BYTE_KINDS[byte] & BASE
    kinds |= BYTE_KINDS[byte]
  }
  return kinds > BASE ? undefined : bases.subarray(0, count)
}

/** Finds the sequences of a FASTA file that has no index, holding none of their bases. */
class Scanner {
  readonly layouts: Layouts = new Map()
  private state: 'bases' | 'title' | 'comment' = 'bases'
  private readonly title = new ByteWriter()
  private name = ''
  private current: ScannedLayout | undefined
  /** Of the chunk being scanned. */
  private offset = 0
  private readonly onRepeatedName: (name: string) => void

  constructor(onRepeatedName: (name: string) => void) {
    this.onRepeatedName = onRepeatedName
  }

  push(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length; ) at = this.state === 'bases' ? this.bases(chunk, at) : this.line(chunk, at)
    this.offset += chunk.length
  }

  finish(): void {
    if (this.state === 'title') this.begin()
    this.mark(0)
  }

  private bases(chunk: Uint8Array, from: number): number {
    const end = Math.min(chunk.length, from + PIECE_BASES)
    let count = 0
    let at = from
    for (; at < end; at++) {
      const kind = BYTE_KINDS[chunk[at]]
      if (kind === OTHER) break
      count += kind
    }
    const { current } = this
    if (current) current.length += count
    else if (count > 0) throw notFasta('there is text before the first > line')
    if (at < end) return this.beginLine(chunk, at)
    if (current && current.length - current.marks[current.marks.length - 2] >= PIECE_BASES) this.mark(at)
    return at
  }

  private beginLine(chunk: Uint8Array, at: number): number {
    const character = String.fromCharCode(chunk[at])
    if (character === '>') this.state = 'title'
    else if (character === ';' || character === '#') this.state = 'comment'
    else if (!this.current) throw notFasta('it does not start with a > line')
    else {
      throw new ModstreamError('corrupt', `${quote(character)} is not a base`, {
        place: `sequence ${quote(this.name)}, after base ${this.current.length}`,
        remedy: 'Sequence lines may hold only letters.',
      })
    }
    this.mark(at)
    return at + 1
  }

  private line(chunk: Uint8Array, from: number): number {
    let at = from
    while (at < chunk.length && chunk[at] !== LF && chunk[at] !== CR) at++
    if (this.state === 'title' && this.title.length < LIMITS.contigNameBytes)
      this.title.append(chunk.subarray(from, at))
    if (at === chunk.length) return at
    if (this.state === 'title') this.begin()
    this.state = 'bases'
    this.mark(at)
    return at
  }

  private begin(): void {
    this.name = decodeText(this.title.take()).trim().split(/\s/, 1)[0]
    if (this.name === '') throw notFasta(`sequence ${this.layouts.size + 1} has no name`)
    this.current = { length: 0, marks: [] }
    if (this.layouts.has(this.name)) this.onRepeatedName(this.name)
    else this.layouts.set(this.name, this.current)
  }

  private mark(at: number): void {
    this.current?.marks.push(this.current.length, this.offset + at)
  }
}

function notFasta(evidence: string): ModstreamError {
  return new ModstreamError('wrong-format', `this is not a FASTA file: ${evidence}`, {
    remedy: 'Give the reference that the reads were aligned to.',
  })
}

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
