import { basename, dirname, join, relative, sep } from 'node:path'
import { badOption, quote } from '../../core/errors.ts'
import { isBarcodeFolder, type Mates, pairMateFiles, stemOf } from './mates.ts'
import type { ReadFile } from './records.ts'

export interface SampleFiles {
  name: string
  files: ReadFile[]
}

/** The stem of one of MinKNOW's numbered files: the flow cell, pass or fail, some ids, and the file's number. */
const MINKNOW_FILE = /^([^_]+_(pass|fail)_.+)_\d+$/

/** Returns why a file of reads belongs to no sample, or undefined if it should be used. */
function skipReason(root: string, path: string): string | undefined {
  const folder = relative(root, dirname(path))
    .split(sep)
    .find(name => /^(fastq_|bam_)?fail$/.test(name))
  if (folder) return `${folder} holds the reads that failed basecalling, and is left out.`
  if (path !== root && MINKNOW_FILE.exec(stemOf(path))?.[2] === 'fail') {
    return 'The files of reads that failed basecalling are left out.'
  }
  return /_S\d+_(L\d{3}_)?I[12]_001$/.test(stemOf(path)) ? "Illumina's index reads (I1, I2) are left out." : undefined
}

/** The folders that hold several paired-end libraries, as when Illumina's software writes a whole project into one. */
function projectFolders(libraries: readonly Mates[]): Set<string> {
  const firstSampleIn = new Map<string, string>()
  const folders = new Set<string>()
  for (const { stem, file } of libraries) {
    if (!file.mates) continue
    const folder = dirname(file.path)
    const sample = stem.replace(/_L\d{3}$/, '')
    if (!firstSampleIn.has(folder)) firstSampleIn.set(folder, sample)
    else if (firstSampleIn.get(folder) !== sample) folders.add(folder)
  }
  return folders
}

/** The sample that a file belongs to. `source` is the folder, pattern or file that all its files have in common. */
function sampleOfFile(
  { stem, file }: Mates,
  root: string,
  projects: ReadonlySet<string>,
): { name: string; source: string } {
  const folder = dirname(file.path)
  const holdsManySamples = !isBarcodeFolder(folder) && (folder === root || projects.has(folder))
  if (file.path !== root && !holdsManySamples) return { name: basename(folder), source: folder }
  const prefix = file.mates ? stem : MINKNOW_FILE.exec(stem)?.[1]
  if (prefix) return { name: prefix, source: join(folder, `${prefix}*`) }
  return { name: stem, source: file.path }
}

/**
 * Groups files into samples. A file directly in `root` is a sample, and so is each folder below it that has reads.
 * `onSkip` is told why any file is left out.
 */
export async function samplesIn(
  root: string,
  paths: readonly string[],
  onSkip: (why: string) => void,
): Promise<SampleFiles[]> {
  for (const reason of new Set(paths.map(path => skipReason(root, path)))) {
    if (reason) onSkip(reason)
  }
  const libraries = await pairMateFiles(paths.filter(path => !skipReason(root, path)).sort())
  const projects = projectFolders(libraries)

  const samples = new Map<string, SampleFiles & { source: string }>()
  for (const library of libraries) {
    const { file } = library
    const { name, source } = sampleOfFile(library, root, projects)
    // Case is ignored, because names become folders and macOS ignores it.
    const sample = samples.get(name.toLowerCase()) ?? { name, source, files: [] }
    if (sample.source !== source) {
      throw badOption(
        `${sample.source} and ${source} would both be the sample ${quote(name)}`,
        'If they hold the same reads, give the folder of only one. If not, rename one, or put their files into one folder.',
      )
    }
    const duplicate = sample.files.find(({ path }) => stemOf(path) === stemOf(file.path))
    if (duplicate) {
      throw badOption(`${duplicate.path} and ${file.path} seem to hold the same reads`, 'Move one of them away.')
    }
    sample.files.push(file)
    samples.set(name.toLowerCase(), sample)
  }
  return [...samples.values()].map(({ name, files }) => ({ name, files }))
}

/** Drops the reads without a barcode. They are a mixture of all the samples, so their consensus would mean nothing. */
export function withoutUnclassified(samples: readonly SampleFiles[], onSkip: (why: string) => void): SampleFiles[] {
  const isMixture = ({ name }: SampleFiles): boolean =>
    samples.length > 1 && /(^|_)unclassified$|^Undetermined(_S0|$)/.test(name)
  for (const { name } of samples.filter(isMixture)) onSkip(`${name} holds reads without a barcode, and is left out.`)
  return samples.filter(sample => !isMixture(sample))
}
