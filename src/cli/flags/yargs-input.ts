// Rewrites the parts of a command line that yargs has no setting for:
// - values that start with a dash, such as `-` for stdin or the `--gres=gpu:1` of `--sbatch-arg --gres=gpu:1`;
// - lists whose end depends on the words, as in `--modified-bases 5mC 6mA reads.bam`;
// - short flags, which take attached digits (`-t4`, `-@2`) and are never grouped.
import { type Flag, type Flags, namesBySpelling } from './flag.ts'

/** A made-up flag that is put after the last word of a list, so that yargs takes the next word as an operand. */
export const END_OF_LIST = 'end-of-list'

/** Goes before a word that yargs must not take for a flag. No real argument can contain a NUL. */
const ESCAPE = '\0'

const LONG_FLAG_WITH_VALUE = /^(--[^=]*)=(.*)$/s
const SHORT_FLAG_WITH_DIGITS = /^(-[A-Za-z@])(\d+)$/

/** One appearance of a flag. yargs keeps neither the order nor the spelling, and error messages need both. */
export interface FlagUse {
  /** Its key in the table of flags, or undefined if there is no such flag. */
  name: string | undefined
  spelling: string
  hasAttachedValue: boolean
}

const looksLikeFlag = (word: string): boolean => /^-[-A-Za-z@]/.test(word)
const escapeWord = (word: string): string => ESCAPE + word

/** A word from yargs' result, as it was typed. */
export const unescapeWord = (word: string): string => (word.startsWith(ESCAPE) ? word.slice(ESCAPE.length) : word)

function splitAttachedValue(word: string): { spelling: string; attachedValue?: string } {
  const match = LONG_FLAG_WITH_VALUE.exec(word) ?? SHORT_FLAG_WITH_DIGITS.exec(word)
  return match ? { spelling: match[1], attachedValue: match[2] } : { spelling: word }
}

/** How many of the following words belong to a list or a verbatim flag, which needs at least `minimum` of them. */
function countValueWords(flag: Flag, following: readonly string[], minimum: number): number {
  let count = 0
  for (const word of following) {
    if (looksLikeFlag(word) && !flag.verbatim) break
    if (count >= minimum && !flag.alsoTakes?.(word)) break
    count++
  }
  return count
}

/** Returns the arguments for yargs, in which each flag is spelled as its key in the table, and the flags as typed. */
export function prepareForYargs(args: readonly string[], flags: Flags): { yargsArgs: string[]; uses: FlagUse[] } {
  const names = namesBySpelling(flags)
  const yargsArgs: string[] = []
  const uses: FlagUse[] = []
  let position = 0
  while (position < args.length && args[position] !== '--') {
    const word = args[position]
    position++
    if (!looksLikeFlag(word)) {
      yargsArgs.push(word.startsWith('-') ? escapeWord(word) : word)
      continue
    }
    const { spelling, attachedValue } = splitAttachedValue(word)
    const name = names.get(spelling)
    const hasAttachedValue = attachedValue !== undefined
    uses.push({ name, spelling, hasAttachedValue })
    // An unknown flag is an error, so nothing after it matters.
    if (name === undefined) return { yargsArgs, uses }
    yargsArgs.push(hasAttachedValue ? `--${name}=${escapeWord(attachedValue)}` : `--${name}`)

    const flag = flags[name]
    if (flag.verbatim || flag.alsoTakes) {
      const minimum = (flag.takes?.length ?? 0) - (hasAttachedValue ? 1 : 0)
      const end = position + countValueWords(flag, args.slice(position), minimum)
      yargsArgs.push(...args.slice(position, end).map(escapeWord), `--${END_OF_LIST}`)
      position = end
    }
  }
  return { yargsArgs: yargsArgs.concat(args.slice(position)), uses }
}
