import { readdirSync } from 'node:fs'
import { isAbsolute, join, parse } from 'node:path'
import { entriesUnder, isFolder } from '../../io/node/folders.ts'
import { statOf } from '../../io/node/output-files.ts'
import { explaining } from '../../io/node/system-error.ts'
import { isWeb } from '../../io/source/http/address.ts'

const WILD = /[*?]|\[.+\]|\{.+,.*\}/

/** A file of that very name comes first. */
export const isGlob = (text: string): boolean => !isWeb(text) && WILD.test(text) && !statOf(text)

function expressionOf(part: string): RegExp {
  const source = part.replace(/\[!?[^\]]+\]|\{[^{}]*,[^{}]*\}|[^\w]/g, token => {
    if (token === '*' || token === '?') return token === '*' ? '.*' : '.'
    if (token.length === 1) return token.replace(/[$()+.[\\\]^{|}]/, '\\$&')
    const inside = token.slice(1, -1)
    return token[0] === '{'
      ? `(?:${inside
          .split(',')
          .map(each => expressionOf(each).source.slice(1, -1))
          .join('|')})`
      : `[${inside.replace(/^!/, '^').replaceAll('\\', '\\\\')}]`
  })
  return new RegExp(`^${source}$`, 's')
}

function matchesIn(folder: string, part: string): string[] {
  if (!WILD.test(part)) return statOf(join(folder, part)) ? [join(folder, part)] : []
  if (!isFolder(folder)) return []
  if (part === '**')
    return [
      folder,
      ...explaining(folder, () => entriesUnder(folder)).flatMap(entry => (entry.isFolder ? [entry.path] : [])),
    ]
  const pattern = explaining(part, () => expressionOf(part))
  const names = explaining(folder, () => readdirSync(folder)).filter(
    name => pattern.test(name) && (name[0] !== '.' || part[0] === '.'),
  )
  return names.sort().map(name => join(folder, name))
}

/** As a shell would: `*`, `?`, `[a-c]`, `{fa,fasta}`, and `**` for any folders. */
export function expandGlob(pattern: string): string[] {
  const root = isAbsolute(pattern) ? parse(pattern).root : ''
  const parts = pattern
    .slice(root.length)
    .split(process.platform === 'win32' ? /[/\\]/ : '/')
    .filter(Boolean)
  return parts.reduce((paths, part) => paths.flatMap(path => matchesIn(path, part)), [root || '.'])
}
