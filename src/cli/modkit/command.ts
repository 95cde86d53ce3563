import { badOption } from '../../core/errors.ts'
import { type Command, defineCommand } from '../command.ts'
import { type Flags, text, toggle, type Values, valueFlag } from '../flags/flag.ts'
import { checkRequiredFlags, parseArguments } from '../flags/parse.ts'
import { TUNING_FLAGS } from './flags.ts'

/** modkit's flags that would change the result and are not offered. Each spelling maps to a sentence on what to do instead. */
type RefusedFlags = Readonly<Record<string, string>>

/** What each file in commands/ exports. */
export interface ModkitCommand extends Command {
  refused?: RefusedFlags
}

/** As `defineCommand`. The flags of `GENERAL_MODKIT_FLAGS` are added to every sub-command, and need not be listed. */
export function defineModkitCommand<Tables extends Record<string, Flags>>(
  command: Command<Tables> & { refused?: RefusedFlags },
): ModkitCommand {
  return { ...defineCommand<Tables>(command), refused: command.refused }
}

/** The flags that every sub-command takes. A sub-command's own flag takes over any spelling that it shares with these. */
export const GENERAL_MODKIT_FLAGS = {
  logFilepath: valueFlag('FILE', 'Add the warnings, the closing report and any error to this file too.', text, [
    '--log',
  ]),
  verbose: toggle('Show a stack trace with an error.'),
  help: toggle('Show this help.', ['-h']),
  ...TUNING_FLAGS,
} satisfies Flags

export interface ModkitLine {
  values: Values<Flags>
  operands: string[]
  logPath: string | undefined
}

function checkRefusedFlags(name: string, refused: RefusedFlags, args: readonly string[]): void {
  for (const word of args) {
    if (word === '--') return
    const [spelling] = word.split('=')
    if (Object.hasOwn(refused, spelling)) {
      throw badOption(`${spelling} of modkit ${name} is not offered`, refused[spelling])
    }
  }
}

function checkOperandCount(name: string, command: Command, operands: readonly string[]): void {
  const [min, max] = command.operands
  const usage = `Usage: modstream modkit ${name} ${command.usage}`
  if (operands.length < min) {
    throw badOption(`${command.needs ?? (min === 1 ? 'a BAM' : 'an input and an output')} must be given`, usage)
  }
  if (operands.length > max) throw badOption(`there are too many files: ${operands.length}`, usage)
}

/** Parses the words after a sub-command's name, and throws a usage error for the first mistake among them. */
export function readModkitLine(name: string, command: ModkitCommand, args: readonly string[]): ModkitLine {
  checkRefusedFlags(name, command.refused ?? {}, args)
  const ownFlags: Flags = Object.assign({}, ...Object.values(command.sections))
  // A general flag is left out, and not overwritten, so that the sub-command's own flags all come later in the table.
  const generalFlags = Object.entries(GENERAL_MODKIT_FLAGS).filter(([flagName]) => !Object.hasOwn(ownFlags, flagName))
  const flags: Flags = { ...Object.fromEntries(generalFlags), ...ownFlags }
  const { values, operands } = parseArguments(args, flags)
  checkRequiredFlags(values, flags)
  checkOperandCount(name, command, operands)
  const ownValues = Object.entries(values).filter(([flagName]) => Object.hasOwn(ownFlags, flagName))
  return { values: Object.fromEntries(ownValues), operands, logPath: values.logFilepath as string | undefined }
}
