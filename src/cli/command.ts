import { type Flags, toggle, type Values } from './flags/flag.ts'
import type { Terminal } from './terminal.ts'

type Sections = Record<string, Flags>

/** The flags of all the sections together. */
type AllOf<Of extends Sections> = { [Heading in keyof Of]: (flags: Of[Heading]) => void }[keyof Of] extends (
  flags: infer All,
) => void
  ? All
  : never

export interface Command<Of extends Sections = Sections> {
  /** What follows the command's name. */
  usage: string
  /** How many arguments it takes beside its flags. */
  operands: readonly [least: number, most: number]
  /** What they are, if they are not a BAM: "a model and a folder". */
  needs?: string
  description: string
  /** The flags, under their headings in the help. */
  sections: Of
  examples: readonly string[]
  run(values: Values<AllOf<Of>>, operands: string[], terminal: Terminal): Promise<void>
}

/** Gives `run` the types of its flags. */
export const defineCommand = <Of extends Sections>(command: Command<Of>): Command => command as unknown as Command

export const GENERAL_FLAGS = {
  quiet: toggle('No progress bar and no closing report. Warnings and errors still appear.', ['-q']),
  verbose: toggle('Show a stack trace with an error.'),
  help: toggle('Show this help.', ['-h']),
} satisfies Flags
