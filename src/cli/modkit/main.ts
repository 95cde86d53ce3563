// `modstream modkit ARGS...` takes modkit's command lines. This folder only translates them into calls of src/jobs.
// Start here. subcommands.ts lists the sub-commands, commands/ has a file for each, and flags.ts has the flags that they share.
import { badOption, messageOf, quote } from '../../core/errors.ts'
import { nearest } from '../../core/nearest.ts'
import { printLines } from '../print-lines.ts'
import type { Terminal } from '../terminal.ts'
import { packageVersion } from '../version.ts'
import { GENERAL_MODKIT_FLAGS, readModkitLine } from './command.ts'
import { LoggingTerminal } from './log.ts'
import { NOT_OFFERED, SUBCOMMANDS, splitSubcommand } from './subcommands.ts'

const HELP_WORDS = ['help', '--help', '-h']
const VERSION_WORDS = ['--version', '-V']

/** Many scripts still have the one `extract` of modkit 0.3. */
const EXTRACT_REMEDY =
  'There are extract full, extract calls and extract read-stats. Since modkit 0.4, `extract IN OUT` is `extract full IN OUT`, and `--read-calls OUT` is `extract calls IN OUT`.'

/** The sub-commands whose names start with `prefix`, which is empty or a word such as `extract`. */
function namesStartingWith(prefix: string): string[] {
  const names = Object.keys(SUBCOMMANDS)
  return prefix === '' ? names : names.filter(name => name.startsWith(`${prefix} `))
}

function overviewLines(names: readonly string[]): string[] {
  const width = Math.max(...names.map(name => name.length))
  return [
    'Usage: modstream modkit COMMAND [options]',
    '',
    "Takes the command lines of modkit 0.4 to 0.6, and writes modkit's files.",
    '',
    'Commands:',
    ...names.map(name => `  ${name.padEnd(width)}  ${SUBCOMMANDS[name].summary}`),
    '',
    'modstream modkit COMMAND --help lists its options. docs/modkit.md says where the results differ.',
  ]
}

function unknownSubcommandError(name: string): Error {
  if (NOT_OFFERED.includes(name)) {
    return badOption(`modkit ${name} is not offered`, 'Run modkit itself for this step.')
  }
  const names = Object.keys(SUBCOMMANDS)
  const suggestion = nearest(name, names)
  const choices = name.startsWith('extract ') ? EXTRACT_REMEDY : `There are ${names.join(', ')}.`
  const remedy = suggestion ? `Did you mean ${suggestion}?` : choices
  return badOption(`there is no command ${quote(`modkit ${name}`)}`, remedy)
}

/** Answers a line that names no sub-command: with the list of sub-commands, or with an error. */
async function answerWithoutSubcommand(name: string, rest: readonly string[]): Promise<void> {
  const family = namesStartingWith(name === 'modbam' ? '' : name)
  if (family.length === 0) throw unknownSubcommandError(name)
  if (rest.some(word => HELP_WORDS.includes(word))) return printLines(overviewLines(family))
  const remedy = name === 'extract' ? EXTRACT_REMEDY : `There are ${family.join(', ')}.`
  throw badOption(`${`modkit ${name}`.trim()} must be followed by a command`, remedy)
}

/** Runs the words that follow `modstream modkit`. */
export async function runModkit(args: readonly string[], terminal: Terminal): Promise<void> {
  // Pipelines record this line as the tool that made their results, so it must not claim to be modkit.
  if (VERSION_WORDS.includes(args[0])) return printLines([`modstream ${packageVersion()}`])
  if (args[0] === 'help') return runModkit([...args.slice(1), '--help'], terminal)

  const { name, rest } = splitSubcommand(args)
  if (!Object.hasOwn(SUBCOMMANDS, name)) return answerWithoutSubcommand(name, rest)
  const command = await SUBCOMMANDS[name].load()
  if (rest.includes('--help') || rest.includes('-h')) {
    const { commandHelp } = await import('../help.ts')
    const help = await commandHelp(`modkit ${name}`, command, GENERAL_MODKIT_FLAGS)
    return printLines([help.trimEnd()])
  }

  const { values, operands, logPath } = readModkitLine(name, command, rest)
  if (logPath === undefined) return command.run(values, operands, terminal)
  const loggingTerminal = new LoggingTerminal(logPath, [...operands, ...Object.values(values).flat(2)])
  try {
    loggingTerminal.log(`modstream ${packageVersion()}: modkit ${name}`)
    await command.run(values, operands, loggingTerminal)
  } catch (error) {
    loggingTerminal.log(`modstream: ${messageOf(error)}`)
    throw error
  } finally {
    loggingTerminal.close()
  }
}
