import { basename, dirname, join } from 'node:path'
import type { Read } from '../../io/bam/read.ts'
import { readFastqWith } from '../../io/fastq.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import type { ReadFile } from './records.ts'

/** A file of reads, or the two files of a paired-end library. `stem` is the sample name that the file name suggests. */
export interface Mates {
  stem: string
  file: ReadFile
}

const READS_EXTENSION = /\.(u?bam|cram|sam|(fastq|fq)(\.b?gz)?)$/i
export const holdsReads = (path: string): boolean => READS_EXTENSION.test(path) && !basename(path).startsWith('.')
/** For a path that `holdsReads`: whether it is FASTQ, and not BAM, CRAM or SAM. */
export const isFastq = (path: string): boolean => !/(bam|cram|sam)$/i.test(path)
export const isBarcodeFolder = (path: string): boolean => /^barcode\d+$/.test(basename(path))
/** A file's name without its folder and extension. */
export const stemOf = (path: string): string => basename(path).replace(READS_EXTENSION, '')

// The file names of mates. The groups are the sample, the mark before the mate's number, that number, and what follows.
/** As Illumina's software names them: sample_R1_001. */
const ILLUMINA_MATE_NAME = /^(.+)([._-]R)([12])((?:[._-].*)?)$/i
/** As the read archives name them: SRR123_1. */
const ARCHIVE_MATE_NAME = /^(.+)([._])([12])()$/
export const isNamedAsMate = (path: string): boolean => isFastq(path) && ILLUMINA_MATE_NAME.test(stemOf(path))

const READS_TO_INSPECT = 1000

/** The first reads of a FASTQ file, or as many as can be read. */
export async function firstReads(path: string): Promise<Read[]> {
  const reads: Read[] = []
  try {
    for await (const read of readFastqWith(nodeRuntime, path)) {
      reads.push(read)
      if (reads.length === READS_TO_INSPECT) break
    }
  } catch {
    // The same error will make the file's sample fail later, and is reported then.
  }
  return reads
}

/** A read's name without any /1 or /2, which both mates share. */
const pairName = ({ name }: Read): string => name.replace(/\/[12]$/, '')

/** Whether a file starts with exactly two reads of one name, as it does if mates alternate in it. */
export function isInterleaved([first, second, third]: readonly Read[]): boolean {
  if (second === undefined || pairName(first) !== pairName(second)) return false
  return third === undefined || pairName(third) !== pairName(second)
}

/** Compares read names. File names are not enough: replicates are called R1 and R2 too, and MinKNOW numbers its files. */
async function areMates(firstPath: string, secondPath: string): Promise<boolean> {
  const readsOfFirst = await firstReads(firstPath)
  const readsOfSecond = await firstReads(secondPath)
  if (readsOfFirst.length === 0 || readsOfSecond.length === 0) return isNamedAsMate(firstPath)
  const names = new Set(readsOfFirst.map(pairName))
  return readsOfSecond.some(read => names.has(pairName(read)))
}

/** Trim Galore appends the mate's number once more, as in sample_R1_val_1. */
const untrimmedStem = (path: string): string => stemOf(path).replace(/_val_[12]$/, '')

/** If a file is named as a first mate, returns its sample's name and the stem that its second mate would have. */
function parseFirstMate(path: string): { sample: string; mateStem: string } | undefined {
  // In a barcode folder, _1 and _2 are MinKNOW's numbered files.
  if (!isFastq(path) || (isBarcodeFolder(dirname(path)) && !isNamedAsMate(path))) return undefined
  const stem = untrimmedStem(path)
  const [, sample, mark, number, suffix] = ILLUMINA_MATE_NAME.exec(stem) ?? ARCHIVE_MATE_NAME.exec(stem) ?? []
  return number === '1' ? { sample, mateStem: `${sample}${mark}2${suffix}` } : undefined
}

/** Joins the two files of each paired-end library. `paths` must be sorted, so that a first mate precedes its second. */
export async function pairMateFiles(paths: readonly string[]): Promise<Mates[]> {
  const fastqByStem = new Map(paths.filter(isFastq).map(path => [join(dirname(path), untrimmedStem(path)), path]))
  const unused = new Set(paths)
  const libraries: Mates[] = []
  for (const path of paths) {
    if (!unused.has(path)) continue
    unused.delete(path)
    const name = parseFirstMate(path)
    const mates = name && fastqByStem.get(join(dirname(path), name.mateStem))
    if (name && mates !== undefined && (await areMates(path, mates))) {
      unused.delete(mates)
      libraries.push({ stem: name.sample, file: { path, mates } })
    } else {
      libraries.push({ stem: stemOf(path), file: { path, mates: undefined } })
    }
  }
  return libraries
}
