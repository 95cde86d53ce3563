#!/usr/bin/env node
import { readFileSync } from 'node:fs'
import { addressCommandLine } from '../core/audience.ts'
import { badOption, ModstreamError, messageOf, quote } from '../core/errors.ts'
import { nearest } from '../core/nearest.ts'
import { systemCode } from '../io/node/system-error.ts'
import { GENERAL_FLAGS } from './command.ts'
import { checkCommandOutput } from './command-outputs.ts'
import { COMMANDS } from './commands.ts'
import type { Flags } from './flags/flag.ts'
import { parseArguments } from './flags/parse.ts'
import { Terminal } from './terminal.ts'

const FAILURE = 1
const USAGE = 2
/** What a shell reports for a program that a closed pipe has ended. */
const CLOSED_PIPE = 141

const HELP = ['help', '--help', '-h']

const args = process.argv.slice(2)
const has = (...spellings: string[]): boolean => spellings.some(spelling => args.includes(spelling))
const terminal = new Terminal(has('--quiet', '-q'))

async function showOverview(topic: string | undefined, asked: boolean): Promise<void> {
  const { overview } = await import('./help.ts')
  if (!asked) process.exitCode = USAGE
  ;(asked ? process.stdout : process.stderr).write(overview(topic))
}

function unknownCommand(name: string, known: readonly string[]): Error {
  const near = nearest(name, known)
  return badOption(
    `there is no command ${quote(name)}`,
    near ? `Did you mean ${near}?` : `There are ${known.join(', ')}.`,
  )
}

async function main(words: string[]): Promise<void> {
  const [first, second] = words
  if (first === '--version' || first === '-V') {
    const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'))
    return console.log(version)
  }
  if (first === 'help' && words.length > 1) return main([...words.slice(1), '--help'])
  if (first === undefined || HELP.includes(first)) return showOverview(undefined, first !== undefined)
  const names = Object.keys(COMMANDS)
  const family = names.filter(name => name.startsWith(`${first} `))
  if (family.length > 0 && (second === undefined || HELP.includes(second)))
    return showOverview(first, second !== undefined)
  const name = family.length > 0 ? `${first} ${second}` : first
  if (!names.includes(name))
    throw unknownCommand(name, family.length > 0 ? family : [...new Set(names.map(known => known.split(' ')[0]))])

  const command = await COMMANDS[name].load()
  const rest = words.slice(family.length > 0 ? 2 : 1)
  // A command's own flags come last, so that one of them can take -h.
  const flags: Flags = Object.assign({}, GENERAL_FLAGS, ...Object.values(command.sections))
  const takesShortHelp = Object.entries(flags).some(([flag, { aliases }]) => flag !== 'help' && aliases?.includes('-h'))
  if (rest.includes('--help') || (rest.includes('-h') && !takesShortHelp)) {
    return void process.stdout.write((await import('./help.ts')).commandHelp(name, command))
  }
  const { values, operands } = parseArguments(rest, flags)
  const [least, most] = command.operands
  const usage = `Usage: modstream ${name} ${command.usage}`
  if (operands.length < least)
    throw badOption(
      command.needs ? `${command.needs} must be given` : least === 1 ? 'no BAM was given' : `${least} files are needed`,
      usage,
    )
  if (operands.length > most)
    throw badOption(`there are too many files: ${operands.length}`, usage + adviceOn(operands, flags))
  const warning = checkCommandOutput(name, flags, values, operands)
  if (warning) terminal.onNotice({ level: 'warning', message: warning })
  const { quiet: _, verbose: __, ...own } = values
  await command.run(own, operands, terminal)
}

/** What a surplus argument may have been meant as, by the habits of samtools and modkit. */
function adviceOn(operands: readonly string[], flags: Flags): string {
  if ('mapqFilter' in flags && operands.some(word => /^\d+$/.test(word)))
    return '; -q is --quiet here, and the least MAPQ is --mapq-filter.'
  const advice = ['output' in flags && 'the output with -o', 'region' in flags && 'a region with --region'].filter(
    Boolean,
  )
  return advice.length > 0 ? `; name ${advice.join(', and ')}.` : ''
}

function exitCodeFor(error: unknown): number {
  if (error instanceof ModstreamError && systemCode(error.cause) === 'EPIPE') return CLOSED_PIPE
  const hint =
    error instanceof ModstreamError
      ? ''
      : '\nThis is a fault in modstream. Please report it, with the output of --verbose.'
  terminal.say(`modstream: ${messageOf(error)}${hint}`)
  if (has('--verbose')) console.error(error)
  return error instanceof ModstreamError && error.code === 'bad-option' ? USAGE : FAILURE
}

addressCommandLine()
process.stderr.on('error', () => {})
main(args).catch((error: unknown) => {
  process.exitCode = exitCodeFor(error)
})
