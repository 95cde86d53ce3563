import { type Flags, toggle, type Values } from './flags.ts'
import type { Terminal } from './terminal.ts'

export interface Command<Of extends Flags = Flags> {
  /** What follows the command's name. */
  usage: string
  description: string
  /** The flags, under their headings in the help. Together they are `Of`. */
  sections: Record<string, Flags>
  examples: readonly string[]
  run(values: Values<Of>, operands: string[], terminal: Terminal): Promise<void>
}

export const GENERAL_FLAGS = {
  quiet: toggle('No progress bar and no closing report. Warnings and errors still appear.', ['-q']),
  verbose: toggle('Show a stack trace with an error.'),
  help: toggle('Show this help.', ['-h']),
} satisfies Flags

/** Each command's code is loaded only when it runs. */
export const COMMANDS: Record<string, { summary: string; load(): Promise<{ command: Command }> }> = {
  pileup: {
    summary: 'Count modification calls at each reference position (bedMethyl)',
    load: () => import('./commands/pileup.ts'),
  },
}
