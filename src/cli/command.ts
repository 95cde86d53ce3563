import { type Flags, text, toggle, type Values, valueFlag } from './flags/flag.ts'
import type { Terminal } from './terminal.ts'

/** Tables of flags, by their headings in the help. */
type Sections = Record<string, Flags>

/**
 * The flags of all sections as one type. TypeScript has no operator for that, but it infers an intersection for the
 * parameter of a union of functions.
 */
type MergedFlags<Tables extends Sections> = {
  [Heading in keyof Tables]: (flags: Tables[Heading]) => void
}[keyof Tables] extends (flags: infer Merged) => void
  ? Merged
  : never

/** What each file in commands/ exports: the command's help, its flags, and the function that runs it. */
export interface Command<Tables extends Sections = Sections> {
  /** What follows the command's name in the usage line. */
  usage: string
  /** How many operands it takes. An operand is an argument that belongs to no flag. */
  operands: readonly [min: number, max: number]
  /** Names the operands in the error for missing ones, if they are not BAMs: "a model and a folder". */
  needs?: string
  description: string
  /** The flags, under their headings in the help. */
  sections: Tables
  examples: readonly string[]
  run(values: Values<MergedFlags<Tables>>, operands: string[], terminal: Terminal): Promise<void>
}

/** Returns the command unchanged. It exists so that TypeScript infers the types of `run`'s values from the flags. */
export function defineCommand<Tables extends Sections>(command: Command<Tables>): Command {
  return command as unknown as Command
}

/** The flags that every command has. */
export const GENERAL_FLAGS = {
  config: valueFlag('FILE', 'Read options from this JSON file, such as {"threads": 4}. The command line wins.', text),
  quiet: toggle('No progress bar and no closing report. Warnings and errors still appear.', ['-q']),
  verbose: toggle('Show a stack trace with an error.'),
  help: toggle('Show this help.', ['-h']),
} satisfies Flags

/** All the flags of a command in one table. The general ones come first, so that a command can take over `-h`. */
export function allFlagsOf(command: Command): Flags {
  return Object.assign({}, GENERAL_FLAGS, ...Object.values(command.sections))
}
