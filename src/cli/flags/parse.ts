import { badOption, quote } from '../../core/errors.ts'
import { nearest } from '../../core/nearest.ts'
import { type Flags, spelling, type Values } from './flag.ts'

const looksLikeFlag = (word: string): boolean => /^-[-A-Za-z@]/.test(word)

const MIN_ABBREVIATION = '--abc'.length
const MAX_SUGGESTIONS = 3

function unknownFlag(word: string, spellings: Iterable<string>): Error {
  const all = [...spellings]
  const completions = all.filter(known => word.length >= MIN_ABBREVIATION && known.startsWith(word))
  const isAbbreviation = completions.length > 0 && completions.length <= MAX_SUGGESTIONS
  const near = isAbbreviation ? completions.join(' or ') : nearest(word, all)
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
      const [, given, attached] = /^(--[^=]*)=(.*)$/s.exec(word) ?? /^(-[A-Za-z@])(\d+)$/.exec(word) ?? [word, word]
      const name = names.get(given)
      if (name === undefined) throw unknownFlag(given, names.keys())
      const { takes = [], repeatable, secret, verbatim, alsoTakes, parse } = flags[name]
      if (attached !== undefined && takes.length === 0) throw badOption(`${given} takes no value`)
      if (name in values && takes.length > 0 && !repeatable) throw badOption(`${given} is given twice`)
      const words = attached === undefined ? [] : [attached]
      while (
        rest.length > 0 &&
        (verbatim || !looksLikeFlag(rest[0])) &&
        (words.length < takes.length || alsoTakes?.(rest[0]))
      ) {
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
  const missing = Object.keys(flags).filter(name => flags[name].required && !(name in values))
  if (missing.length > 0) throw badOption(`${missing.map(spelling).join(' and ')} must be given`, 'See --help.')
  return { values: values as Values<Of>, operands }
}
