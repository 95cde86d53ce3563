import { statSync } from 'node:fs'
import { basename, dirname, isAbsolute, join, resolve } from 'node:path'
import { badOption, ModstreamError, quote, withoutSecrets } from '../../core/errors.ts'
import { nearest } from '../../core/nearest.ts'
import type { Notice } from '../../core/notices.ts'
import { statOf } from '../../io/node/output-files.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { namesIn } from '../../io/node/stored.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { isRemoteUrl } from '../../io/source/http/address.ts'
import { openSource } from '../../io/source/open.ts'
import { isEmptySheetLine, splitFields } from '../../io/text/fields.ts'
import { readLines } from '../../io/text/read.ts'
import { isWorkflowOutput } from '../per-sample/output-bams.ts'
import { ALIGNED } from '../per-sample/records.ts'
import { expandGlob, isGlob } from './glob.ts'

type OnNotice = ((notice: Notice) => void) | undefined

/** A file with the name of the sample or bin that it belongs to. */
export interface NamedFile {
  name: string
  path: string
}

/** A sample's reference and reads. */
export interface Pair {
  name: string
  fasta: string
  /** A BAM, or a folder of them. */
  bam: string
}

const FASTA_EXTENSION = /\.(fa|fasta|fna|fas|fsa)(\.b?gz)?$/i
/** Index files are skipped, because a pattern such as `refs/*` matches them too. */
const INDEX_EXTENSION = /\.(fai|gzi|bai|csi|crai|mmi|dict)$/i

const sampleNameOf = (path: string): string =>
  basename(isRemoteUrl(path) ? withoutSecrets(path) : resolve(path))
    .replace(/\.b?gz$/i, '')
    .replace(/\.(fa|fasta|fna|fas|fsa|bam|cram|sam)$/i, '')

function pathsMatching(pattern: string, flag: string): string[] {
  if (pattern === '-') throw badOption(`${flag} cannot be a pipe`)
  if (!isGlob(pattern)) {
    // This throws if the file is missing.
    if (!isRemoteUrl(pattern)) withFileErrors(pattern, () => statSync(pattern))
    return [pattern]
  }
  const asksForOutputs = pattern.endsWith(ALIGNED)
  const paths = expandGlob(pattern)
    .filter(path => !INDEX_EXTENSION.test(path))
    .filter(path => asksForOutputs || !isWorkflowOutput(path))
  if (paths.length > 0) return paths
  throw new ModstreamError('not-found', `no file matches ${flag} ${quote(pattern)}`, { remedy: 'Check the pattern.' })
}

function filesMatching(patterns: readonly string[], flag: string): NamedFile[] {
  const paths = new Set(patterns.flatMap(pattern => pathsMatching(pattern, flag)))
  return Array.from(paths, path => ({ name: sampleNameOf(path), path }))
}

const LIST_FORMAT = 'Each line is a sample and a path, separated by a comma.'
const PATH_HEADING =
  /^(path|file(name)?|fasta|ref(erence)?|assembly|genome|bam|cram|reads|mapping)s?([ _]?(path|file))?$/i
const SAMPLE_HEADING = /^(sample([ _]?(name|id))?|name|id)$/i

/** A relative path is looked for in the current folder first, as Nextflow does, and then in the folder of the list. */
function locateListedFile(path: string, listFile: string): string {
  if (isRemoteUrl(path) || isAbsolute(path) || statOf(path)) return path
  const besideList = join(dirname(listFile), path)
  return statOf(besideList) ? besideList : path
}

/** Reads a list with a sample name and a path on each line. A header line is optional, and may put the path first. */
async function readList(file: string, onNotice: OnNotice): Promise<NamedFile[]> {
  const entries: NamedFile[] = []
  let separator: string | RegExp | undefined
  let isPathFirst = false
  let firstExtraCell: string | undefined
  await readLines(await openSource(file, nodeRuntime, { onNotice }), nodeRuntime, line => {
    if (isEmptySheetLine(line)) return
    const isFirstLine = separator === undefined
    separator ??= /[\t,;]/.exec(line)?.[0] ?? /\s+/
    const [first, second, ...extraCells] = splitFields(line, separator).map(cell => cell.trim())
    if (isFirstLine) isPathFirst = PATH_HEADING.test(first) && SAMPLE_HEADING.test(second ?? '')
    const name = isPathFirst ? second : first
    const path = isPathFirst ? first : second
    if (line.startsWith('>')) {
      throw new ModstreamError('wrong-format', 'this is FASTA, not a list', { remedy: 'Leave out --list.' })
    }
    if (line.includes('\ufffd')) {
      throw new ModstreamError('wrong-format', 'the text is not UTF-8', { remedy: 'Save it as CSV UTF-8.' })
    }
    if (!name || !path) {
      throw new ModstreamError('wrong-format', `${quote(line)} is not a sample and a path`, { remedy: LIST_FORMAT })
    }
    const isHeader = isFirstLine && PATH_HEADING.test(path) && !statOf(path)
    if (isHeader) return
    firstExtraCell ??= extraCells.find(Boolean)
    entries.push({ name, path: locateListedFile(path, file) })
  })
  if (entries.length === 0) throw new ModstreamError('empty', 'the list has no sample', { file, remedy: LIST_FORMAT })
  if (firstExtraCell !== undefined) {
    onNotice?.({
      level: 'warning',
      message: `${file}: only a sample and one path are read from each line, so further cells, such as ${quote(firstExtraCell)}, are not used.`,
    })
  }
  return entries
}

/** Describes each name that two files share. Case is ignored, because names become folders and macOS ignores it. */
function duplicateNameProblems(files: readonly NamedFile[]): string[] {
  const firstByName = new Map<string, NamedFile>()
  const problems: string[] = []
  for (const file of files) {
    const key = file.name.toLowerCase()
    const first = firstByName.get(key)
    if (first) {
      problems.push(
        `${withoutSecrets(first.path)} and ${withoutSecrets(file.path)} both have the name ${quote(file.name)}`,
      )
    } else {
      firstByName.set(key, file)
    }
  }
  return problems
}

function withoutPartner(files: readonly NamedFile[], partners: readonly NamedFile[]): NamedFile[] {
  const partnerNames = new Set(partners.map(({ name }) => name))
  return files.filter(({ name }) => !partnerNames.has(name))
}

/** Describes each file that has no partner of the same name, and suggests an unused partner with a similar name. */
function missingPartnerProblems(
  files: readonly NamedFile[],
  partners: readonly NamedFile[],
  partnerKind: string,
): string[] {
  const unusedNames = withoutPartner(partners, files).map(({ name }) => name)
  const stemOf = (name: string): string => name.split('.')[0]
  return withoutPartner(files, partners).map(({ name, path }) => {
    const similar = unusedNames.find(other => stemOf(other) === stemOf(name)) ?? nearest(name, unusedNames)
    const hint = similar ? `, though there is ${quote(similar)}` : ''
    return `${withoutSecrets(path)} has no ${partnerKind} named ${quote(name)}${hint}`
  })
}

function throwIfAny(problems: readonly string[], summary: string): void {
  if (problems.length > 0) throw badOption(`${summary}, so nothing was started:\n  ${problems.join('.\n  ')}`)
}

/**
 * Pairs references with reads by sample name. A single reference is shared by all the samples, unless a pattern found it.
 * If any files have no partner, the error names them all.
 */
export async function pairSampleFiles(
  fasta: readonly string[],
  bam: readonly string[],
  isList: boolean,
  onNotice?: OnNotice,
): Promise<Pair[]> {
  if (isList && fasta.length + bam.length > 2) throw badOption('with --list, --fasta and --bam are one CSV file each')
  const references = isList ? await readList(fasta[0], onNotice) : filesMatching(fasta, '--fasta')
  const reads = isList ? await readList(bam[0], onNotice) : filesMatching(bam, '--bam')
  const sharesReference = !isList && references.length === 1 && (reads.length === 1 || !isGlob(fasta[0]))

  const problems = duplicateNameProblems(reads)
  if (!sharesReference) {
    problems.push(
      ...duplicateNameProblems(references),
      ...missingPartnerProblems(references, reads, 'reads'),
      ...missingPartnerProblems(reads, references, 'reference'),
    )
  }
  throwIfAny(problems, 'the files do not pair up')
  const missingFiles = [...references, ...reads]
    .filter(({ path }) => !isRemoteUrl(path) && !statOf(path))
    .map(({ name, path }) => `${path}, of ${quote(name)}`)
  throwIfAny(missingFiles, 'some files of the lists are not there')

  const referenceByName = new Map(references.map(({ name, path }) => [name, path]))
  return reads.map(({ name, path }) => ({
    name,
    bam: path,
    fasta: sharesReference ? references[0].path : (referenceByName.get(name) as string),
  }))
}

/** Lists the FASTA files in a folder of metagenome bins. Throws if there is none, or if two have the same name. */
export function binsIn(folder: string): NamedFile[] {
  withFileErrors(folder, () => statSync(folder))
  const bins = namesIn(folder)
    .filter(name => FASTA_EXTENSION.test(name))
    .map(name => ({ name: sampleNameOf(name), path: join(folder, name) }))
  if (bins.length === 0) {
    throw new ModstreamError('empty', 'the folder has no bin', {
      file: folder,
      remedy: 'Each bin is a file that ends in .fa, .fasta or .fna.',
    })
  }
  throwIfAny(duplicateNameProblems(bins), 'the bins cannot be told apart')
  return bins
}
