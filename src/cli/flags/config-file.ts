// Reads the JSON file of --config. Its values go through the same checks as the words of a command line.
import { badOption, hasCode, locate, ModstreamError, quote } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { openSource } from '../../io/source/open.ts'
import type { PeekableSource } from '../../io/source/peekable.ts'
import { readJson } from '../../io/text/read.ts'
import { type Flag, type Flags, namesBySpelling, spelling, type Values } from './flag.ts'
import { parseFlagValue, suggestFlag } from './parse.ts'

const COMMAND_LINE_ONLY = ['config', 'help']

/** Finds the flag for a key such as `out-dir`, `outDir`, `out_dir` or `--out-dir`. Aliases work too. */
function flagNameFor(key: string, flags: Flags): string {
  const names = namesBySpelling(flags)
  const bareKey = key.replace(/^--?/, '')
  const longSpelling = spelling(bareKey).replaceAll('_', '-')
  const name = names.get(`--${bareKey}`) ?? names.get(`-${bareKey}`) ?? names.get(longSpelling)
  if (name === undefined) {
    const suggestion = suggestFlag(longSpelling, [...names.keys()])?.replaceAll('--', '')
    const remedy = suggestion ? `Did you mean ${suggestion}?` : 'See --help.'
    throw badOption(`this command has no option ${quote(key)}`, remedy)
  }
  if (COMMAND_LINE_ONLY.includes(name)) throw badOption(`${quote(key)} can only be given on the command line`)
  return name
}

/** A JSON value as it would be typed on the command line. */
function toWord(value: unknown, label: string): string {
  if (typeof value === 'string') return value
  if (typeof value !== 'number') {
    throw badOption(`${label} takes text or a number`, 'Write the value as on the command line, in quotes.')
  }
  if (Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw badOption(`${label} has a number that is too large to read exactly`, 'Put it in quotes.')
  }
  return String(value)
}

/** The words for one use of a flag that takes several, from `["CG", 0]` or `"CG 0"`. */
function toWordGroup(value: unknown, placeholders: readonly string[], label: string): string[] {
  const items = typeof value === 'string' ? value.trim().split(/\s+/) : value
  if (!Array.isArray(items) || items.length !== placeholders.length) {
    throw badOption(`${label} takes ${placeholders.join(' ')}`, `Write it as [${placeholders.join(', ')}].`)
  }
  return items.map(item => toWord(item, label))
}

const isWordGroup = (value: unknown): boolean => Array.isArray(value) || /\S\s+\S/.test(String(value))

/** The words of each use of a flag that a JSON value stands for. A toggle that is false has no uses. */
function wordsOfEachUse(value: unknown, flag: Flag, label: string): string[][] {
  const placeholders = flag.takes ?? []
  if (placeholders.length === 0) {
    if (typeof value !== 'boolean') throw badOption(`${label} takes true or false, without quotes`)
    if (flag.alsoTakes?.(String(value))) return [[String(value)]]
    return value ? [[]] : []
  }
  const isListOfUses = Array.isArray(value) && (placeholders.length === 1 || value.every(isWordGroup))
  if (isListOfUses && !flag.repeatable) {
    throw badOption(`${label} takes one value, not a list`, 'Write the value as on the command line, in quotes.')
  }
  const uses: unknown[] = isListOfUses ? value : [value]
  return uses.map(use => (placeholders.length === 1 ? [toWord(use, label)] : toWordGroup(use, placeholders, label)))
}

/** Checks parsed JSON against a table of flags, and returns the values by flag name. */
export function parseConfig(config: unknown, flags: Flags): Values<Flags> {
  if (typeof config !== 'object' || config === null || Array.isArray(config)) {
    throw badOption('this is not a JSON object', 'Write the options as in {"threads": 4}.')
  }
  const values: Values<Flags> = {}
  const keysByName = new Map<string, string>()
  for (const [key, value] of Object.entries(config)) {
    const name = flagNameFor(key, flags)
    const label = quote(key)
    const earlierKey = keysByName.get(name)
    if (earlierKey !== undefined) {
      throw badOption(`${quote(earlierKey)} and ${label} are the same option`, 'Keep one of them.')
    }
    keysByName.set(name, key)
    for (const words of wordsOfEachUse(value, flags[name], label)) {
      values[name] = parseFlagValue(flags[name], label, words, values[name])
    }
  }
  return values
}

async function readConfigJson(source: PeekableSource): Promise<unknown> {
  try {
    return await readJson(source, nodeRuntime)
  } catch (error) {
    if (!hasCode(error, 'corrupt')) throw error
    // JSON.parse may quote the text around a mistake, and that text may hold a password.
    const problem = error.problem.replace(/ \(.*".*\)$/s, '')
    throw new ModstreamError('bad-option', problem, { file: error.file, remedy: error.remedy })
  }
}

/** Reads a config file, and returns its values by flag name. Every error names the file. */
export async function readConfigFile(
  path: string,
  flags: Flags,
  onNotice: (notice: Notice) => void,
): Promise<Values<Flags>> {
  const source = await openSource(path, nodeRuntime, { onNotice })
  const config = await readConfigJson(source)
  try {
    return parseConfig(config, flags)
  } catch (error) {
    throw locate(error, { file: source.name })
  }
}
