import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { badOption, ModstreamError, withoutSecrets } from '../errors.ts'
import { statOf } from './output-files.ts'
import { explaining } from './system-error.ts'

export const isFolder = (path: string): boolean => path !== '-' && statOf(path)?.isDirectory() === true

/** At any depth, by name. Hidden files are passed over: they are unfinished, or a Mac's notes on a file. */
function bamsUnder(folder: string, seen = new Set<string>()): string[] {
  const { dev, ino } = statSync(folder)
  // A link may lead back up.
  if (seen.has(`${dev} ${ino}`)) return []
  seen.add(`${dev} ${ino}`)
  const names = readdirSync(folder).filter(name => !name.startsWith('.'))
  return names.sort().flatMap(name => {
    const path = join(folder, name)
    return isFolder(path) ? bamsUnder(path, seen) : /\.bam$/i.test(name) ? [path] : []
  })
}

/** The names, with each folder replaced by its BAMs. No file may come twice, since its reads would count twice. */
export function bamsIn(names: readonly string[]): string[] {
  const all = names.flatMap(name => {
    const found = isFolder(name) ? explaining(name, () => bamsUnder(name)) : [name]
    if (found.length > 0) return found
    throw new ModstreamError('empty', 'the folder has no .bam file', { file: name, remedy: 'Check the path.' })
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
