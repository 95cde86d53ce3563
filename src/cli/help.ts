import { type Command, GENERAL_FLAGS } from './command.ts'
import { COMMANDS } from './commands.ts'
import { type Flag, type Flags, spelling } from './flags/flag.ts'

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
  { takes = [], aliases = [], repeatable, required, alsoTakes, help }: Flag,
): [term: string, text: string] {
  const term =
    [[spelling(name), ...aliases.filter(alias => alias.length === 2)].join(', '), ...takes].join(' ') +
    (alsoTakes ? '...' : '')
  const others = aliases.filter(alias => alias.length > 2)
  return [
    term,
    [
      help,
      required && 'Required.',
      repeatable && !alsoTakes && 'Repeatable.',
      others.length > 0 && `Also ${others.join(', ')}.`,
    ]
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

/** All commands by task, or with `family`, those whose name starts with that word. */
export function overview(family?: string): string {
  const groups = new Map<string, Map<string, string>>()
  for (const [name, { task, summary, familySummary }] of Object.entries(COMMANDS)) {
    const [first] = name.split(' ')
    if (family !== undefined && first !== family) continue
    const rows = groups.get(task) ?? new Map<string, string>()
    if (family === undefined && familySummary) rows.set(first, familySummary)
    else rows.set(name, summary)
    groups.set(task, rows)
  }
  const parts = [
    'Usage: modstream COMMAND [options]',
    ...(family ? [] : ['A streaming toolkit for BAM files with base modifications (MM/ML tags).']),
    ...Array.from(groups, ([task, rows]) => [`${task}:`, ...Array.from(rows, entry => row(...entry))].join('\n')),
    'modstream COMMAND --help lists its options; modstream --version gives the version.',
  ]
  return `${parts.join('\n\n')}\n`
}
