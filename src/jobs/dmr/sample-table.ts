// Reads the table of `dmr --samples`: a row for each sample, with its file and its group.

import { dirname, isAbsolute, join } from 'node:path'
import { badOption, ModstreamError, quote } from '../../core/errors.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { isRemoteUrl } from '../../io/source/http/address.ts'
import type { PeekableSource } from '../../io/source/peekable.ts'
import { isEmptySheetLine, type Separator, separatorOf, splitFields } from '../../io/text/fields.ts'
import { readLines } from '../../io/text/read.ts'

/** A path or URL, and what to call it if not that. */
export interface NamedFile {
  file: string
  name?: string
}

export interface SampleGroups {
  a: NamedFile[]
  b: NamedFile[]
  groupNames: [a: string, b: string]
}

interface TableRow extends NamedFile {
  group: string
  line: number
}

/** Where each field is in a row. `name` is -1 if there is none. */
interface Layout {
  separator: Separator
  file: number
  group: number
  name: number
}

const FILE_HEADING = /^(file|file ?name|file ?path|path|url|bam|bed|bedmethyl)$/
const GROUP_HEADING = /^(group|condition)$/
const NAME_HEADING = /^(name|sample|sample ?name|sample ?id|id)$/
const FORMAT_ADVICE = 'Give a line for each sample, under a header with the columns file and group.'

const badTable = (problem: string, remedy = FORMAT_ADVICE, file?: string, line?: number): ModstreamError =>
  new ModstreamError('bad-sample-sheet', problem, {
    file,
    remedy,
    place: line === undefined ? undefined : `line ${line}`,
  })

const isHeading = (field: string): boolean => /^(file|group)$/i.test(field)

/** The layout that a line gives, if it is a header. */
function layoutOfHeader(line: string): Layout | undefined {
  const separator = separatorOf(line.replace(/(?<=\w) (?=(name|path|id)\b)/gi, '_'))
  const headings = splitFields(line, separator).map(heading => heading.toLowerCase().replace(/[_.-]/g, ' '))
  const columnOf = (heading: RegExp): number => headings.findIndex(text => heading.test(text))
  const layout = {
    separator,
    file: columnOf(FILE_HEADING),
    group: columnOf(GROUP_HEADING),
    name: columnOf(NAME_HEADING),
  }
  return layout.file >= 0 && layout.group >= 0 ? layout : undefined
}

/** Without a header, the file is followed by the group. A file's name may hold spaces if anything else separates them. */
function layoutWithoutHeader(line: string): Layout {
  return { separator: ['\t', ';', ','].find(mark => line.includes(mark)) ?? /\s+/, file: 0, group: 1, name: -1 }
}

async function readRows(source: PeekableSource): Promise<TableRow[]> {
  const lines: { text: string; line: number }[] = []
  await readLines(source, nodeRuntime, (text, line) => {
    if (!isEmptySheetLine(text)) lines.push({ text, line })
  })
  // Whatever stands above a header is a title.
  const headerIndex = lines.findIndex(({ text }) => layoutOfHeader(text))
  const body = lines.slice(headerIndex + 1)
  if (body.length === 0) throw badTable('the table has no samples', FORMAT_ADVICE, source.name)
  const header = headerIndex >= 0 ? layoutOfHeader(lines[headerIndex].text) : undefined
  if (!header && splitFields(body[0].text, separatorOf(body[0].text)).some(isHeading)) {
    throw badTable('the header does not name both a file and a group', FORMAT_ADVICE, source.name, body[0].line)
  }
  const layout = header ?? layoutWithoutHeader(body[0].text)
  return body.map(({ text, line }) => {
    const fields = splitFields(text, layout.separator)
    const row = {
      file: fields[layout.file],
      group: fields[layout.group]?.normalize(),
      name: fields[layout.name] || undefined,
      line,
    }
    if (!header && fields.filter(Boolean).length > 2) {
      throw badTable('there are more than two columns, and no header that names them', FORMAT_ADVICE, source.name, line)
    }
    if (row.file && row.group) return row
    throw badTable(`this line has no ${row.file ? 'group' : 'file'}`, FORMAT_ADVICE, source.name, line)
  })
}

/** The groups that were asked for, or a and b, or else the table's two in the order in which it names them. */
function chooseGroups(
  rows: readonly TableRow[],
  wanted: readonly string[] | undefined,
  file: string,
): [string, string] {
  const groups = [...new Set(rows.map(row => row.group))]
  const listed = `Its groups are ${groups.map(quote).join(', ')}.`
  const missing = wanted?.find(group => !groups.includes(group))
  if (missing !== undefined) throw badOption(`${file} has no group ${quote(missing)}`, listed)
  if (wanted) return [wanted[0], wanted[1]]
  if (groups.length === 1) throw badTable('all the samples are in one group', listed, file)
  if (groups.length > 2) throw badTable('there are more than two groups', `${listed} Name two with --groups.`, file)
  const [first, second] = groups
  return first.toLowerCase() === 'b' && second.toLowerCase() === 'a' ? [second, first] : [first, second]
}

/** A relative path is taken from the table's own folder, if the table is a local file. */
function pathBeside(table: string, file: string, isInFolder: boolean): string {
  return isInFolder && !isRemoteUrl(file) && !isAbsolute(file) ? join(dirname(table), file) : file
}

export async function readSampleTable(source: PeekableSource, wanted?: readonly string[]): Promise<SampleGroups> {
  const isInFolder = source.access === 'random' && !source.remote
  const rows = await readRows(source)
  for (const row of rows) {
    const first = rows.find(other => other.file === row.file) as TableRow
    if (first === row) continue
    throw badTable(`${quote(row.file)} is also on line ${first.line}`, 'List each sample once.', source.name, row.line)
  }
  const groupNames = chooseGroups(
    rows,
    wanted?.map(group => group.normalize()),
    source.name,
  )
  const otherGroups = new Set(rows.map(row => row.group).filter(group => !groupNames.includes(group)))
  if (otherGroups.size > 0) {
    source.warn('other groups', `the samples of ${[...otherGroups].map(quote).join(', ')} are left out.`)
  }
  const [a, b] = groupNames.map(group =>
    rows
      .filter(row => row.group === group)
      .map(({ file, name }) => ({ file: pathBeside(source.name, file, isInFolder), name })),
  )
  return { a, b, groupNames }
}
