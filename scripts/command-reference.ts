// Writes docs/commands.md from the option definitions. With --check, it fails if that page is out of date.
import { readFileSync, writeFileSync } from 'node:fs'
import { COMMANDS } from '../src/cli/commands.ts'
import type { Flags } from '../src/cli/flags/flag.ts'
import { describeFlag, sectionsOf } from '../src/cli/help.ts'

const PAGE = 'docs/commands.md'
const cell = (text: string): string => text.replaceAll('|', '\\|')
const link = (heading: string): string => `[${heading}](#${heading.toLowerCase().replaceAll(' ', '-')})`

function tableOf(flags: Flags): string {
  const rows = Object.entries(flags).map(entry => describeFlag(...entry))
  return ['| Option | |', '|---|---|', ...rows.map(([term, text]) => `| \`${cell(term)}\` | ${cell(text)} |`)].join(
    '\n',
  )
}

const commands = await Promise.all(
  Object.entries(COMMANDS).map(async ([name, { summary, load }]) => ({ name, summary, command: await load() })),
)
const allSections = commands.flatMap(({ command }) => sectionsOf(command))
const shared = new Map(allSections.filter(([, flags], i) => allSections.findIndex(([, other]) => other === flags) < i))

const parts = [
  '# Commands',
  'This page is generated from the option definitions by `npm run docs`.',
  ['| Command | |', '|---|---|', ...commands.map(({ name, summary }) => `| ${link(name)} | ${summary} |`)].join('\n'),
]
for (const { name, command } of commands) {
  const sections = sectionsOf(command)
  const isShared = ([heading, flags]: (typeof sections)[0]): boolean => shared.get(heading) === flags
  parts.push(
    `## ${name}`,
    `    modstream ${name} ${command.usage}`,
    command.description,
    `\`\`\`sh\n${command.examples.join('\n')}\n\`\`\``,
  )
  parts.push(tableOf(Object.assign({}, ...sections.filter(section => !isShared(section)).map(([, flags]) => flags))))
  parts.push(
    `Also: ${sections
      .filter(isShared)
      .map(([heading]) => link(heading))
      .join(', ')}.`,
  )
}
parts.push('## Shared options', ...Array.from(shared, ([heading, flags]) => `### ${heading}\n\n${tableOf(flags)}`))
const page = `${parts.join('\n\n')}\n`

if (!process.argv.includes('--check')) writeFileSync(PAGE, page)
else if (readFileSync(PAGE, 'utf8') !== page) throw new Error(`${PAGE} is out of date: run npm run docs`)
