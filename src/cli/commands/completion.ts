import yargs from 'yargs/yargs'
import { badOption, quote } from '../../core/errors.ts'
import { standardOutput, writeOutput } from '../../io/node/sink.ts'
import { defineCommand } from '../command.ts'

const SHELLS = ['bash', 'zsh']

/** yargs' script for a shell, with two changes. */
function completionScript(shell: string): string {
  // The environment is the only way to tell yargs which shell is meant.
  process.env.SHELL = shell
  delete process.env.ZSH_NAME
  let script = ''
  // With a callback, yargs hands over its output instead of printing it and ending the process.
  yargs([])
    .scriptName('modstream')
    .completion()
    .parse(['completion'], {}, (_error, _argv, output) => {
      script = output
    })
  // The word to complete must be the last one that is sent, even if the cursor is in the middle of the line.
  const upToCursor = script
    .replace(/\{COMP_WORDS\[@\]\}/, '{COMP_WORDS[@]:0:COMP_CWORD+1}')
    .replace(/\{words\[@\]\}/, '{(@)words[1,CURRENT]}')
  // yargs' script for bash falls back to file names, but its script for zsh does not.
  return upToCursor.replace("_describe 'values' reply", "_describe 'values' reply || _files")
}

/** `modstream completion` */
export const command = defineCommand({
  usage: '[bash|zsh]',
  operands: [0, 1],
  description:
    'Prints a script that makes the Tab key complete commands and options. The shell is zsh if $SHELL says so, and otherwise bash.',
  sections: {},
  examples: ['modstream completion bash >> ~/.bashrc', 'modstream completion zsh >> ~/.zshrc'],
  async run(_values, operands) {
    const defaultShell = process.env.SHELL?.includes('zsh') ? 'zsh' : 'bash'
    const shell = operands[0] ?? defaultShell
    if (!SHELLS.includes(shell)) throw badOption(`there is no completion for ${quote(shell)}`, 'Give bash or zsh.')
    await writeOutput(standardOutput(), [completionScript(shell)])
  },
})
