// Turns the words of a command line into values, for any table of flags. yargs decides which words belong to which flag
// and which are operands. The table then checks each value, because yargs would let `abc` through as NaN.
// This is yargs's own parser. Loading it through yargs would load the rest too, which only the help needs.
import Parser from 'yargs-parser'
import { badOption, messageOf, quote } from '../../core/errors.ts'
import { nearest } from '../../core/nearest.ts'
import { type Flag, type Flags, namesBySpelling, spelling, type Values } from './flag.ts'
import { END_OF_LIST, type FlagUse, prepareForYargs, unescapeWord } from './yargs-input.ts'

const MIN_ABBREVIATION_LENGTH = '--abc'.length
const MAX_SUGGESTIONS = 3

/** Values stay as they were typed, --no-header is a flag like any other, and each use of a flag gets its own array. */
const PARSER_CONFIGURATION = {
  'boolean-negation': false,
  'camel-case-expansion': false,
  'dot-notation': false,
  'flatten-duplicate-arrays': false,
  'parse-numbers': false,
  'parse-positional-numbers': false,
}

export interface ParsedArguments<Table extends Flags> {
  values: Values<Table>
  /** The arguments that belong to no flag, such as the input files. */
  operands: string[]
}

const isToggle = (flag: Flag): boolean => !flag.takes?.length && !flag.alsoTakes

/** Tells yargs how many words each flag takes. A list has no count, and runs up to `END_OF_LIST`. */
function yargsOptions(flags: Flags): Parser.Options {
  const array: string[] = []
  const narg: Record<string, number> = { [END_OF_LIST]: 0 }
  for (const [name, flag] of Object.entries(flags)) {
    if (!isToggle(flag)) array.push(name)
    if (!flag.alsoTakes) narg[name] = flag.takes?.length ?? 0
  }
  return { array, narg, configuration: PARSER_CONFIGURATION }
}

/** The words of each use of a flag. yargs gives a flat array for one use, and an array of arrays for several. */
function wordsOfEachUse(parsed: string[] | string[][]): string[][] {
  return Array.isArray(parsed[0]) ? (parsed as string[][]) : [parsed as string[]]
}

/** The known spelling that `word` abbreviates or mistypes, or several joined by "or". */
export function suggestFlag(word: string, spellings: readonly string[]): string | undefined {
  const completions = spellings.filter(known => known.startsWith(word))
  const isAbbreviation =
    word.length >= MIN_ABBREVIATION_LENGTH && completions.length > 0 && completions.length <= MAX_SUGGESTIONS
  return isAbbreviation ? completions.join(' or ') : nearest(word, spellings)
}

function unknownFlagError(word: string, flags: Flags): Error {
  const suggestion = suggestFlag(word, [...namesBySpelling(flags).keys()])
  return badOption(`there is no option ${word}`, suggestion ? `Did you mean ${suggestion}?` : 'See --help.')
}

/**
 * Checks the words of one use of a flag, and returns the flag's value. `label` names the flag in an error, and
 * `previous` is the value from its earlier uses.
 */
export function parseFlagValue(flag: Flag, label: string, words: string[], previous: unknown): unknown {
  try {
    return flag.parse(words, previous)
  } catch (error) {
    const rejected = flag.secret ? '' : `, not ${quote(words.join(' '))}`
    throw badOption(`${label} takes ${messageOf(error)}${rejected}`)
  }
}

function checkUse(use: FlagUse, flag: Flag, words: readonly string[], isRepeat: boolean): void {
  const placeholders = flag.takes ?? []
  if (use.hasAttachedValue && placeholders.length === 0) throw badOption(`${use.spelling} takes no value`)
  if (isRepeat && placeholders.length > 0 && !flag.repeatable) throw badOption(`${use.spelling} is given twice`)
  if (words.length < placeholders.length) {
    throw badOption(`${use.spelling} must be followed by ${placeholders.join(' ')}`)
  }
}

/**
 * Parses the arguments that follow a command's name, and throws a usage error for the first mistake among them.
 * Required flags are left to `checkRequiredFlags`, because a config file may still supply them.
 *
 * @example
 * parseArguments(['-t4', 'reads.bam'], INPUT_FLAGS) // { values: { threads: 4 }, operands: ['reads.bam'] }
 */
export function parseArguments<Table extends Flags>(args: readonly string[], flags: Table): ParsedArguments<Table> {
  const { yargsArgs, uses } = prepareForYargs(args, flags)
  const parsed = Parser(yargsArgs, yargsOptions(flags))
  const values: Record<string, unknown> = {}
  const useCounts = new Map<string, number>()
  for (const use of uses) {
    const { name } = use
    if (name === undefined) throw unknownFlagError(use.spelling, flags)
    const flag = flags[name]
    const earlierUses = useCounts.get(name) ?? 0
    const words = isToggle(flag) ? [] : wordsOfEachUse(parsed[name])[earlierUses].map(unescapeWord)
    checkUse(use, flag, words, earlierUses > 0)
    values[name] = parseFlagValue(flag, use.spelling, words, values[name])
    useCounts.set(name, earlierUses + 1)
  }
  return { values: values as Values<Table>, operands: parsed._.map(String).map(unescapeWord) }
}

/** Throws a usage error that names every required flag without a value. */
export function checkRequiredFlags(values: Values<Flags>, flags: Flags): void {
  const missing = Object.keys(flags).filter(name => flags[name].required && !Object.hasOwn(values, name))
  if (missing.length > 0) throw badOption(`${missing.map(spelling).join(' and ')} must be given`, 'See --help.')
}
