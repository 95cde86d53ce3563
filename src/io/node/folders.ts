import { mkdirSync, readdirSync, rmSync, statSync } from 'node:fs'
import { basename, join } from 'node:path'
import { badOption, ModstreamError, withoutSecrets } from '../../core/errors.ts'
import { statOf } from './output-files.ts'
import { withFileErrors } from './system-error.ts'

/** Whether a path is an existing folder, or a link to one. */
export const isFolder = (path: string): boolean => path !== '-' && statOf(path)?.isDirectory() === true

/** Makes a test for file names with this extension. Hidden files fail it: they are unfinished, or macOS metadata. */
export const hasExtension =
  (ending: string) =>
  (name: string): boolean =>
    !name.startsWith('.') && name.toLowerCase().endsWith(`.${ending}`)

/** Lists the files and folders at any depth, sorted by name. Hidden folders are skipped. */
export function entriesUnder(folder: string, seen = new Set<string>()): { path: string; isFolder: boolean }[] {
  const { dev, ino } = statSync(folder)
  // A symbolic link may lead to a folder that has been listed already, which could loop for ever.
  if (seen.has(`${dev} ${ino}`)) return []
  seen.add(`${dev} ${ino}`)
  return readdirSync(folder)
    .sort()
    .flatMap(name => {
      const path = join(folder, name)
      if (!isFolder(path)) return [{ path, isFolder: false }]
      return name.startsWith('.') ? [] : [{ path, isFolder: true }, ...entriesUnder(path, seen)]
    })
}

/** Lists the paths of the files, at any depth, whose names pass the test. */
export function filesUnder(folder: string, isWanted: (name: string) => boolean): string[] {
  return entriesUnder(folder)
    .filter(entry => !entry.isFolder && isWanted(basename(entry.path)))
    .map(entry => entry.path)
}

/** The files of a folder with this ending. CRAMs stand in if there is no BAM. Beside BAMs they may be copies of them. */
function filesOfKind(folder: string, ending: 'bam' | 'pod5'): string[] {
  const found = filesUnder(folder, hasExtension(ending))
  return found.length === 0 && ending === 'bam' ? filesUnder(folder, hasExtension('cram')) : found
}

/** Replaces each folder among `names` by its files. Throws if a file comes twice, since its reads would count twice. */
export function expandFolders(names: readonly string[], ending: 'bam' | 'pod5'): string[] {
  const files = names.flatMap(name => {
    const found = isFolder(name) ? withFileErrors(name, () => filesOfKind(name, ending)) : [name]
    if (found.length > 0) return found
    throw new ModstreamError('empty', `the folder has no .${ending} file`, { file: name, remedy: 'Check the path.' })
  })
  const seen = new Map<string, string>()
  for (const name of files) {
    const stats = statOf(name)
    const identity = stats?.isFile() ? `${stats.dev} ${stats.ino}` : name
    if (seen.has(identity)) {
      throw badOption(
        `${withoutSecrets(name)} is given twice, the first time as ${withoutSecrets(seen.get(identity) ?? '')}`,
      )
    }
    seen.set(identity, name)
  }
  return files
}

/** Makes a folder, and any missing folders above it. */
export function makeFolder(path: string): void {
  withFileErrors(path, () => mkdirSync(path, { recursive: true }))
}

/** Removes a file, or a folder with everything in it. A missing path is not an error. */
export function removeTree(path: string): void {
  withFileErrors(path, () => rmSync(path, { recursive: true, force: true, maxRetries: 3 }))
}
