// Text files, as people save them: gzipped or not, in UTF-8, UTF-16 or Windows-1252, and with any line ends.
// Start with `readLines` here. encoding.ts decodes a file, lines.ts splits it into lines, and fields.ts into columns.
// For output, row-buffer.ts prints rows quickly, and spreadsheet.ts escapes cells.

import { type Chunks, decodeText } from '../../core/bytes.ts'
import { isUtf8 } from '../../core/code-page.ts'
import { locate, ModstreamError, messageOf, quote } from '../../core/errors.ts'
import { LIMITS } from '../../core/limits.ts'
import type { Runtime } from '../runtime.ts'
import { closingAfter } from '../source/open.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { decodeContent, detectFileEncoding } from './encoding.ts'
import { CR, LF, LineSplitter, linesOf } from './lines.ts'

/** Zero-width spaces, byte-order marks and Ctrl-Z. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: DOS programs end a file with Ctrl-Z
const INVISIBLE = /[\u200b\ufeff\x1a]/g

/** Old Mac programs, and Excel on a Mac, end lines with CR alone. The first chunk with a line end decides. */
async function* convertBareCrToLf(chunks: Chunks): Chunks {
  let usesBareCr: boolean | undefined
  for await (const chunk of chunks) {
    if (usesBareCr === undefined && chunk.includes(LF)) usesBareCr = false
    if (usesBareCr === undefined && chunk.subarray(0, -1).includes(CR)) usesBareCr = true
    yield usesBareCr ? chunk.map(byte => (byte === CR ? LF : byte)) : chunk
  }
}

/** Returns a text file's content as UTF-8, whichever way it is compressed and encoded. */
export async function textOf(source: PeekableSource, runtime: Runtime): Promise<Chunks> {
  return convertBareCrToLf(decodeContent(source.read(0), await detectFileEncoding(source, runtime), runtime))
}

/** Decodes and trims a line. Returns undefined for a blank line or a `#` comment. Throws for binary data. */
export function contentOfLine(bytes: Uint8Array): string | undefined {
  if (bytes.includes(0)) {
    throw new ModstreamError('wrong-format', 'this is not a text file', {
      remedy: 'If it is a spreadsheet, save it as CSV or tab-separated text.',
    })
  }
  const line = decodeText(bytes).replace(INVISIBLE, '')
  const trimmed = line.trim()
  if (trimmed === '' || trimmed.startsWith('#')) return undefined
  // A leading tab stays, since it may be an empty first column.
  return line[0] === '\t' ? line.trimEnd() : trimmed
}

/**
 * Says what is wrong with a line that is not UTF-8. A file does not name its code page, so the message shows how the
 * text was read.
 */
export function codePageProblem(bytes: Uint8Array): { kind: string; message: string } | undefined {
  if (isUtf8(bytes)) return undefined
  const fields = decodeText(bytes).split(/[\t,;]/)
  const garbled = fields.find(field => field.includes('\ufffd'))
  if (garbled !== undefined) {
    const message = `the text is neither UTF-8 nor Windows-1252, so ${quote(garbled)} is garbled. Save the file as UTF-8`
    return { kind: 'unknown code page', message }
  }
  const example = fields.find(field => /\P{ASCII}/u.test(field)) ?? ''
  const message = `the text is not UTF-8, and is read as Windows-1252: ${quote(example)}. If that is wrong, save the file as UTF-8`
  return { kind: 'code page', message }
}

/** Warns if a line is not UTF-8. */
export function warnOfCodePage(source: PeekableSource, bytes: Uint8Array, lineNumber: number): void {
  const problem = codePageProblem(bytes)
  if (problem) source.warn(problem.kind, `${problem.message}.`, `line ${lineNumber}`)
}

/**
 * Reads a text input line by line, and closes the source. `onLine` is called with each trimmed line, except blank
 * lines and `#` comments. The file's name and the line number are added to any error that it throws.
 */
export function readLines(
  source: PeekableSource,
  runtime: Runtime,
  onLine: (line: string, number: number, bytes: Uint8Array) => void,
): Promise<void> {
  const splitter = new LineSplitter(LIMITS.textLineBytes)
  return closingAfter(source, async () => {
    try {
      for await (const lines of linesOf(await textOf(source, runtime), splitter)) {
        for (const bytes of lines) {
          const line = contentOfLine(bytes)
          if (line === undefined) continue
          warnOfCodePage(source, bytes, splitter.number)
          onLine(line, splitter.number, bytes)
        }
      }
    } catch (error) {
      throw locate(error, { file: source.name, place: splitter.number > 0 ? `line ${splitter.number}` : undefined })
    }
  })
}

/** Reads a JSON file, in any encoding that `readLines` accepts, and closes the source. */
export async function readJson(source: PeekableSource, runtime: Runtime): Promise<unknown> {
  const lines: string[] = []
  await readLines(source, runtime, line => lines.push(line))
  try {
    return JSON.parse(lines.join('\n'))
  } catch (error) {
    const problem =
      lines.length === 0 ? 'the file is empty' : `this is not valid JSON (${messageOf(error).replace(/\s+/g, ' ')})`
    throw new ModstreamError('corrupt', problem, {
      file: source.name,
      remedy: 'Look for a comma, a comment or curly quotes that JSON does not allow.',
    })
  }
}
