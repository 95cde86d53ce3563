import { basename, dirname, join } from 'node:path'
import type { Read } from '../../io/bam/read.ts'
import { readFastqWith } from '../../io/fastq.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import type { ReadFile } from './records.ts'

/** A file, or a pair of them, and the name that it would give a sample. */
export interface Mates {
  stem: string
  file: ReadFile
}

const ENDING = /\.(u?bam|sam|(fastq|fq)(\.b?gz)?)$/i
export const holdsReads = (path: string): boolean => ENDING.test(path) && !basename(path).startsWith('.')
export const isFastq = (path: string): boolean => !/[bs]am$/i.test(path)
export const isBarcodeFolder = (path: string): boolean => /^barcode\d+$/.test(basename(path))
export const stemOf = (path: string): string => basename(path).replace(ENDING, '')

/** As Illumina and the tools after it name mates, and as the read archives do. */
const [BY_R, BY_NUMBER] = [/^(.+)([._-]R)([12])((?:[._-].*)?)$/i, /^(.+)([._])([12])()$/]
export const isNamedAsMate = (path: string): boolean => isFastq(path) && BY_R.test(stemOf(path))

const HEAD = 1000

export async function headOf(path: string): Promise<Read[]> {
  const reads: Read[] = []
  try {
    for await (const read of readFastqWith(nodeRuntime, path)) if (reads.push(read) === HEAD) break
  } catch {
    // Its sample will fail, and say why.
  }
  return reads
}

const plainName = ({ name }: Read): string => name.replace(/\/[12]$/, '')

export const isInterleaved = ([a, b, c]: readonly Read[]): boolean =>
  b !== undefined && plainName(a) === plainName(b) && (!c || plainName(c) !== plainName(b))

/** Names alone do not tell: replicates are called R1 and R2 too, and MinKNOW numbers its files _0, _1, _2. */
async function areMates(first: string, second: string): Promise<boolean> {
  const [ours, theirs] = [await headOf(first), await headOf(second)]
  const names = new Set(ours.map(plainName))
  return ours.length * theirs.length === 0 ? isNamedAsMate(first) : theirs.some(read => names.has(plainName(read)))
}

/** `paths` are sorted. */
export async function paired(paths: readonly string[]): Promise<Mates[]> {
  // Trim Galore adds the mate's number once more.
  const keyOf = (path: string): string => stemOf(path).replace(/_val_[12]$/, '')
  const fastqs = new Map(paths.filter(isFastq).map(path => [join(dirname(path), keyOf(path)), path]))
  const left = new Set(paths)
  const found: Mates[] = []
  for (const path of paths) {
    if (!left.delete(path)) continue
    const [, name, mark, number, rest] =
      (isFastq(path) && (BY_R.exec(keyOf(path)) ?? BY_NUMBER.exec(keyOf(path)))) || []
    const isPiece = isBarcodeFolder(dirname(path)) && !isNamedAsMate(path)
    const mates = number === '1' && !isPiece ? fastqs.get(join(dirname(path), `${name}${mark}2${rest}`)) : undefined
    const isPair = mates !== undefined && (await areMates(path, mates))
    if (isPair) left.delete(mates)
    found.push({ stem: isPair ? name : stemOf(path), file: { path, mates: isPair ? mates : undefined } })
  }
  return found
}
