// A page is shared with other people, so it names files without their folders.

import { withoutSecrets } from '../../core/errors.ts'
import { distinctNames } from '../plot/files.ts'

/** Returns a function that shortens these paths wherever a text has them. */
export function pathShortener(paths: readonly (string | undefined)[]): (text: string) => string {
  const distinctPaths = [...new Set(paths.flatMap(path => (path === undefined ? [] : withoutSecrets(path))))]
  const names = distinctNames(distinctPaths)
  // A folder's path is the start of those of its files, so the longer ones go first.
  const replacements = distinctPaths
    .map((path, i) => ({ path, name: names[i] }))
    .filter(({ path }) => /[/\\]/.test(path))
    .sort((one, other) => other.path.length - one.path.length)
  return text => replacements.reduce((shortened, { path, name }) => shortened.replaceAll(path, () => name), text)
}
