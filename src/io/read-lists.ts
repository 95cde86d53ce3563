import { ModstreamError, quote } from '../core/errors.ts'
import { NameMap } from '../core/name-map.ts'
import type { Runtime } from './runtime.ts'
import type { PeekableSource } from './source/peekable.ts'
import { type Separator, separatorOf, splitFields, unquoted, wholeField } from './text/fields.ts'
import { readLines } from './text/read.ts'

/** As many as one `Set` holds. */
const MAX_IDS = 2 ** 24

const ONE_A_LINE = 'Give one name a line, and nothing else.'

/** One read name a line. As in `samtools view -N`, every word of a line with several is taken for a name. */
export async function readIdList(source: PeekableSource, runtime: Runtime): Promise<Set<string>> {
  const ids = new Set<string>()
  await readLines(source, runtime, (line, number) => {
    // A spreadsheet may leave empty cells after it.
    const content = unquoted(line.replace(/[,;\s]+$/, ''))
    const words = content.split(/\s+/).map(unquoted)
    if (words.length > 1) {
      const problem = `${quote(content)} has several words, and each is taken for a read name. ${ONE_A_LINE}`
      source.warn('words', problem, `line ${number}`)
    }
    for (const word of words) {
      if (ids.size === MAX_IDS)
        throw new ModstreamError('too-large', `the list has more than ${MAX_IDS} names`, { remedy: 'Split it.' })
      if (word.startsWith('@'))
        source.warn('@', `no read name starts with @, so it is left out of ${quote(word)}.`, `line ${number}`)
      const id = word.replace(/^@/, '')
      if (id !== '') ids.add(id)
    }
  })
  return ids
}

const SUMMARY = 'Give the sequencing summary that dorado or guppy wrote.'

function columnOf(names: readonly string[], wanted: string): number {
  const at = names.indexOf(wanted)
  if (at >= 0 && names.lastIndexOf(wanted) === at) return at
  throw new ModstreamError('wrong-format', `the header has ${at < 0 ? 'no' : 'more than one'} column ${wanted}`, {
    remedy: SUMMARY,
  })
}

/** Each read's basecalled length, from a sequencing summary. */
export async function readSummaryLengths(source: PeekableSource, runtime: Runtime): Promise<NameMap<number>> {
  const lengths = new NameMap<number>()
  let layout: { separator: Separator; id: number; length: number } | undefined
  await readLines(source, runtime, line => {
    const separator = layout?.separator ?? separatorOf(line)
    const fields = splitFields(line, separator)
    if (fields.every(field => field === '')) return
    if (!layout) {
      const names = fields.map(name => name.toLowerCase().replaceAll(' ', '_'))
      layout = { separator, id: columnOf(names, 'read_id'), length: columnOf(names, 'sequence_length_template') }
      return
    }
    const [id, length] = [fields[layout.id], fields[layout.length]]
    if (!id || !length)
      throw new ModstreamError('corrupt', 'the row lacks its read_id or its length', { remedy: SUMMARY })
    if (lengths.get(id) !== undefined)
      throw new ModstreamError('corrupt', `the read ${quote(id)} is listed twice`, { remedy: SUMMARY })
    // A copy, since a piece of the line would keep all of it in memory.
    lengths.set(` ${id}`.slice(1), wholeField(length, 'length', SUMMARY))
  })
  if (lengths.size > 0) return lengths
  throw new ModstreamError('empty', 'the sequencing summary has no reads', { file: source.name, remedy: SUMMARY })
}
