import { type Chunks, decodeText } from '../bytes.ts'
import { locate, ModstreamError } from '../errors.ts'
import { LIMITS } from '../limits.ts'
import type { Runtime } from '../runtime.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { unwrap, wrappingOf } from './encoding.ts'
import { CR, LF, LineSplitter, linesOf } from './lines.ts'

// biome-ignore lint/suspicious/noControlCharactersInRegex: DOS programs end a file with Ctrl-Z
const INVISIBLE = /[\u200b\ufeff\x1a]/g

/** Old Mac programs, and Excel there, end lines with CR alone. */
async function* withoutBareCr(chunks: Chunks): Chunks {
  let bare: boolean | undefined
  for await (const chunk of chunks) {
    if (bare === undefined && chunk.includes(LF)) bare = false
    if (bare === undefined && chunk.subarray(0, -1).includes(CR)) bare = true
    yield bare ? chunk.map(byte => (byte === CR ? LF : byte)) : chunk
  }
}

/**
 * The one reader for small text inputs, as people save them: gzipped or not, UTF-8 or UTF-16, any line ends.
 * `onLine` gets each line trimmed, but for blank and `#` lines; what it throws gains the file and line number.
 */
export async function readLines(
  source: PeekableSource,
  runtime: Runtime,
  onLine: (line: string, number: number) => void,
): Promise<void> {
  const splitter = new LineSplitter(LIMITS.textLineBytes)
  try {
    const content = unwrap(source.read(0), await wrappingOf(source, runtime), runtime)
    for await (const lines of linesOf(withoutBareCr(content), splitter)) {
      for (const bytes of lines) {
        if (bytes.includes(0)) {
          throw new ModstreamError('wrong-format', 'this is not a text file', {
            remedy: 'If it is a spreadsheet, save it as tab-separated text.',
          })
        }
        const line = decodeText(bytes).replace(INVISIBLE, '').trim()
        if (line !== '' && !line.startsWith('#')) onLine(line, splitter.number)
      }
    }
  } catch (error) {
    throw locate(error, { file: source.name, place: splitter.number > 0 ? `line ${splitter.number}` : undefined })
  }
}
