import { mkdirSync, readdirSync, rmSync, statSync } from 'node:fs'
import { basename, join } from 'node:path'
import { badOption, ModstreamError, withoutSecrets } from '../../core/errors.ts'
import { statOf } from './output-files.ts'
import { explaining } from './system-error.ts'

export const isFolder = (path: string): boolean => path !== '-' && statOf(path)?.isDirectory() === true

/** Hidden files are passed over: they are unfinished, or a Mac's notes on a file. */
export const endingIn =
  (ending: string) =>
  (name: string): boolean =>
    !name.startsWith('.') && name.toLowerCase().endsWith(`.${ending}`)

/** At any depth but in hidden folders, in the order of their names. */
export function entriesUnder(folder: string, seen = new Set<string>()): { path: string; isFolder: boolean }[] {
  const { dev, ino } = statSync(folder)
  // A link may lead back up.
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

export const filesUnder = (folder: string, wanted: (name: string) => boolean): string[] =>
  entriesUnder(folder).flatMap(entry => (!entry.isFolder && wanted(basename(entry.path)) ? [entry.path] : []))

/** The names, with each folder replaced by its files. No file may come twice, since its reads would count twice. */
export function filesIn(names: readonly string[], ending: 'bam' | 'pod5'): string[] {
  const all = names.flatMap(name => {
    const found = isFolder(name) ? explaining(name, () => filesUnder(name, endingIn(ending))) : [name]
    if (found.length > 0) return found
    throw new ModstreamError('empty', `the folder has no .${ending} file`, { file: name, remedy: 'Check the path.' })
  })
  const seen = new Map<string, string>()
  for (const name of all) {
    const stats = statOf(name)
    const identity = stats?.isFile() ? `${stats.dev} ${stats.ino}` : name
    if (seen.has(identity))
      throw badOption(
        `${withoutSecrets(name)} is given twice, the first time as ${withoutSecrets(seen.get(identity) ?? '')}`,
      )
    seen.set(identity, name)
  }
  return all
}

export const makeFolder = (path: string): void => void explaining(path, () => mkdirSync(path, { recursive: true }))

export const removeTree = (path: string): void =>
  explaining(path, () => rmSync(path, { recursive: true, force: true, maxRetries: 3 }))
