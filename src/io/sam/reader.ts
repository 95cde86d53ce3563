import { ByteWriter } from '../../core/byte-writer.ts'
import { type Chunks, decodeText } from '../../core/bytes.ts'
import { DAMAGED, hasCode, locate, ModstreamError, quote } from '../../core/errors.ts'
import { LIMITS, MAX_POSITION, tooLarge } from '../../core/limits.ts'
import type { ParsedHeader } from '../bam/header.ts'
import type { Origin, Read } from '../bam/read.ts'
import { RecordSplitter } from '../bam/records.ts'
import { type Contig, Header } from '../genome/header.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { LineSplitter, linesOf } from '../text/lines.ts'
import { invalid } from './fields.ts'
import { SamEncoder } from './record.ts'

const AT_SIGN = '@'.charCodeAt(0)

function contigOf(line: string): Contig {
  const name = /\tSN:([^\t]+)/.exec(line)?.[1]
  const digits = /\tLN:\+?(\d+) *(\t|$)/.exec(line)?.[1]
  if (name === undefined || digits === undefined) throw invalid('an @SQ line needs a name (SN) and a length (LN)')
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
  const texts: string[] = []
  const contigs: Contig[] = []
  const names = new Set<string>()
  let size = 0
  const parsed = (): ParsedHeader => ({ header: new Header(contigs, () => texts.join('')), size })
  try {
    for await (const lines of linesOf(content, splitter)) {
      for (const line of lines) {
        if (line.length > 0 && line[0] !== AT_SIGN) return parsed()
        size = splitter.consumed
        if (size > LIMITS.headerBytes) throw tooLarge('the header', LIMITS.headerBytes)
        const text = decodeText(line)
        if (text !== '') texts.push(`${text}\n`)
        if (!text.startsWith('@SQ\t')) continue
        const contig = contigOf(text)
        if (names.has(contig.name)) throw invalid(`the header lists the contig ${quote(contig.name)} twice`)
        names.add(contig.name)
        contigs.push(contig)
      }
    }
  } catch (error) {
    throw locate(error, { file, place: `line ${splitter.number}` })
  }
  return parsed()
}

/** Turns SAM text, its header included, into reads: `RecordSplitter`'s counterpart. */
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

  get place(): string {
    return `line ${this.lines.number}`
  }

  push(chunk: Uint8Array): Read[] {
    return this.encode(this.lines.push(chunk))
  }

  finish(): Read[] {
    try {
      return this.encode(this.lines.finish())
    } catch (error) {
      if (!hasCode(error, 'corrupt')) throw error
      throw new ModstreamError(
        'truncated',
        `the last line has no end and ${error.problem}, so the file was cut short`,
        { remedy: DAMAGED },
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
