// The help pages, which yargs lays out from the tables of flags. This file is loaded only when help is shown.
import type { Argv } from 'yargs'
import yargs from 'yargs/yargs'
import { type Command, GENERAL_FLAGS } from './command.ts'
import { COMMANDS, FAMILY_SUMMARIES } from './commands.ts'
import { type Flag, type Flags, namesBySpelling, spelling } from './flags/flag.ts'

const PAGE_WIDTH = 100

const INTRODUCTION = `Measures methylation and other base modifications in BAM and CRAM files with MM and ML tags.

Count the calls at each CpG, or do that with modkit's command line:
  modstream pileup --cpg -o cpg.bed ref.fa reads.bam
  modstream modkit pileup reads.bam cpg.bed --cpg --ref ref.fa
`

/** A flag as the help and the docs show it. */
export interface FlagDescription {
  /** The main spelling with its placeholders: `--motif SEQ OFFSET`. */
  synopsis: string
  /** The one-letter spellings: `-t`. */
  shortAliases: string[]
  explanation: string
}

const isShortAlias = (alias: string): boolean => alias.length === '-t'.length
const withoutDashes = (flag: string): string => flag.replace(/^--?/, '')

/** Describes a flag for the help and for docs/commands.md. */
export function describeFlag(name: string, flag: Flag): FlagDescription {
  const { takes = [], aliases = [] } = flag
  const longAliases = aliases.filter(alias => !isShortAlias(alias))
  const sentences = [flag.help]
  if (flag.required) sentences.push('Required.')
  if (flag.repeatable && !flag.alsoTakes) sentences.push('Repeatable.')
  if (longAliases.length > 0) sentences.push(`Also ${longAliases.join(', ')}.`)
  return {
    synopsis: [spelling(name), ...takes].join(' ') + (flag.alsoTakes ? '...' : ''),
    shortAliases: aliases.filter(isShortAlias),
    explanation: sentences.join(' '),
  }
}

/** A command's tables of flags under their headings, with the general flags last. */
export function sectionsOf(command: Command, generalFlags: Flags = GENERAL_FLAGS): [heading: string, flags: Flags][] {
  return Object.entries({ ...command.sections, General: generalFlags })
}

/** A yargs instance whose help is the same in every locale and terminal, and has no flags of yargs' own. */
function newHelpPage(): Argv {
  return yargs([])
    .locale('en')
    .wrap(PAGE_WIDTH)
    .help(false)
    .version(false)
    .parserConfiguration({ 'camel-case-expansion': false, 'dot-notation': false })
}

/** The text of `modstream COMMAND --help`. */
export async function commandHelp(
  commandName: string,
  command: Command,
  generalFlags: Flags = GENERAL_FLAGS,
): Promise<string> {
  const page = newHelpPage().usage(`Usage: modstream ${commandName} ${command.usage}\n\n${command.description}`)
  const allFlags: Flags = Object.assign({}, generalFlags, ...Object.values(command.sections))
  const names = namesBySpelling(allFlags)
  for (const [heading, flags] of sectionsOf(command, generalFlags)) {
    for (const [name, flag] of Object.entries(flags)) {
      // A command's own flag replaces a general one of the same name.
      if (allFlags[name] !== flag) continue
      const { synopsis, shortAliases, explanation } = describeFlag(name, flag)
      // In `view`, -h belongs to --with-header, and must not be listed beside --help.
      const alias = shortAliases.filter(short => names.get(short) === name).map(withoutDashes)
      // yargs has no setting for placeholders, so they are made part of the option's name.
      page.option(withoutDashes(synopsis), { alias, describe: explanation, group: `${heading}:` })
    }
  }
  // yargs would wrap a long example, which could then not be pasted into a shell.
  const examples = command.examples.map(example => `  ${example}\n`).join('')
  return `${await page.getHelp()}\n\nExamples:\n${examples}`
}

/** The summary of each command, by heading and then by name. */
function summariesByHeading(family: string | undefined): Map<string, Map<string, string>> {
  const groups = new Map<string, Map<string, string>>()
  for (const [name, { heading, summary }] of Object.entries(COMMANDS)) {
    const [firstWord] = name.split(' ')
    if (family !== undefined && firstWord !== family) continue
    const summaries = groups.get(heading) ?? new Map<string, string>()
    const familySummary = FAMILY_SUMMARIES[firstWord]
    if (family === undefined && familySummary) summaries.set(firstWord, familySummary)
    else summaries.set(name, summary)
    groups.set(heading, summaries)
  }
  return groups
}

/** The list of all commands. With a `family`, such as `motif`, it has only the commands that start with that word. */
export async function overview(family?: string): Promise<string> {
  const page = newHelpPage().usage('Usage: modstream COMMAND [options]')
  if (family === undefined) page.epilogue(INTRODUCTION)
  // yargs' list of commands cannot have headings, but yargs lines up the tab-separated columns of an epilogue.
  for (const [heading, summaries] of summariesByHeading(family)) {
    const rows = Array.from(summaries, ([name, summary]) => `  ${name}  \t${summary}\n`)
    page.epilogue(`${heading}:\n${rows.join('')}`)
  }
  if (family === undefined) page.epilogue('modstream modkit --help lists the commands of modkit that it runs.')
  page.epilogue('modstream COMMAND --help lists its options; modstream --version gives the version.')
  return `${await page.getHelp()}\n`
}
