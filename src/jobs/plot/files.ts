import { basename, dirname } from 'node:path'
import { withoutSecrets } from '../../core/errors.ts'
import type { BamFile } from '../../io/bam/file.ts'
import type { ReadStream } from '../../io/bam/stream.ts'
import type { Inputs } from '../inputs.ts'
import { shortName } from '../report/warnings.ts'

/** The reads of one file, or with an empty name those of all the files merged. */
export interface NamedReads {
  name: string
  reads: ReadStream
}

/** A label keeps this many characters from each end of a long name, since samples' names may differ at either. */
const KEPT_CHARACTERS = 22

function shortened(name: string): string {
  const characters = [...name]
  if (characters.length <= 2 * KEPT_CHARACTERS + 1) return name
  return [...characters.slice(0, KEPT_CHARACTERS), '…', ...characters.slice(-KEPT_CHARACTERS)].join('')
}

const areDistinct = (names: readonly string[]): boolean => new Set(names).size === names.length

/** The shortest names that tell files apart: their own, or with their folders', or else with a number. */
export function distinctNames(paths: readonly string[]): string[] {
  const names = paths.map(path => shortened(shortName(path)))
  if (areDistinct(names)) return names
  const withFolders = paths.map(path => shortened(`${basename(dirname(withoutSecrets(path)))}/${shortName(path)}`))
  return areDistinct(withFolders) ? withFolders : names.map((name, i) => `${name} (${i + 1})`)
}

/** The reads of each open BAM in a region, in the order in which the files were named. */
export async function readsByFile(inputs: Inputs, bams: readonly BamFile[], region: string): Promise<NamedReads[]> {
  const paths = inputs.names.bams
  const names = distinctNames(paths)
  const files: NamedReads[] = []
  for (const [i, path] of paths.entries()) {
    const source = await inputs.source(path)
    const bam = bams.find(({ opened }) => opened.source === source) as BamFile
    files.push({ name: names[i], reads: bam.reads({ region }) })
  }
  return files
}
