import { stringTag, type Tags, unalignedRead } from './bam/edit.ts'
import { PAIRED, READ1, READ2 } from './bam/flags.ts'
import type { Origin, Read } from './bam/read.ts'
import { type ReadBatches, ReadStream } from './bam/stream.ts'
import { ByteWriter } from './byte-writer.ts'
import { decodeText, encodeText } from './bytes.ts'
import { locate, ModstreamError, quote } from './errors.ts'
import { Header } from './genome/header.ts'
import { EVERYTHING } from './genome/span.ts'
import { refuseUnknown } from './known-options.ts'
import { MB } from './limits.ts'
import type { Runtime } from './runtime.ts'
import { MAX_NAME } from './sam/record.ts'
import { encodeTag } from './sam/tag.ts'
import { MAX_QUALITY, PHRED_ZERO } from './sam/write.ts'
import { type Input, openSource } from './source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from './source/options.ts'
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
const IS_BASE = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(/[ACGTUNRYKMSWBDHV.]/i.test(String.fromCharCode(byte))),
)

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

function readOf(head: string, letters: Uint8Array, text: Uint8Array, flag: number, origin: Origin): Read {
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
    if (!IS_BASE[letters[at]]) throw corrupt(`${quote(name)} has a character that is no base`)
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
  let [step, head, letters]: [number, string, Uint8Array] = [0, '', new Uint8Array(0)]
  let count = 0
  try {
    if ((await source.peek()).length === 0) return
    for await (const lines of linesOf(await textOf(source, runtime), splitter)) {
      const reads: Read[] = []
      for (const line of lines) {
        if (step === 0) {
          head = decodeText(line).trim()
          if (head === '') continue
          if (head[0] !== '@')
            throw corrupt(
              head[0] === '>' ? 'this is FASTA, which has no qualities' : `${quote(head)} does not start a record`,
            )
        } else if (step === 1) letters = line
        else if (step === 3) reads.push(readOf(head, letters, line, flags[count++ % flags.length], origin))
        else if (line[0] !== PLUS) throw corrupt('the third line of a record is not +')
        step = (step + 1) % 4
      }
      if (reads.length > 0) yield reads
    }
    if (step > 0) throw new ModstreamError('truncated', 'the file ends inside a record', { remedy: 'Copy it again.' })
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
