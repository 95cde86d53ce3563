// What a flag is, the functions that declare each kind of flag, and the parsers of their values. The other files in this
// folder are tables of flags that several commands share, apart from parse.ts, yargs-input.ts and config-file.ts.
import { flagOf } from '../../core/option-spelling.ts'

/** One option of a command. Parsing, help, shell completion and the docs are all derived from this. */
export interface Flag<Value = unknown> {
  help: string
  /** A placeholder for each word that follows the flag, such as `['SEQ', 'OFFSET']`. A toggle has none. */
  takes?: readonly string[]
  /** Other spellings, with their dashes. */
  aliases?: readonly string[]
  /** The values that the shell offers, if there is a fixed set. */
  choices?: readonly string[]
  repeatable?: boolean
  required?: boolean
  /** The value is never shown in a message. */
  secret?: boolean
  /** The value is meant for another program, so it may look like a flag. */
  verbatim?: boolean
  /** Makes the flag a list, which continues for as long as this returns true for the next word. */
  alsoTakes?: (word: string) => boolean
  /** Returns the value, or throws an Error that names the expected form. `previous` is the value from earlier uses. */
  parse(words: string[], previous: Value | undefined): Value
}

/** A table of flags, by their names in camel case: `edgeFilter` is `--edge-filter`. */
export type Flags = Record<string, Flag>

/** The parsed values of a table of flags. A flag that was not given has no entry. */
export type Values<Table> = { [Name in keyof Table]?: Table[Name] extends Flag<infer Value> ? Value : never }

/** The main spelling of a flag: `edgeFilter` gives `--edge-filter`. */
export const spelling = (name: string): string => flagOf(name)

/** Maps every spelling in a table to its flag's name. If two flags share a spelling, the later flag gets it. */
export function namesBySpelling(flags: Flags): Map<string, string> {
  const names = new Map<string, string>()
  for (const [name, flag] of Object.entries(flags)) {
    names.set(spelling(name), name)
    for (const alias of flag.aliases ?? []) names.set(alias, name)
  }
  return names
}

/** A flag without a value. */
export const toggle = (help: string, aliases?: string[]): Flag<true> => ({ help, aliases, parse: () => true })

/** A toggle that may be followed by `true` or `false`, so that a Nextflow pipeline's command line works unchanged. */
export const nextflowToggle = (help: string, aliases?: string[]): Flag<boolean> => ({
  help,
  aliases,
  alsoTakes: word => word === 'true' || word === 'false',
  parse: words => words.at(-1) !== 'false',
})

/** A flag that takes one word, and may be given once. */
export function valueFlag<Value>(
  placeholder: string,
  help: string,
  parse: (word: string) => Value,
  aliases?: string[],
): Flag<Value> {
  return { help, takes: [placeholder], aliases, parse: ([word]) => parse(word) }
}

/** A flag that may be given many times. Each use adds one item to an array. */
export function repeatableFlag<Value>(
  placeholders: string[],
  help: string,
  parse: (...words: string[]) => Value,
  aliases?: string[],
): Flag<Value[]> {
  return {
    help,
    takes: placeholders,
    aliases,
    repeatable: true,
    parse: (words, previous = []) => [...previous, parse(...words)],
  }
}

/** A flag that takes one of a fixed set of words, in upper or lower case. */
export function choiceFlag<const Choice extends string>(
  choices: readonly Choice[],
  help: string,
  aliases?: string[],
): Flag<Choice> {
  function parseChoice(word: string): Choice {
    const match = choices.find(choice => choice === word.toLowerCase())
    if (match === undefined) throw new Error(`one of ${choices.join(', ')}`)
    return match
  }
  return { ...valueFlag(choices.join('|'), help, parseChoice, aliases), choices }
}

/** A flag that collects arguments for another program, one with each use. */
export function passThroughFlag(help: string): Flag<string[]> {
  return { ...repeatableFlag(['WORD'], help, text), verbatim: true }
}

/** A copy of a flag that must be given. */
export const required = <Value>(flag: Flag<Value>): Flag<Value> => ({ ...flag, required: true })

// The functions below parse one word. Each throws an Error whose message completes the sentence "--flag takes ...".

/** Any word but an empty one. */
export function text(word: string): string {
  if (word === '') throw new Error('some text')
  return word
}

/** A decimal number. Unlike `Number`, this refuses an empty word, hexadecimal and Infinity. */
export function decimal(word: string): number {
  if (!/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(word)) throw new Error('a number, such as 0.75')
  return Number(word)
}

/** An integer from `min` to `max`. It may have 15 digits, which a JavaScript number always holds exactly. */
export function wholeNumber(word: string, min = 0, max = Infinity): number {
  const value = Number(word)
  if (/^\d{1,15}$/.test(word) && value >= min && value <= max) return value
  throw new Error(max === Infinity ? `a whole number, ${min} or more` : `a whole number from ${min} to ${max}`)
}

/** An integer of 1 or more. */
export const positiveInteger = (word: string): number => wholeNumber(word, 1)

/** A duration above 0, which may have decimals. */
export function seconds(word: string): number {
  const value = decimal(word)
  if (value <= 0) throw new Error('a number of seconds above 0')
  return value
}

/** A number from 0 to 1. */
export function fraction(word: string): number {
  const value = decimal(word)
  if (value < 0 || value > 1) throw new Error('a number from 0 to 1')
  return value
}

/** The items of a comma-separated list, without the spaces around them. */
export const splitAtCommas = (word: string): string[] => word.split(',').map(item => item.trim())

/** Two fractions in rising order, such as `0.4,0.6`. */
export function fractionRange(word: string): [low: number, high: number] {
  const limits = splitAtCommas(word).map(fraction)
  const [low, high] = limits
  if (limits.length !== 2 || low > high) throw new Error('LOW,HIGH with LOW no more than HIGH')
  return [low, high]
}
