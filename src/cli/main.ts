#!/usr/bin/env node
// The `modstream` program. This file finds the command, runs it, and turns an error into a message and an exit status.
// To read on: commands.ts lists the commands, commands/ has a file for each (sort.ts is a short one), and flags/flag.ts
// shows how flags are declared. A command only turns flags into one call to src/jobs or src/workflows, and prints.
import { badOption, ModstreamError, messageOf, quote } from '../core/errors.ts'
import { nearest } from '../core/nearest.ts'
import { useFlagNamesInMessages } from '../core/option-spelling.ts'
import { systemCode } from '../io/node/system-error.ts'
import { allFlagsOf, type Command } from './command.ts'
import { COMMANDS, commandFamily, firstWordsOfCommands } from './commands.ts'
import { namesBySpelling } from './flags/flag.ts'
import { Terminal } from './terminal.ts'

const EXIT_FAILURE = 1
const EXIT_USAGE = 2
/** What a shell reports for a program that was ended by a closed pipe. */
const EXIT_CLOSED_PIPE = 141

const HELP_WORDS = ['help', '--help', '-h']
/** The first argument when the script of `modstream completion` calls. The program's name and its arguments follow. */
const COMPLETION_REQUEST = '--get-yargs-completions'

const processArgs = process.argv.slice(2)
// These two are looked for before parsing, so that they also apply to what the parsing reports.
let isVerbose = processArgs.includes('--verbose')
let terminal = new Terminal(processArgs.includes('--quiet') || processArgs.includes('-q'))
/** Whether a command has accepted its arguments, so that any error came from running it. */
let wasParsed = false

async function printVersion(): Promise<void> {
  const { packageVersion } = await import('./version.ts')
  console.log(packageVersion())
}

async function runAsModkit(args: readonly string[]): Promise<void> {
  const { runModkit } = await import('./modkit/main.ts')
  // In modkit's lines, -q is a queue size or a list of quantiles, and never --quiet.
  terminal = new Terminal(false)
  await runModkit(args, terminal)
}

async function printCompletions(words: readonly string[]): Promise<void> {
  const { completionsFor } = await import('./completions.ts')
  for (const completion of await completionsFor(words)) console.log(completion)
}

/** Lists the commands. If the user did not ask for help but left out the command, that is a usage error. */
async function printOverview(family: string | undefined, wasRequested: boolean): Promise<void> {
  const { overview } = await import('./help.ts')
  if (!wasRequested) process.exitCode = EXIT_USAGE
  const stream = wasRequested ? process.stdout : process.stderr
  stream.write(await overview(family))
}

function unknownCommandError(name: string, knownNames: readonly string[]): Error {
  const suggestion = nearest(name, knownNames)
  const remedy = suggestion ? `Did you mean ${suggestion}?` : `There are ${knownNames.join(', ')}.`
  return badOption(`there is no command ${quote(name)}`, remedy)
}

/** Help is looked for before parsing, so that it is shown even if the other arguments are wrong. */
function asksForHelp(command: Command, args: readonly string[]): boolean {
  if (args.includes('--help')) return true
  return args.includes('-h') && namesBySpelling(allFlagsOf(command)).get('-h') === 'help'
}

async function runCommand(name: string, args: readonly string[]): Promise<void> {
  const command = await COMMANDS[name].load()
  if (asksForHelp(command, args)) {
    const { commandHelp } = await import('./help.ts')
    process.stdout.write(await commandHelp(name, command))
    return
  }
  const { readCommandLine } = await import('./command-line.ts')
  const { values, operands } = await readCommandLine(name, command, args, terminal.onNotice)
  const { config, quiet, verbose, ...commandValues } = values
  if (verbose) isVerbose = true
  // `quiet` may have come from the config file, which had not been read when the terminal was made.
  if (config && quiet) terminal = new Terminal(true)
  wasParsed = true
  await command.run(commandValues, operands, terminal)
}

async function main(args: readonly string[]): Promise<void> {
  const [first, second] = args
  if (first === '--version' || first === '-V') return printVersion()
  if (first === COMPLETION_REQUEST) return printCompletions(args.slice(2))
  if (first === 'modkit') return runAsModkit(args.slice(1))
  if (first === 'help' && second !== undefined) return main([...args.slice(1), '--help'])
  if (first === undefined || HELP_WORDS.includes(first)) return printOverview(undefined, first !== undefined)

  // A family is the commands that share a first word, such as `motif search` and `motif bed`.
  const family = commandFamily(first)
  if (family.length === 0) {
    if (!Object.hasOwn(COMMANDS, first)) throw unknownCommandError(first, firstWordsOfCommands())
    return runCommand(first, args.slice(1))
  }
  if (second === undefined || HELP_WORDS.includes(second)) return printOverview(first, second !== undefined)
  const name = `${first} ${second}`
  if (!family.includes(name)) throw unknownCommandError(name, family)
  return runCommand(name, args.slice(2))
}

/** A line that points to `modstream modkit`, if one of our own commands was given modkit's arguments. */
async function modkitHint(error: unknown): Promise<string> {
  const { adviceOnModkitLine } = await import('./modkit/recognise.ts')
  const advice = await adviceOnModkitLine(processArgs, error, wasParsed)
  return advice === undefined ? '' : `\n${advice}`
}

/** Prints an error, and returns the exit status for it. A closed pipe prints nothing. */
async function reportError(error: unknown): Promise<number> {
  const isExpected = error instanceof ModstreamError
  if (isExpected && systemCode(error.cause) === 'EPIPE') return EXIT_CLOSED_PIPE
  const hint = isExpected
    ? await modkitHint(error)
    : '\nThis is a fault in modstream. Please report it, with the output of --verbose.'
  terminal.say(`modstream: ${messageOf(error)}${hint}`)
  if (isVerbose) console.error(error)
  return isExpected && error.code === 'bad-option' ? EXIT_USAGE : EXIT_FAILURE
}

useFlagNamesInMessages()
// A closed stderr must not end a run whose results go elsewhere.
process.stderr.on('error', () => {})
main(processArgs).catch(async (error: unknown) => {
  process.exitCode = await reportError(error)
})
