import { COMMANDS, type Command, GENERAL_FLAGS } from './command.ts'
import { type Flag, type Flags, spelling } from './flags.ts'

const WIDTH = 100
const HELP_COLUMN = 34

function wrap(text: string, indent: number): string {
  const lines = text.match(new RegExp(`\\S.{0,${WIDTH - indent - 1}}(?=\\s|$)|\\S+`, 'g')) ?? []
  return lines.join(`\n${' '.repeat(indent)}`)
}

function row(term: string, text: string): string {
  const lead = `  ${term}  `
  return `${lead.length > HELP_COLUMN ? `  ${term}\n${' '.repeat(HELP_COLUMN)}` : lead.padEnd(HELP_COLUMN)}${wrap(text, HELP_COLUMN)}`
}

/** A flag as it is typed, and what it does. */
export function describeFlag(
  name: string,
  { takes = [], aliases = [], repeatable, alsoTakes, help }: Flag,
): [term: string, text: string] {
  const term =
    [[spelling(name), ...aliases.filter(alias => alias.length === 2)].join(', '), ...takes].join(' ') +
    (alsoTakes ? '...' : '')
  const others = aliases.filter(alias => alias.length > 2)
  return [
    term,
    [help, repeatable && !alsoTakes && 'Repeatable.', others.length > 0 && `Also ${others.join(', ')}.`]
      .filter(Boolean)
      .join(' '),
  ]
}

export const sectionsOf = (command: Command): [string, Flags][] =>
  Object.entries({ ...command.sections, General: GENERAL_FLAGS })

export function commandHelp(name: string, command: Command): string {
  const sections = sectionsOf(command).map(([heading, flags]) =>
    [`${heading}:`, ...Object.entries(flags).map(entry => row(...describeFlag(...entry)))].join('\n'),
  )
  const examples = ['Examples:', ...command.examples.map(example => `  ${example}`)].join('\n')
  return `${[`Usage: modstream ${name} ${command.usage}`, wrap(command.description, 0), ...sections, examples].join('\n\n')}\n`
}

export function overview(): string {
  return `${[
    'Usage: modstream COMMAND [options]',
    '',
    'A streaming toolkit for BAM files with base modifications (MM/ML tags).',
    '',
    'Commands:',
    ...Object.entries(COMMANDS).map(([name, { summary }]) => row(name, summary)),
    '',
    'modstream COMMAND --help lists its options; modstream --version gives the version.',
  ].join('\n')}\n`
}
