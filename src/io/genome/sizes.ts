import { ModstreamError, quote } from '../../core/errors.ts'
import type { Runtime } from '../runtime.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { isEmptySheetLine, parseWholeNumber, separatorOf, splitFields } from '../text/fields.ts'
import { readLines } from '../text/read.ts'
import type { Contig } from './header.ts'

const FORMAT_ADVICE = "Each line has a contig's name and its length, as in a .fai."
const LENGTH_TITLE = /^\p{L}*[ _]?(size|length|len)$/iu

/** Reads the names and lengths of contigs from a sizes file or a .fai, in its order, and closes the source. */
export async function readContigSizes(source: PeekableSource, runtime: Runtime): Promise<Contig[]> {
  const lengths = new Map<string, number>()
  await readLines(source, runtime, line => {
    if (isEmptySheetLine(line)) return
    const [name, lengthText] = splitFields(line.trim(), separatorOf(line.trim()))
    if (lengthText === undefined || name.startsWith('>')) {
      throw new ModstreamError('wrong-format', `${quote(line)} is not a name and a length`, { remedy: FORMAT_ADVICE })
    }
    if (lengths.size === 0 && LENGTH_TITLE.test(lengthText)) return
    const length = parseWholeNumber(lengthText, 'length', FORMAT_ADVICE)
    if ((lengths.get(name) ?? length) !== length) {
      throw new ModstreamError('corrupt', `the contig ${quote(name)} has two lengths`, { remedy: FORMAT_ADVICE })
    }
    lengths.set(name, length)
  })
  if (lengths.size === 0) {
    throw new ModstreamError('empty', 'the file lists no contig', { file: source.name, remedy: FORMAT_ADVICE })
  }
  return Array.from(lengths, ([name, length]) => ({ name, length }))
}
