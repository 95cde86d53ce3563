import { basename, dirname, join, relative, sep } from 'node:path'
import { badOption, quote } from '../../core/errors.ts'
import { isBarcodeFolder, type Mates, paired, stemOf } from './mates.ts'
import type { ReadFile } from './records.ts'

export interface SampleFiles {
  name: string
  files: ReadFile[]
}

/** One of MinKNOW's numbered pieces: the flow cell, the verdict, and then ids. */
const PIECE = /^([^_]+_(pass|fail)_.+)_\d+$/

/** Why a file that holds reads is no sample's. */
function skipOf(root: string, path: string): string | undefined {
  const folder = relative(root, dirname(path))
    .split(sep)
    .find(name => /^(fastq_|bam_)?fail$/.test(name))
  if (folder) return `${folder} holds the reads that failed basecalling, and is left out.`
  if (path !== root && PIECE.exec(stemOf(path))?.[2] === 'fail') {
    return 'The files of reads that failed basecalling are left out.'
  }
  return /_S\d+_(L\d{3}_)?I[12]_001$/.test(stemOf(path)) ? "Illumina's index reads (I1, I2) are left out." : undefined
}

/** A file in `root` is a sample, and so is each folder below it that has some. What is passed over goes to `onSkip`. */
export async function samplesIn(
  root: string,
  paths: readonly string[],
  onSkip: (why: string) => void,
): Promise<SampleFiles[]> {
  for (const why of new Set(paths.map(path => skipOf(root, path)))) if (why) onSkip(why)
  const all = await paired(paths.filter(path => !skipOf(root, path)).sort())
  // Illumina's software puts all the samples of a project into one folder.
  const libraries = new Map<string, Set<string>>()
  for (const { stem, file } of all.filter(each => each.file.mates)) {
    libraries.set(
      dirname(file.path),
      (libraries.get(dirname(file.path)) ?? new Set()).add(stem.replace(/_L\d{3}$/, '')),
    )
  }
  const isLoose = ({ file: { path } }: Mates): boolean =>
    path === root ||
    (!isBarcodeFolder(dirname(path)) && (dirname(path) === root || (libraries.get(dirname(path))?.size ?? 0) > 1))

  const samples = new Map<string, SampleFiles & { source: string }>()
  for (const each of all) {
    const { stem, file } = each
    const [folder, shared] = [dirname(file.path), file.mates ? stem : PIECE.exec(stem)?.[1]]
    const [name, source] = !isLoose(each)
      ? [basename(folder), folder]
      : shared
        ? [shared, join(folder, `${shared}*`)]
        : [stem, file.path]
    // Names become folders, which on a Mac do not differ by case.
    const sample = samples.get(name.toLowerCase()) ?? { name, source, files: [] }
    if (sample.source !== source) {
      throw badOption(
        `${sample.source} and ${source} would both be the sample ${quote(name)}`,
        'If they hold the same reads, give the folder of only one. If not, rename one, or put their files into one folder.',
      )
    }
    const twin = sample.files.find(({ path }) => stemOf(path) === stemOf(file.path))
    if (twin) throw badOption(`${twin.path} and ${file.path} seem to hold the same reads`, 'Move one of them away.')
    sample.files.push(file)
    samples.set(name.toLowerCase(), sample)
  }
  return [...samples.values()].map(({ name, files }) => ({ name, files }))
}

/** Reads without a barcode are a mixture of all samples, so their consensus would be of none. */
export function withoutUnclassified(samples: readonly SampleFiles[], onSkip: (why: string) => void): SampleFiles[] {
  const isMixture = ({ name }: SampleFiles): boolean =>
    samples.length > 1 && /(^|_)unclassified$|^Undetermined(_S0|$)/.test(name)
  for (const { name } of samples.filter(isMixture)) onSkip(`${name} holds reads without a barcode, and is left out.`)
  return samples.filter(sample => !isMixture(sample))
}
