// Answers the script of `modstream completion`, which calls modstream each time that Tab is pressed.
import { allFlagsOf } from './command.ts'
import { COMMANDS, commandFamily, firstWordsOfCommands } from './commands.ts'
import { namesBySpelling, spelling } from './flags/flag.ts'

/** The words that may come after `previousWords`. `current` is the word being typed. */
async function candidatesAfter(previousWords: readonly string[], current: string): Promise<readonly string[]> {
  const [first, second] = previousWords
  if (first === undefined) return [...firstWordsOfCommands(), 'modkit', 'help', '--help', '--version']
  if (first === 'help') return candidatesAfter(previousWords.slice(1), current)
  const family = commandFamily(first)
  if (family.length > 0 && second === undefined) return family.map(name => name.split(' ')[1])
  const commandName = family.length > 0 ? `${first} ${second}` : first
  if (!Object.hasOwn(COMMANDS, commandName) || previousWords.includes('--')) return []

  const flags = allFlagsOf(await COMMANDS[commandName].load())
  if (current.startsWith('-')) return Object.keys(flags).map(spelling)
  const previousFlag = namesBySpelling(flags).get(previousWords[previousWords.length - 1])
  return previousFlag === undefined ? [] : (flags[previousFlag].choices ?? [])
}

/**
 * The ways to complete the last of `words`, which are the words after the program's name.
 * When there are none, the shell completes a file name.
 */
export async function completionsFor(words: readonly string[]): Promise<string[]> {
  const current = words.at(-1) ?? ''
  const candidates = await candidatesAfter(words.slice(0, -1), current)
  return candidates.filter(candidate => candidate.startsWith(current))
}
