import { ByteWriter } from '../core/byte-writer.ts'
import { concat, decodeText, encodeText } from '../core/bytes.ts'
import { locate, ModstreamError, quote } from '../core/errors.ts'
import { refuseUnknown } from '../core/known-options.ts'
import { MB, tooLarge } from '../core/limits.ts'
import { stringTag, type Tags, unalignedRead } from './bam/edit.ts'
import { PAIRED, READ1, READ2 } from './bam/flags.ts'
import type { Origin, Read } from './bam/read.ts'
import { type ReadBatches, ReadStream } from './bam/stream.ts'
import { Header } from './genome/header.ts'
import { EVERYTHING } from './genome/span.ts'
import type { Runtime } from './runtime.ts'
import { MAX_NAME } from './sam/record.ts'
import { encodeTag } from './sam/tag.ts'
import { MAX_QUALITY, PHRED_ZERO } from './sam/write.ts'
import { type Input, openSource } from './source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from './source/options.ts'
import type { PeekableSource } from './source/peekable.ts'
import { LineSplitter, linesOf } from './text/lines.ts'
import { textOf } from './text/read.ts'

export interface FastqOptions extends InputOptions {
  /** The file of second mates. The reads of both files are then marked as paired. */
  mates?: Input
  /** Each read is followed by its mate. */
  interleaved?: boolean
}

const MAX_LINE = 64 * MB
const PLUS = 43
const [FIRST, SECOND] = [PAIRED | READ1, PAIRED | READ2]
const FORM = 'A FASTQ record is four lines: @name, the bases, +, and the qualities.'
const TAG = /^[A-Za-z][A-Za-z0-9]:[AifZHB]:/
const bytesMatching = (pattern: RegExp): Uint8Array =>
  Uint8Array.from({ length: 256 }, (_, byte) => Number(pattern.test(String.fromCharCode(byte))))
const IS_BASE = bytesMatching(/[ACGTUNRYKMSWBDHV.]/i)
/** What masking programs write in a base's place. samtools reads these as N. */
const IS_MASK = bytesMatching(/[X*-]/i)

const corrupt = (problem: string): Error => new ModstreamError('corrupt', problem, { remedy: FORM })

/** The SAM tags of a comment, as dorado and `samtools fastq -T` write them. Of MinKNOW's words, the barcode is kept. */
function tagsIn(comment: string): Tags {
  const tags: Tags = new Map()
  const barcode = / barcode=(barcode\d+)/.exec(comment)?.[1]
  if (barcode) tags.set('BC', stringTag(barcode))
  for (const word of comment.split(comment.includes('\t') ? '\t' : ' ').filter(each => TAG.test(each))) {
    const [out, bytes] = [new ByteWriter(word.length + 16), encodeText(word)]
    encodeTag(out, bytes, 0, bytes.length)
    tags.set(word.slice(0, 2), out.bytes.subarray(2, out.length))
  }
  return tags
}

interface FastqRecord {
  head: string
  letters: Uint8Array
  /** The qualities, as characters. */
  text: Uint8Array
}

/** Gathers lines into records. Bases may be wrapped over several lines, and then their qualities may be too. */
class RecordParser {
  private expects: 'head' | 'bases' | 'qualities' = 'head'
  private head = ''
  private baseLines: Uint8Array[] = []
  private qualityLines: Uint8Array[] = []
  private missingQualities = 0

  get isInsideRecord(): boolean {
    return this.expects !== 'head'
  }

  /** Returns the record that this line completes, if any. */
  push(line: Uint8Array): FastqRecord | undefined {
    if (this.expects === 'qualities') return this.addQualities(line)
    if (this.expects === 'bases') this.addBases(line)
    else this.begin(decodeText(line).trim())
    return undefined
  }

  private begin(head: string): void {
    if (head === '') return
    if (head[0] === '>') throw corrupt('this is FASTA, which has no qualities')
    if (head[0] !== '@') throw corrupt(`${quote(head)} does not start a record`)
    this.head = head
    this.baseLines = []
    this.qualityLines = []
    this.missingQualities = 0
    this.expects = 'bases'
  }

  private addBases(line: Uint8Array): void {
    if (this.baseLines.length > 0) {
      if (line[0] === PLUS) {
        this.expects = 'qualities'
        return
      }
      const isWrapped = line.length > 0 && line.every(byte => IS_BASE[byte] || IS_MASK[byte])
      if (!isWrapped) throw corrupt('the line after the bases of a record is not +')
    }
    this.baseLines.push(line)
    this.missingQualities += line.length
    if (this.missingQualities > MAX_LINE) throw tooLarge('a read', MAX_LINE)
  }

  private addQualities(line: Uint8Array): FastqRecord | undefined {
    this.qualityLines.push(line)
    this.missingQualities -= line.length
    if (this.missingQualities > 0 && this.qualityLines.length < this.baseLines.length) return undefined
    this.expects = 'head'
    return { head: this.head, letters: concat(this.baseLines), text: concat(this.qualityLines) }
  }
}

function readOf({ head, letters, text }: FastqRecord, flag: number, origin: Origin, source: PeekableSource): Read {
  const [word] = head.slice(1).split(/\s/, 1)
  const name = flag ? word.replace(/\/[12]$/, '') : word
  if (!/^[!-~]+$/.test(name) || name.length > MAX_NAME)
    throw corrupt(`a read name must be 1 to ${MAX_NAME} plain characters`)
  if (text.length !== letters.length)
    throw corrupt(`${quote(name)} has ${letters.length} bases, but ${text.length} qualities`)
  const qualities = new Uint8Array(text.length)
  for (let at = 0; at < text.length; at++) {
    qualities[at] = text[at] - PHRED_ZERO
    if (qualities[at] > MAX_QUALITY) throw corrupt(`${quote(name)} has a character that is no quality`)
    if (IS_BASE[letters[at]]) continue
    if (!IS_MASK[letters[at]]) throw corrupt(`${quote(name)} has a character that is no base`)
    source.warn('mask', `${quote(name)} has X, * or - among its bases. All such are read as N.`)
  }
  return unalignedRead({ name, letters, qualities, tags: tagsIn(head.slice(1 + word.length)), flag }, origin)
}

async function* batchesIn(
  runtime: Runtime,
  input: Input,
  options: InputOptions,
  flags: readonly number[],
): ReadBatches {
  const source = await openSource(input, runtime, { ...options, readsAll: true })
  const origin = { file: source.name, header: new Header([], () => ''), region: EVERYTHING }
  const splitter = new LineSplitter(MAX_LINE)
  const parser = new RecordParser()
  let count = 0
  try {
    if ((await source.peek()).length === 0) return
    for await (const lines of linesOf(await textOf(source, runtime), splitter)) {
      const reads: Read[] = []
      for (const line of lines) {
        const record = parser.push(line)
        if (record) reads.push(readOf(record, flags[count++ % flags.length], origin, source))
      }
      if (reads.length > 0) yield reads
    }
    if (parser.isInsideRecord)
      throw new ModstreamError('truncated', 'the file ends inside a record', { remedy: 'Copy it again.' })
  } catch (error) {
    throw locate(error, { file: source.name, place: splitter.number > 0 ? `line ${splitter.number}` : undefined })
  } finally {
    await source.close()
  }
}

/** Always from the stream that is behind, so that mates come close together. */
async function* inStep(streams: readonly ReadBatches[]): ReadBatches {
  const sides = streams.map(stream => ({ rest: stream[Symbol.asyncIterator](), count: 0 }))
  try {
    for (
      let [side] = sides;
      side.count < Infinity;
      [side] = sides.sort((a, b) => Number(a.count > b.count) - Number(a.count < b.count))
    ) {
      const next = await side.rest.next()
      side.count += next.done ? Infinity : next.value.length
      if (!next.done) yield next.value
    }
  } finally {
    for (const { rest } of sides) await rest.return?.()
  }
}

export function readFastqWith(runtime: Runtime, input: Input, given: FastqOptions = {}): ReadStream {
  refuseUnknown(given, { ...INPUT_OPTIONS, mates: true, interleaved: true }, 'readFastq')
  const { mates, interleaved, ...options } = given
  return new ReadStream(() =>
    mates === undefined
      ? batchesIn(runtime, input, options, interleaved ? [FIRST, SECOND] : [0])
      : inStep([batchesIn(runtime, input, options, [FIRST]), batchesIn(runtime, mates, options, [SECOND])]),
  )
}
