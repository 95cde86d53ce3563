import { resolve } from 'node:path'
import { badOption } from '../core/errors.ts'
import type { Notice } from '../core/notices.ts'
import { allFlagsOf, type Command } from './command.ts'
import { checkCommandOutput } from './command-outputs.ts'
import type { Flags, Values } from './flags/flag.ts'
import { checkRequiredFlags, type ParsedArguments, parseArguments } from './flags/parse.ts'

/** Guesses what an extra operand was meant to be, from the habits of samtools and modkit users. */
function adviceOnExtraOperands(operands: readonly string[], flags: Flags): string {
  if ('mapqFilter' in flags && operands.some(word => /^\d+$/.test(word))) {
    return '; -q is --quiet here, and the least MAPQ is --mapq-filter.'
  }
  const advice: string[] = []
  if ('output' in flags) advice.push('the output with -o')
  if ('region' in flags) advice.push('a region with --region')
  return advice.length > 0 ? `; name ${advice.join(', and ')}.` : ''
}

function checkOperandCount(name: string, command: Command, operands: readonly string[]): void {
  const [min, max] = command.operands
  const usage = `Usage: modstream ${name} ${command.usage}`
  if (operands.length < min) {
    if (command.needs) throw badOption(`${command.needs} must be given`, usage)
    throw badOption(min === 1 ? 'no BAM was given' : `${min} files are needed`, usage)
  }
  if (operands.length > max) {
    const advice = adviceOnExtraOperands(operands, allFlagsOf(command))
    throw badOption(`there are too many files: ${operands.length}`, usage + advice)
  }
}

/** Adds the values from the file that --config names, if any. The command line wins. */
async function addConfigValues(
  commandLineValues: Values<Flags>,
  flags: Flags,
  onNotice: (notice: Notice) => void,
): Promise<Values<Flags>> {
  const path = commandLineValues.config
  if (typeof path !== 'string') return commandLineValues
  const { readConfigFile } = await import('./flags/config-file.ts')
  const values = { ...(await readConfigFile(path, flags, onNotice)), ...commandLineValues }
  if (path !== '-' && typeof values.output === 'string' && resolve(values.output) === resolve(path)) {
    throw badOption(`the output would overwrite the config file ${path}`, 'Choose another name.')
  }
  return values
}

/** Parses the arguments after a command's name, adds its config file, and makes the checks that all commands share. */
export async function readCommandLine(
  name: string,
  command: Command,
  args: readonly string[],
  onNotice: (notice: Notice) => void,
): Promise<ParsedArguments<Flags>> {
  const flags = allFlagsOf(command)
  const { values: commandLineValues, operands } = parseArguments(args, flags)
  const values = await addConfigValues(commandLineValues, flags, onNotice)
  checkRequiredFlags(values, flags)
  checkOperandCount(name, command, operands)
  const warning = checkCommandOutput(name, flags, values, operands)
  if (warning) onNotice({ level: 'warning', message: warning })
  return { values, operands }
}
