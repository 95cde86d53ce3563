import { basename, dirname, relative, sep } from 'node:path'
import { UNCLASSIFIED } from '../../dorado/barcodes.ts'
import { badOption, quote } from '../../io/errors.ts'
import { readFastqWith } from '../../io/fastq.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import type { ReadFile } from './records.ts'

export interface SampleFiles {
  name: string
  files: ReadFile[]
}

const ENDING = /\.(u?bam|sam|(fastq|fq)(\.b?gz)?)$/i
export const holdsReads = (path: string): boolean => ENDING.test(path) && !basename(path).startsWith('.')
export const isFastq = (path: string): boolean => !/[bs]am$/i.test(path)

/** As Illumina names mates, and as the read archives do. */
const [BY_R, BY_NUMBER] = [/^(.+)([._-]R)([12])((?:[._]\d+)?)$/, /^(.+)([._])([12])()$/]
const stemOf = (path: string): string => basename(path).replace(ENDING, '')
export const isNamedAsMate = (path: string): boolean => isFastq(path) && BY_R.test(stemOf(path))

async function firstName(path: string): Promise<string | undefined> {
  try {
    for await (const { name } of readFastqWith(nodeRuntime, path)) return name.replace(/[./][12]$/, '')
  } catch {
    // Its sample will fail, and say why.
  }
  return undefined
}

/** Each file, or pair of them, with the name that it would give a sample. */
async function paired(paths: readonly string[]): Promise<{ stem: string; file: ReadFile }[]> {
  const left = new Set(paths)
  const found: { stem: string; file: ReadFile }[] = []
  for (const path of paths) {
    if (!left.delete(path)) continue
    const stem = stemOf(path)
    const [, name, mark, number, rest] = (isFastq(path) && (BY_R.exec(stem) ?? BY_NUMBER.exec(stem))) || []
    const mates =
      number === '1'
        ? paths.find(
            other => dirname(other) === dirname(path) && isFastq(other) && stemOf(other) === `${name}${mark}2${rest}`,
          )
        : undefined
    // MinKNOW numbers the pieces of one sample _0, _1, _2.
    const isPair = mates !== undefined && (isNamedAsMate(path) || (await firstName(path)) === (await firstName(mates)))
    if (isPair) left.delete(mates)
    found.push({ stem: isPair || isNamedAsMate(path) ? name : stem, file: { path, mates: isPair ? mates : undefined } })
  }
  return found
}

/** A file in `root` is a sample, and so is each folder below it that has some. What is passed over goes to `onSkip`. */
export async function samplesIn(
  root: string,
  paths: readonly string[],
  onSkip: (why: string) => void,
): Promise<SampleFiles[]> {
  const failedIn = (path: string): string | undefined =>
    relative(root, dirname(path))
      .split(sep)
      .find(name => /^(fastq_|bam_)?fail$/.test(name))
  for (const folder of new Set(paths.map(failedIn)))
    if (folder) onSkip(`${folder} holds the reads that failed basecalling, and is left out.`)
  const isOneSample = /^barcode\d+$/.test(basename(root))
  const samples = new Map<string, SampleFiles & { source: string }>()
  for (const { stem, file } of await paired(paths.filter(path => !failedIn(path)).sort())) {
    const isLoose = (file.path === root || dirname(file.path) === root) && !isOneSample
    const [name, source] = isLoose
      ? [stem, isNamedAsMate(file.path) ? `${root}${sep}${stem}*` : file.path]
      : [basename(dirname(file.path)), dirname(file.path)]
    // Names become folders, which on a Mac do not differ by case.
    const sample = samples.get(name.toLowerCase()) ?? { name, source, files: [] }
    if (sample.source !== source)
      throw badOption(
        `${sample.source} and ${source} would both be the sample ${quote(name)}`,
        'If they hold the same reads, give the folder of only one. If not, rename one, or put their files into one folder.',
      )
    const twin = sample.files.find(({ path }) => stemOf(path) === stemOf(file.path))
    if (twin) throw badOption(`${twin.path} and ${file.path} seem to hold the same reads`, 'Move one of them away.')
    sample.files.push(file)
    samples.set(name.toLowerCase(), sample)
  }
  return [...samples.values()].map(({ name, files }) => ({ name, files }))
}

/** Reads without a barcode are a mixture of all samples, so their consensus would be of none. */
export function withoutUnclassified(samples: readonly SampleFiles[], onSkip: (why: string) => void): SampleFiles[] {
  const kept = samples.filter(({ name }) => samples.length === 1 || !new RegExp(`(^|_)${UNCLASSIFIED}$`).test(name))
  if (kept.length < samples.length) onSkip('The unclassified reads belong to no sample, and are left out.')
  return kept
}
