// Writes docs/commands.md from the tables of flags. With --check, it fails if that page is out of date.
import { readFileSync, writeFileSync } from 'node:fs'
import type { Command } from '../src/cli/command.ts'
import { COMMANDS } from '../src/cli/commands.ts'
import type { Flags } from '../src/cli/flags/flag.ts'
import { describeFlag, sectionsOf } from '../src/cli/help.ts'

const PAGE_PATH = 'docs/commands.md'

// Every second-level heading of the page is the name of a command, so the introduction has none.
const INTRODUCTION = `# Commands

This page lists every command and its options. \`modstream COMMAND --help\` shows the same in a terminal.
The page is generated from the option definitions by \`npm run docs\`.

**Options in a file.** Every command takes \`--config FILE\`, a JSON object whose keys are its options:

\`\`\`json
{ "threads": 4, "threshold": ["C:0.8", "A:0.7"], "motif": [["CG", 0]], "combine-strands": true }
\`\`\`

- A key may be spelled \`combine-strands\`, \`combineStrands\` or \`combine_strands\`.
- A value is written as on the command line, as text or as a number.
- An option without a value takes \`true\` or \`false\`.
- A repeatable option takes one value or a list.
- An option on the command line replaces the file's value for that option, even if that is a list.
- Two options that cannot be used together are refused, even if one of them is in the file.
- Paths are relative to the folder that the command runs in.
- Arguments without a flag, such as \`reads.bam\`, stay on the command line.
- An unknown key or a bad value is a usage error.

**Tab completion.** \`modstream completion\` prints a script that completes commands, options and their fixed choices.
Add it to \`~/.bashrc\`, or to \`~/.zshrc\` after \`compinit\`, as shown under [completion](#completion).`

const escapeCell = (text: string): string => text.replaceAll('|', '\\|')
const linkTo = (heading: string): string => `[${heading}](#${heading.toLowerCase().replaceAll(' ', '-')})`

function flagTable(flags: Flags): string {
  const rows = Object.entries(flags).map(([name, flag]) => {
    const { synopsis, shortAliases, explanation } = describeFlag(name, flag)
    const spellings = [...shortAliases, synopsis].join(', ')
    return `| \`${escapeCell(spellings)}\` | ${escapeCell(explanation)} |`
  })
  return ['| Option | |', '|---|---|', ...rows].join('\n')
}

/** The tables of flags that several commands use, by heading. The page prints each of them once, at its end. */
function findSharedSections(commands: Iterable<Command>): Map<string, Flags> {
  const seen = new Set<Flags>()
  const shared = new Map<string, Flags>()
  for (const command of commands) {
    for (const [heading, flags] of sectionsOf(command)) {
      if (seen.has(flags)) shared.set(heading, flags)
      seen.add(flags)
    }
  }
  return shared
}

function commandParagraphs(name: string, command: Command, sharedSections: Map<string, Flags>): string[] {
  const unsharedFlags: Flags = {}
  const links: string[] = []
  for (const [heading, flags] of sectionsOf(command)) {
    if (sharedSections.get(heading) === flags) links.push(linkTo(heading))
    else Object.assign(unsharedFlags, flags)
  }
  const paragraphs = [
    `## ${name}`,
    `    modstream ${name} ${command.usage}`,
    command.description,
    ['```sh', ...command.examples, '```'].join('\n'),
  ]
  if (Object.keys(unsharedFlags).length > 0) paragraphs.push(flagTable(unsharedFlags))
  paragraphs.push(`Also: ${links.join(', ')}.`)
  return paragraphs
}

async function buildPage(): Promise<string> {
  const commands = new Map<string, Command>()
  const contents = ['| Command | |', '|---|---|']
  for (const [name, { summary, load }] of Object.entries(COMMANDS)) {
    commands.set(name, await load())
    contents.push(`| ${linkTo(name)} | ${summary} |`)
  }
  const sharedSections = findSharedSections(commands.values())
  const paragraphs = [INTRODUCTION, contents.join('\n')]
  for (const [name, command] of commands) paragraphs.push(...commandParagraphs(name, command, sharedSections))
  paragraphs.push('## Shared options')
  for (const [heading, flags] of sharedSections) paragraphs.push(`### ${heading}`, flagTable(flags))
  return `${paragraphs.join('\n\n')}\n`
}

const page = await buildPage()
if (!process.argv.includes('--check')) {
  writeFileSync(PAGE_PATH, page)
} else if (readFileSync(PAGE_PATH, 'utf8') !== page) {
  throw new Error(`${PAGE_PATH} is out of date: run npm run docs`)
}
