import { badOption, quote } from '../io/errors.ts'
import { nearest } from '../io/text/nearest.ts'

/** One option of a command. Its parsing, its help and the docs all come from this. */
export interface Flag<Value = unknown> {
  help: string
  /** A placeholder for each word that it takes. */
  takes?: readonly string[]
  /** Other spellings, with their dashes. */
  aliases?: readonly string[]
  repeatable?: boolean
  /** Its value is never repeated in a message. */
  secret?: boolean
  /** It also takes each following word for which this holds. */
  alsoTakes?: (word: string) => boolean
  /** `earlier` is the value so far, if the flag is repeated. */
  parse(words: string[], earlier: Value | undefined): Value
}

/** By name, in camel case: `edgeFilter` is `--edge-filter`. */
export type Flags = Record<string, Flag>
export type Values<Of extends Flags> = { [Name in keyof Of]?: ReturnType<Of[Name]['parse']> }

export const spelling = (name: string): string => `--${name.replace(/[A-Z]/g, letter => `-${letter.toLowerCase()}`)}`

export const toggle = (help: string, aliases?: string[]): Flag<true> => ({ help, aliases, parse: () => true })

export function one<Value>(
  placeholder: string,
  help: string,
  parse: (word: string) => Value,
  aliases?: string[],
): Flag<Value> {
  return { help, takes: [placeholder], aliases, parse: ([word]) => parse(word) }
}

export function many<Value>(
  takes: string[],
  help: string,
  parse: (...words: string[]) => Value,
  aliases?: string[],
): Flag<Value[]> {
  return { help, takes, aliases, repeatable: true, parse: (words, earlier = []) => [...earlier, parse(...words)] }
}

export function choice<const Choice extends string>(choices: readonly Choice[], help: string): Flag<Choice> {
  return one(choices.join('|'), help, word => {
    const found = choices.find(option => option === word.toLowerCase())
    if (found === undefined) throw new Error(`one of ${choices.join(', ')}`)
    return found
  })
}

// Parsers of one word. What they throw is the form that they expected.

export function text(word: string): string {
  if (word === '') throw new Error('some text')
  return word
}

export function decimal(word: string): number {
  if (!/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(word)) throw new Error('a number, such as 0.75')
  return Number(word)
}

export function whole(word: string, least = 0): number {
  if (!/^\d{1,15}$/.test(word) || Number(word) < least) throw new Error(`a whole number, ${least} or more`)
  return Number(word)
}

const looksLikeFlag = (word: string): boolean => /^-[-A-Za-z]/.test(word)

function unknownFlag(word: string, spellings: Iterable<string>): Error {
  const all = [...spellings]
  const near = all.find(known => word.length > 4 && known.startsWith(word)) ?? nearest(word, all)
  return badOption(`there is no option ${word}`, near ? `Did you mean ${near}?` : 'See --help.')
}

export function parseArguments<Of extends Flags>(
  args: readonly string[],
  flags: Of,
): { values: Values<Of>; operands: string[] } {
  const names = new Map(
    Object.entries(flags).flatMap(([name, flag]) =>
      [spelling(name), ...(flag.aliases ?? [])].map(word => [word, name] as const),
    ),
  )
  const values: Record<string, unknown> = {}
  const operands: string[] = []
  const rest = [...args]
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === '--') operands.push(...rest.splice(0))
    else if (!looksLikeFlag(word)) operands.push(word)
    else {
      // A value may be attached: --threads=4, or -t4.
      const [, given, attached] = /^(--[^=]*)=(.*)$/s.exec(word) ?? /^(-[A-Za-z])(\d+)$/.exec(word) ?? [word, word]
      const name = names.get(given)
      if (name === undefined) throw unknownFlag(given, names.keys())
      const { takes = [], repeatable, secret, alsoTakes, parse } = flags[name]
      if (attached !== undefined && takes.length === 0) throw badOption(`${given} takes no value`)
      if (name in values && takes.length > 0 && !repeatable) throw badOption(`${given} is given twice`)
      const words = attached === undefined ? [] : [attached]
      while (rest.length > 0 && !looksLikeFlag(rest[0]) && (words.length < takes.length || alsoTakes?.(rest[0]))) {
        words.push(rest.shift() as string)
      }
      if (words.length < takes.length) throw badOption(`${given} must be followed by ${takes.join(' ')}`)
      try {
        values[name] = parse(words, values[name])
      } catch (error) {
        throw badOption(`${given} takes ${(error as Error).message}${secret ? '' : `, not ${quote(words.join(' '))}`}`)
      }
    }
  }
  return { values: values as Values<Of>, operands }
}
