// Reads and writes SAM text. A SAM line is converted to a BAM record, so the rest of the code knows only BAM's layout.
// Start here: this file parses the header and splits the text into lines. record.ts and tag.ts convert one line, and
// write.ts prints a read as SAM.

import { ByteWriter } from '../../core/byte-writer.ts'
import { type Chunks, decodeText } from '../../core/bytes.ts'
import { DAMAGED_FILE_REMEDY, hasCode, locate, ModstreamError, quote } from '../../core/errors.ts'
import { LIMITS, MAX_POSITION, tooLarge } from '../../core/limits.ts'
import type { ParsedHeader } from '../bam/header.ts'
import type { Origin, Read } from '../bam/read.ts'
import { RecordSplitter } from '../bam/records.ts'
import { type Contig, Header } from '../genome/header.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { LineSplitter, linesOf } from '../text/lines.ts'
import { invalidSam } from './fields.ts'
import { SamEncoder } from './record.ts'

const AT_SIGN = '@'.charCodeAt(0)

function parseSqLine(line: string): Contig {
  const name = /\tSN:([^\t]+)/.exec(line)?.[1]
  const digits = /\tLN:\+?(\d+) *(\t|$)/.exec(line)?.[1]
  if (name === undefined || digits === undefined) throw invalidSam('an @SQ line needs a name (SN) and a length (LN)')
  const length = Number(digits)
  if (length <= MAX_POSITION) return { name, length }
  throw new ModstreamError(
    'too-large',
    `the contig ${quote(name)} is too long: it has ${digits} bases, and the limit of BAM and of modstream is ${MAX_POSITION}`,
    { remedy: 'Split it into shorter sequences in the reference, and align the reads again.' },
  )
}

/** Parses the `@` lines at the start of SAM text, and reads no further than the line after them. */
export async function readSamHeader(content: Chunks, file: string): Promise<ParsedHeader> {
  const splitter = new LineSplitter(LIMITS.samLineBytes)
  const headerLines: string[] = []
  const contigs: Contig[] = []
  const names = new Set<string>()
  let size = 0
  const result = (): ParsedHeader => ({ header: new Header(contigs, () => headerLines.join('')), size })
  try {
    for await (const lines of linesOf(content, splitter)) {
      for (const line of lines) {
        if (line.length > 0 && line[0] !== AT_SIGN) return result()
        size = splitter.consumed
        if (size > LIMITS.headerBytes) throw tooLarge('the header', LIMITS.headerBytes)
        const text = decodeText(line)
        if (text !== '') headerLines.push(`${text}\n`)
        if (!text.startsWith('@SQ\t')) continue
        const contig = parseSqLine(text)
        if (names.has(contig.name)) throw invalidSam(`the header lists the contig ${quote(contig.name)} twice`)
        names.add(contig.name)
        contigs.push(contig)
      }
    }
  } catch (error) {
    throw locate(error, { file, place: `line ${splitter.number}` })
  }
  return result()
}

/** Turns chunks of SAM text, from the start of the file, into reads. `RecordSplitter` does the same for BAM. */
export class SamSplitter {
  private readonly lines = new LineSplitter(LIMITS.samLineBytes)
  private readonly out = new ByteWriter()
  private readonly encoder: SamEncoder
  private readonly records: RecordSplitter
  private readonly headerSize: number

  constructor(origin: Origin, headerSize: number, source: Pick<PeekableSource, 'warn'>) {
    this.encoder = new SamEncoder(origin.header, (kind, problem) => source.warn(kind, problem, this.place))
    this.records = new RecordSplitter(origin)
    this.headerSize = headerSize
  }

  /** The current line, for messages. */
  get place(): string {
    return `line ${this.lines.number}`
  }

  /** Returns the reads whose lines end in this chunk. */
  push(chunk: Uint8Array): Read[] {
    return this.encode(this.lines.push(chunk))
  }

  /** Returns the read on a last line that has no line end, if there is one. */
  finish(): Read[] {
    try {
      return this.encode(this.lines.finish())
    } catch (error) {
      if (!hasCode(error, 'corrupt')) throw error
      throw new ModstreamError(
        'truncated',
        `the last line has no end and ${error.problem}, so the file was cut short`,
        { remedy: DAMAGED_FILE_REMEDY },
      )
    }
  }

  private encode(lines: Iterable<Uint8Array>): Read[] {
    for (const line of lines) {
      if (line.length === 0 || this.lines.consumed <= this.headerSize) continue
      if (line[0] === AT_SIGN) {
        throw new ModstreamError('corrupt', 'a header line follows the reads', {
          remedy: 'Join SAM files with samtools merge, not cat.',
        })
      }
      this.encoder.encode(line, this.out)
    }
    return this.records.push(this.out.take())
  }
}
