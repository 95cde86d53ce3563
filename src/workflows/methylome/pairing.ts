import { statSync } from 'node:fs'
import { basename, dirname, isAbsolute, join, resolve } from 'node:path'
import { badOption, ModstreamError, quote, withoutSecrets } from '../../core/errors.ts'
import { nearest } from '../../core/nearest.ts'
import type { Notice } from '../../core/notices.ts'
import { statOf } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { namesIn } from '../../io/node/stored.ts'
import { explaining } from '../../io/node/system-error.ts'
import { isWeb } from '../../io/source/http/address.ts'
import { openSource } from '../../io/source/open.ts'
import { isEmptySheetLine, splitFields } from '../../io/text/fields.ts'
import { readLines } from '../../io/text/read.ts'
import { isOwnBam } from '../per-sample/own-files.ts'
import { ALIGNED } from '../per-sample/records.ts'
import { expandGlob, isGlob } from './glob.ts'

type OnNotice = ((notice: Notice) => void) | undefined

export interface Named {
  name: string
  path: string
}

export interface Pair {
  name: string
  fasta: string
  /** A BAM, or a folder of them. */
  bam: string
}

const FASTA = /\.(fa|fasta|fna|fas|fsa)(\.b?gz)?$/i
/** A pattern such as `refs/*` finds these too. */
const INDEX = /\.(fai|gzi|bai|csi|mmi|dict)$/i

const baseName = (path: string): string =>
  basename(isWeb(path) ? withoutSecrets(path) : resolve(path))
    .replace(/\.b?gz$/i, '')
    .replace(/\.(fa|fasta|fna|fas|fsa|bam|sam)$/i, '')

function expand(patterns: readonly string[], flag: string): Named[] {
  const paths = patterns.flatMap(pattern => {
    if (pattern === '-') throw badOption(`${flag} cannot be a pipe`)
    if (!isGlob(pattern)) return isWeb(pattern) || explaining(pattern, () => statSync(pattern)) ? [pattern] : []
    const found = expandGlob(pattern).filter(
      path => !INDEX.test(path) && (pattern.endsWith(ALIGNED) || !isOwnBam(path)),
    )
    if (found.length > 0) return found
    throw new ModstreamError('not-found', `no file matches ${flag} ${quote(pattern)}`, { remedy: 'Check the pattern.' })
  })
  return [...new Set(paths)].map(path => ({ name: baseName(path), path }))
}

const LIST = 'Each line is a sample and a path, separated by a comma.'
const HEADING = /^(path|file(name)?|fasta|ref(erence)?|assembly|genome|bam|reads|mapping)s?([ _]?(path|file))?$/i
const SAMPLE_HEADING = /^(sample([ _]?(name|id))?|name|id)$/i

/** A relative path is taken from the present folder, as Nextflow takes it, or else from the list's own. */
async function readList(file: string, onNotice: OnNotice): Promise<Named[]> {
  const entries: Named[] = []
  let separator: string | RegExp | undefined
  let isPathFirst = false
  let firstExtraCell: string | undefined
  await readLines(await openSource(file, nodeRuntime, { onNotice }), nodeRuntime, line => {
    if (isEmptySheetLine(line)) return
    const isFirst = separator === undefined
    separator ??= /[\t,;]/.exec(line)?.[0] ?? /\s+/
    const [first, second, ...more] = splitFields(line, separator).map(cell => cell.trim())
    if (isFirst) isPathFirst = HEADING.test(first) && SAMPLE_HEADING.test(second ?? '')
    const [name, path] = isPathFirst ? [second, first] : [first, second]
    if (line.startsWith('>'))
      throw new ModstreamError('wrong-format', 'this is FASTA, not a list', { remedy: 'Leave out --list.' })
    if (line.includes('\ufffd'))
      throw new ModstreamError('wrong-format', 'the text is not UTF-8', { remedy: 'Save it as CSV UTF-8.' })
    if (!name || !path)
      throw new ModstreamError('wrong-format', `${quote(line)} is not a sample and a path`, { remedy: LIST })
    if (isFirst && HEADING.test(path) && !statOf(path)) return
    firstExtraCell ??= more.find(Boolean)
    const beside = join(dirname(file), path)
    entries.push({ name, path: !isWeb(path) && !isAbsolute(path) && !statOf(path) && statOf(beside) ? beside : path })
  })
  if (entries.length === 0) throw new ModstreamError('empty', 'the list has no sample', { file, remedy: LIST })
  if (firstExtraCell !== undefined)
    onNotice?.({
      level: 'warning',
      message: `${file}: only a sample and one path are read from each line, so further cells, such as ${quote(firstExtraCell)}, are not used.`,
    })
  return entries
}

/** Names become folders, which on a Mac do not differ by case. */
function repeats(files: readonly Named[]): string[] {
  const firsts = new Map<string, Named>()
  return files.flatMap(file => {
    const first = firsts.get(file.name.toLowerCase())
    firsts.set(file.name.toLowerCase(), first ?? file)
    return first
      ? [`${withoutSecrets(first.path)} and ${withoutSecrets(file.path)} both have the name ${quote(file.name)}`]
      : []
  })
}

function unpaired(files: readonly Named[], others: readonly Named[], lacking: string): string[] {
  const alone = (these: readonly Named[], those: readonly Named[]): Named[] => {
    const names = new Set(those.map(({ name }) => name))
    return these.filter(({ name }) => !names.has(name))
  }
  const free = alone(others, files).map(({ name }) => name)
  return alone(files, others).map(({ name, path }) => {
    const near = free.find(other => other.split('.')[0] === name.split('.')[0]) ?? nearest(name, free)
    return `${withoutSecrets(path)} has no ${lacking} named ${quote(name)}${near ? `, though there is ${quote(near)}` : ''}`
  })
}

function refuse(problems: readonly string[], what: string): void {
  if (problems.length > 0) throw badOption(`${what}, so nothing was started:\n  ${problems.join('.\n  ')}`)
}

/** Throws, naming them all, if any file has no partner. */
export async function pairsOf(
  fasta: readonly string[],
  bam: readonly string[],
  isList: boolean,
  onNotice?: OnNotice,
): Promise<Pair[]> {
  if (isList && fasta.length + bam.length > 2) throw badOption('with --list, --fasta and --bam are one CSV file each')
  const [references, reads] = isList
    ? [await readList(fasta[0], onNotice), await readList(bam[0], onNotice)]
    : [expand(fasta, '--fasta'), expand(bam, '--bam')]
  const isShared = !isList && references.length === 1 && (reads.length === 1 || !isGlob(fasta[0]))
  const problems = isShared
    ? []
    : [...repeats(references), ...unpaired(references, reads, 'reads'), ...unpaired(reads, references, 'reference')]
  refuse([...repeats(reads), ...problems], 'the files do not pair up')
  const missing = [...references, ...reads].filter(({ path }) => !isWeb(path) && !statOf(path))
  refuse(
    missing.map(({ name, path }) => `${path}, of ${quote(name)}`),
    'some files of the lists are not there',
  )
  const byName = new Map(references.map(({ name, path }) => [name, path]))
  return reads.map(({ name, path }) => ({
    name,
    bam: path,
    fasta: isShared ? references[0].path : (byName.get(name) as string),
  }))
}

export function binsIn(folder: string): Named[] {
  explaining(folder, () => statSync(folder))
  const bins = namesIn(folder)
    .filter(name => FASTA.test(name))
    .map(name => ({ name: baseName(name), path: join(folder, name) }))
  if (bins.length === 0)
    throw new ModstreamError('empty', 'the folder has no bin', {
      file: folder,
      remedy: 'Each bin is a file that ends in .fa, .fasta or .fna.',
    })
  refuse(repeats(bins), 'the bins cannot be told apart')
  return bins
}
