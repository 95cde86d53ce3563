import { ByteWriter } from '../core/byte-writer.ts'
import { concat, decodeText, encodeText } from '../core/bytes.ts'
import { locate, ModstreamError, quote } from '../core/errors.ts'
import { MB, tooLarge } from '../core/limits.ts'
import { checkOptionNames } from '../core/schema.ts'
import { stringTag, type Tags, unalignedRead } from './bam/edit.ts'
import { PAIRED, READ1, READ2 } from './bam/flags.ts'
import type { Origin, Read } from './bam/read.ts'
import { type ReadBatches, ReadStream } from './bam/stream.ts'
import { Header } from './genome/header.ts'
import { EVERYTHING } from './genome/span.ts'
import type { Runtime } from './runtime.ts'
import { MAX_READ_NAME_LENGTH } from './sam/record.ts'
import { encodeTag } from './sam/tag.ts'
import { MAX_QUALITY, PHRED_ZERO } from './sam/write.ts'
import { type Input, openSource } from './source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from './source/options.ts'
import type { PeekableSource } from './source/peekable.ts'
import { LineSplitter, linesOf } from './text/lines.ts'
import { textOf } from './text/read.ts'

/** Options of `readFastq`. */
export interface FastqOptions extends InputOptions {
  /** The file of second mates. The reads of both files are then marked as paired. */
  mates?: Input
  /** Set this if each read in the file is followed by its mate. */
  interleaved?: boolean
}

const MAX_LINE_BYTES = 64 * MB
const PLUS = '+'.charCodeAt(0)
const FIRST_MATE = PAIRED | READ1
const SECOND_MATE = PAIRED | READ2
const UNPAIRED = 0
const FORMAT_ADVICE = 'A FASTQ record is four lines: @name, the bases, +, and the qualities.'
const TAG = /^[A-Za-z][A-Za-z0-9]:[AifZHB]:/

/** A table with 1 for each byte that matches the pattern, and 0 for the others. */
const bytesMatching = (pattern: RegExp): Uint8Array =>
  Uint8Array.from({ length: 256 }, (_, byte) => Number(pattern.test(String.fromCharCode(byte))))
const IS_BASE = bytesMatching(/[ACGTUNRYKMSWBDHV.]/i)
/** What masking programs write in a base's place. samtools reads these as N. */
const IS_MASK = bytesMatching(/[X*-]/i)

const corrupt = (problem: string): Error => new ModstreamError('corrupt', problem, { remedy: FORMAT_ADVICE })

/**
 * Parses the SAM tags in the comment after a read's name, as dorado and `samtools fastq -T` write them. Of MinKNOW's
 * key=value words, only the barcode is kept.
 */
function parseComment(comment: string): Tags {
  const tags: Tags = new Map()
  const barcode = / barcode=(barcode\d+)/.exec(comment)?.[1]
  if (barcode) tags.set('BC', stringTag(barcode))
  const words = comment.split(comment.includes('\t') ? '\t' : ' ')
  for (const word of words) {
    if (!TAG.test(word)) continue
    const out = new ByteWriter(word.length + 16)
    const bytes = encodeText(word)
    encodeTag(out, bytes, 0, bytes.length)
    // The first two characters are the tag's name. Its type and value follow.
    tags.set(word.slice(0, 2), out.bytes.subarray(2, out.length))
  }
  return tags
}

interface FastqRecord {
  /** The first line, with its `@`. */
  title: string
  letters: Uint8Array
  /** The qualities, as characters. */
  qualityText: Uint8Array
}

/** Gathers lines into records. Bases may be wrapped over several lines, and then their qualities may be too. */
class RecordParser {
  private expects: 'title' | 'bases' | 'qualities' = 'title'
  private title = ''
  private baseLines: Uint8Array[] = []
  private qualityLines: Uint8Array[] = []
  private missingQualities = 0

  get isInsideRecord(): boolean {
    return this.expects !== 'title'
  }

  /** Returns the record that this line completes, if any. */
  push(line: Uint8Array): FastqRecord | undefined {
    if (this.expects === 'qualities') return this.addQualities(line)
    if (this.expects === 'bases') this.addBases(line)
    else this.begin(decodeText(line).trim())
    return undefined
  }

  private begin(title: string): void {
    if (title === '') return
    if (title[0] === '>') throw corrupt('this is FASTA, which has no qualities')
    if (title[0] !== '@') throw corrupt(`${quote(title)} does not start a record`)
    this.title = title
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
    if (this.missingQualities > MAX_LINE_BYTES) throw tooLarge('a read', MAX_LINE_BYTES)
  }

  private addQualities(line: Uint8Array): FastqRecord | undefined {
    this.qualityLines.push(line)
    this.missingQualities -= line.length
    if (this.missingQualities > 0 && this.qualityLines.length < this.baseLines.length) return undefined
    this.expects = 'title'
    return { title: this.title, letters: concat(this.baseLines), qualityText: concat(this.qualityLines) }
  }
}

/** Checks a record, and converts it to an unaligned read with this SAM flag. */
function toRead(
  { title, letters, qualityText }: FastqRecord,
  flag: number,
  origin: Origin,
  source: PeekableSource,
): Read {
  const [word] = title.slice(1).split(/\s/, 1)
  // Mates must have the same name, so /1 and /2 are removed.
  const name = flag ? word.replace(/\/[12]$/, '') : word
  if (!/^[!-~]+$/.test(name) || name.length > MAX_READ_NAME_LENGTH) {
    throw corrupt(`a read name must be 1 to ${MAX_READ_NAME_LENGTH} plain characters`)
  }
  if (qualityText.length !== letters.length) {
    throw corrupt(`${quote(name)} has ${letters.length} bases, but ${qualityText.length} qualities`)
  }
  const qualities = new Uint8Array(qualityText.length)
  for (let i = 0; i < qualityText.length; i++) {
    qualities[i] = qualityText[i] - PHRED_ZERO
    if (qualities[i] > MAX_QUALITY) throw corrupt(`${quote(name)} has a character that is no quality`)
    if (IS_BASE[letters[i]]) continue
    if (!IS_MASK[letters[i]]) throw corrupt(`${quote(name)} has a character that is no base`)
    source.warn('mask', `${quote(name)} has X, * or - among its bases. All such are read as N.`)
  }
  return unalignedRead({ name, letters, qualities, tags: parseComment(title.slice(1 + word.length)), flag }, origin)
}

/** Reads one FASTQ file. Its reads get the SAM flags in `flags` in turn. */
async function* readBatches(
  runtime: Runtime,
  input: Input,
  options: InputOptions,
  flags: readonly number[],
): ReadBatches {
  const source = await openSource(input, runtime, { ...options, readsAll: true })
  const origin = { file: source.name, header: new Header([], () => ''), region: EVERYTHING }
  const splitter = new LineSplitter(MAX_LINE_BYTES)
  const parser = new RecordParser()
  let count = 0
  try {
    if ((await source.peek()).length === 0) return
    for await (const lines of linesOf(await textOf(source, runtime), splitter)) {
      const reads: Read[] = []
      for (const line of lines) {
        const record = parser.push(line)
        if (!record) continue
        reads.push(toRead(record, flags[count % flags.length], origin, source))
        count++
      }
      if (reads.length > 0) yield reads
    }
    if (parser.isInsideRecord) {
      throw new ModstreamError('truncated', 'the file ends inside a record', { remedy: 'Copy it again.' })
    }
  } catch (error) {
    throw locate(error, { file: source.name, place: splitter.number > 0 ? `line ${splitter.number}` : undefined })
  } finally {
    await source.close()
  }
}

/** Merges streams, always taking a batch from the one that has given the fewest reads, so that mates stay close together. */
async function* interleave(streams: readonly ReadBatches[]): ReadBatches {
  const inputs = streams.map(stream => ({ batches: stream[Symbol.asyncIterator](), readCount: 0 }))
  const unfinished = [...inputs]
  try {
    while (unfinished.length > 0) {
      unfinished.sort((a, b) => a.readCount - b.readCount)
      const input = unfinished[0]
      const next = await input.batches.next()
      if (next.done) {
        unfinished.shift()
      } else {
        input.readCount += next.value.length
        yield next.value
      }
    }
  } finally {
    for (const { batches } of inputs) await batches.return?.()
  }
}

/** Reads a FASTQ file, or a pair of them, as unaligned reads. This is `readFastq`, for any runtime. */
export function readFastqWith(runtime: Runtime, input: Input, fastqOptions: FastqOptions = {}): ReadStream {
  checkOptionNames(fastqOptions, { ...INPUT_OPTIONS, mates: true, interleaved: true }, 'readFastq')
  const { mates, interleaved, ...options } = fastqOptions
  return new ReadStream(() => {
    if (mates === undefined) {
      return readBatches(runtime, input, options, interleaved ? [FIRST_MATE, SECOND_MATE] : [UNPAIRED])
    }
    const firstMates = readBatches(runtime, input, options, [FIRST_MATE])
    const secondMates = readBatches(runtime, mates, options, [SECOND_MATE])
    return interleave([firstMates, secondMates])
  })
}
