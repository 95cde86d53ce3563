#!/usr/bin/env node
import { readFileSync } from 'node:fs'
import { badOption, ModstreamError, messageOf, quote } from '../io/errors.ts'
import { systemCode } from '../io/node/system-error.ts'
import { nearest } from '../io/text/nearest.ts'
import { COMMANDS, GENERAL_FLAGS } from './command.ts'
import { parseArguments } from './flags.ts'
import { Terminal } from './terminal.ts'

const FAILURE = 1
const USAGE = 2
/** What a shell reports for a program that a closed pipe has ended. */
const CLOSED_PIPE = 141

const args = process.argv.slice(2)
const has = (...spellings: string[]): boolean => spellings.some(spelling => args.includes(spelling))
const terminal = new Terminal(has('--quiet', '-q'))

async function main([name, ...rest]: string[]): Promise<void> {
  if (name === '--version' || name === '-V') {
    const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'))
    return console.log(version)
  }
  if (name === 'help' && rest.length > 0) return main([rest[0], '--help'])
  if (name === undefined || ['help', '--help', '-h'].includes(name)) {
    const { overview } = await import('./help.ts')
    if (name === undefined) process.exitCode = USAGE
    return void (name === undefined ? process.stderr : process.stdout).write(overview())
  }
  if (!Object.hasOwn(COMMANDS, name)) {
    const near = nearest(name, Object.keys(COMMANDS))
    throw badOption(`there is no command ${quote(name)}`, near ? `Did you mean ${near}?` : 'See modstream --help.')
  }
  const { command } = await COMMANDS[name].load()
  if (rest.includes('--help') || rest.includes('-h')) {
    return void process.stdout.write((await import('./help.ts')).commandHelp(name, command))
  }
  const { values, operands } = parseArguments(
    rest,
    Object.assign({}, ...Object.values(command.sections), GENERAL_FLAGS),
  )
  const { quiet, verbose, ...own } = values
  await command.run(own, operands, terminal)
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

process.stderr.on('error', () => {})
main(args).catch((error: unknown) => {
  process.exitCode = exitCodeFor(error)
})
