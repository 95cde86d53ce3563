/** One option of a command. Its parsing, its help and the docs all come from this. */
export interface Flag<Value = unknown> {
  help: string
  /** A placeholder for each word that it takes. */
  takes?: readonly string[]
  /** Other spellings, with their dashes. */
  aliases?: readonly string[]
  repeatable?: boolean
  required?: boolean
  /** Its value is never repeated in a message. */
  secret?: boolean
  /** Its value may look like a flag, being one of another program. */
  verbatim?: boolean
  /** It also takes each following word for which this holds. */
  alsoTakes?: (word: string) => boolean
  /** `earlier` is the value so far, if the flag is repeated. */
  parse(words: string[], earlier: Value | undefined): Value
}

/** By name, in camel case: `edgeFilter` is `--edge-filter`. */
export type Flags = Record<string, Flag>
export type Values<Of> = { [Name in keyof Of]?: Of[Name] extends Flag<infer Value> ? Value : never }

export const spelling = (name: string): string => `--${name.replace(/[A-Z]/g, letter => `-${letter.toLowerCase()}`)}`

export const toggle = (help: string, aliases?: string[]): Flag<true> => ({ help, aliases, parse: () => true })

/** Nextflow lets true or false follow. */
export const nextflowToggle = (help: string, aliases?: string[]): Flag<boolean> => ({
  help,
  aliases,
  alsoTakes: word => /^(true|false)$/.test(word),
  parse: words => words.at(-1) !== 'false',
})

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

export function choice<const Choice extends string>(
  choices: readonly Choice[],
  help: string,
  aliases?: string[],
): Flag<Choice> {
  return one(
    choices.join('|'),
    help,
    word => {
      const found = choices.find(option => option === word.toLowerCase())
      if (found === undefined) throw new Error(`one of ${choices.join(', ')}`)
      return found
    },
    aliases,
  )
}

/** Words for another program, one each time that the flag is given. */
export const passOn = (help: string): Flag<string[]> => ({ ...many(['WORD'], help, text), verbatim: true })

export const required = <Value>(flag: Flag<Value>): Flag<Value> => ({ ...flag, required: true })

// Parsers of one word. What they throw is the form that they expected.

export function text(word: string): string {
  if (word === '') throw new Error('some text')
  return word
}

export function decimal(word: string): number {
  if (!/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(word)) throw new Error('a number, such as 0.75')
  return Number(word)
}

export function whole(word: string, least = 0, most = Infinity): number {
  if (/^\d{1,15}$/.test(word) && Number(word) >= least && Number(word) <= most) return Number(word)
  throw new Error(most === Infinity ? `a whole number, ${least} or more` : `a whole number from ${least} to ${most}`)
}

export function seconds(word: string): number {
  if (!(decimal(word) > 0)) throw new Error('a number of seconds above 0')
  return Number(word)
}

export const positive = (word: string): number => whole(word, 1)

export function fraction(word: string): number {
  if (!(decimal(word) >= 0 && decimal(word) <= 1)) throw new Error('a number from 0 to 1')
  return Number(word)
}

/** Items parted by commas, with any spaces around them. */
export const itemsOf = (word: string): string[] => word.split(',').map(item => item.trim())

export function fractionRange(word: string): [low: number, high: number] {
  const [low, high, ...more] = itemsOf(word).map(fraction)
  if (!(low <= high) || more.length > 0) throw new Error('LOW,HIGH with LOW no more than HIGH')
  return [low, high]
}
