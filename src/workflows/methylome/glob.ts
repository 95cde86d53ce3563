import { readdirSync } from 'node:fs'
import { isAbsolute, join, parse } from 'node:path'
import { entriesUnder, isFolder } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import { withFileErrors } from '../../io/node/system-error.ts'
import { isRemoteUrl } from '../../io/source/http/address.ts'

// Glob libraries drop links to folders and broken links without a word. Here either one is a sample, and must be found.

const WILDCARD = /[*?]|\[.+\]|\{.+,.*\}/
/** A character class such as `[a-c]`, alternatives such as `{fa,fasta}`, or one character that may be special. */
const TOKEN = /\[!?[^\]]+\]|\{[^{}]*,[^{}]*\}|[^\w]/g
const REGEXP_SPECIAL = /[$()+.[\\\]^{|}]/

/** Whether a path is a glob pattern. The name of an existing file is never one. */
export const isGlob = (text: string): boolean => !isRemoteUrl(text) && WILDCARD.test(text) && !statOf(text)

function translateToken(token: string): string {
  if (token === '*') return '.*'
  if (token === '?') return '.'
  if (token.length === 1) return token.replace(REGEXP_SPECIAL, '\\$&')
  const inside = token.slice(1, -1)
  if (token[0] === '{') return `(?:${inside.split(',').map(toRegExpSource).join('|')})`
  return `[${inside.replace(/^!/, '^').replaceAll('\\', '\\\\')}]`
}

const toRegExpSource = (segment: string): string => segment.replace(TOKEN, translateToken)

/** The paths in `folder` that match one segment of a pattern, which is the text between two slashes. */
function matchSegment(folder: string, segment: string): string[] {
  if (!WILDCARD.test(segment)) {
    const path = join(folder, segment)
    return statOf(path) ? [path] : []
  }
  if (!isFolder(folder)) return []
  if (segment === '**') {
    const subfolders = withFileErrors(folder, () => entriesUnder(folder)).filter(entry => entry.isFolder)
    return [folder, ...subfolders.map(entry => entry.path)]
  }
  const pattern = withFileErrors(segment, () => new RegExp(`^${toRegExpSource(segment)}$`, 's'))
  const includesHidden = segment.startsWith('.')
  return withFileErrors(folder, () => readdirSync(folder))
    .filter(name => pattern.test(name) && (includesHidden || !name.startsWith('.')))
    .sort()
    .map(name => join(folder, name))
}

/** Lists the paths that match a pattern, as a shell would: `*`, `?`, `[a-c]`, `{fa,fasta}`, and `**` for any folders. */
export function expandGlob(pattern: string): string[] {
  const root = isAbsolute(pattern) ? parse(pattern).root : ''
  const separator = process.platform === 'win32' ? /[/\\]/ : '/'
  const segments = pattern.slice(root.length).split(separator).filter(Boolean)
  let paths = [root || '.']
  for (const segment of segments) {
    paths = paths.flatMap(path => matchSegment(path, segment))
  }
  return paths
}
