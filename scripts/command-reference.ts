// Writes docs/commands.md from the option definitions. With --check, it fails if that page is out of date.
import { readFileSync, writeFileSync } from 'node:fs'
import { COMMANDS } from '../src/cli/command.ts'
import { describeFlag, sectionsOf } from '../src/cli/help.ts'

const PAGE = 'docs/commands.md'
const cell = (text: string): string => text.replaceAll('|', '\\|')

const parts = ['# Commands', 'This page is generated from the option definitions by `npm run docs`.']
for (const [name, { load }] of Object.entries(COMMANDS)) {
  const { command } = await load()
  parts.push(
    `## ${name}`,
    `    modstream ${name} ${command.usage}`,
    command.description,
    `\`\`\`sh\n${command.examples.join('\n')}\n\`\`\``,
  )
  for (const [heading, flags] of sectionsOf(command)) {
    const rows = Object.entries(flags)
      .map(entry => describeFlag(...entry))
      .map(([term, text]) => `| \`${cell(term)}\` | ${cell(text)} |`)
    parts.push([`| ${heading} | |`, '|---|---|', ...rows].join('\n'))
  }
}
const page = `${parts.join('\n\n')}\n`

if (!process.argv.includes('--check')) writeFileSync(PAGE, page)
else if (readFileSync(PAGE, 'utf8') !== page) throw new Error(`${PAGE} is out of date: run npm run docs`)
