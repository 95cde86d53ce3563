import { ModstreamError, quote } from '../core/errors.ts'
import { NameMap } from '../core/name-map.ts'
import type { Runtime } from './runtime.ts'
import type { PeekableSource } from './source/peekable.ts'
import { parseWholeNumber, type Separator, separatorOf, splitFields, unquoted } from './text/fields.ts'
import { readLines } from './text/read.ts'

/** The most entries that a JavaScript `Set` can hold. */
const MAX_IDS = 2 ** 24

const ID_LIST_ADVICE = 'Give one name a line, and nothing else.'

/** Reads a list of read names, one to a line. As in `samtools view -N`, each word of a line counts as a name. */
export async function readIdList(source: PeekableSource, runtime: Runtime): Promise<Set<string>> {
  const ids = new Set<string>()
  await readLines(source, runtime, (line, number) => {
    // A spreadsheet may leave empty cells after the name.
    const content = unquoted(line.replace(/[,;\s]+$/, ''))
    const words = content.split(/\s+/).map(unquoted)
    if (words.length > 1) {
      const problem = `${quote(content)} has several words, and each is taken for a read name. ${ID_LIST_ADVICE}`
      source.warn('words', problem, `line ${number}`)
    }
    for (const word of words) {
      if (ids.size === MAX_IDS) {
        throw new ModstreamError('too-large', `the list has more than ${MAX_IDS} names`, { remedy: 'Split it.' })
      }
      if (word.startsWith('@')) {
        source.warn('@', `no read name starts with @, so it is left out of ${quote(word)}.`, `line ${number}`)
      }
      const id = word.replace(/^@/, '')
      if (id !== '') ids.add(id)
    }
  })
  return ids
}

const SUMMARY_ADVICE = 'Give the sequencing summary that dorado or guppy wrote.'

function findColumn(names: readonly string[], wanted: string): number {
  const index = names.indexOf(wanted)
  if (index >= 0 && names.lastIndexOf(wanted) === index) return index
  throw new ModstreamError('wrong-format', `the header has ${index < 0 ? 'no' : 'more than one'} column ${wanted}`, {
    remedy: SUMMARY_ADVICE,
  })
}

/** Reads a sequencing summary, and returns each read's basecalled length by its name. */
export async function readSummaryLengths(source: PeekableSource, runtime: Runtime): Promise<NameMap<number>> {
  const lengths = new NameMap<number>()
  let columns: { separator: Separator; id: number; length: number } | undefined
  await readLines(source, runtime, line => {
    const separator = columns?.separator ?? separatorOf(line)
    const fields = splitFields(line, separator)
    if (fields.every(field => field === '')) return
    if (!columns) {
      const names = fields.map(name => name.toLowerCase().replaceAll(' ', '_'))
      columns = { separator, id: findColumn(names, 'read_id'), length: findColumn(names, 'sequence_length_template') }
      return
    }
    const id = fields[columns.id]
    const length = fields[columns.length]
    if (!id || !length) {
      throw new ModstreamError('corrupt', 'the row lacks its read_id or its length', { remedy: SUMMARY_ADVICE })
    }
    if (lengths.get(id) !== undefined) {
      throw new ModstreamError('corrupt', `the read ${quote(id)} is listed twice`, { remedy: SUMMARY_ADVICE })
    }
    // In V8 a substring keeps its whole line in memory. Joining and slicing again forces a copy.
    const copiedId = ` ${id}`.slice(1)
    lengths.set(copiedId, parseWholeNumber(length, 'length', SUMMARY_ADVICE))
  })
  if (lengths.size > 0) return lengths
  throw new ModstreamError('empty', 'the sequencing summary has no reads', {
    file: source.name,
    remedy: SUMMARY_ADVICE,
  })
}
