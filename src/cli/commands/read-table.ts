import { badOption, withoutSecrets } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { mapItems } from '../../core/stream.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import { readSummaryLengths } from '../../io/read-lists.ts'
import { ReadTable } from '../../ops/molecules/read-table.ts'
import type { SequenceOptions } from '../../ops/molecules/sequence-table.ts'
import { defineCommand } from '../command.ts'
import { text, toggle, type Values, valueFlag } from '../flags/flag.ts'
import { OUTPUT } from '../flags/reads.ts'
import { MOLECULE_SECTIONS, printMolecules, RECORD_SECTIONS } from '../molecule-command.ts'
import type { Terminal } from '../terminal.ts'

const OPTIONS = {
  seqRegion: valueFlag(
    'REGION',
    'Show the bases aligned to this region, with . for a deletion. It removes no read.',
    text,
  ),
  seqFull: toggle('Show all of SEQ.'),
  showBaseQual: toggle('Show the qualities of those bases.'),
  showInsLowercase: toggle('Show the insertions in --seq-region in lower case.'),
  output: OUTPUT,
}
const WITH_MODS = { showModZ: toggle('Show the modified bases in --seq-region as Z.'), ...OPTIONS }

type TableValues = Values<typeof WITH_MODS> & Parameters<typeof printMolecules>[0]

function sequenceOf({
  seqRegion,
  seqFull,
  showBaseQual,
  showInsLowercase,
  showModZ,
}: TableValues): SequenceOptions | undefined {
  if (seqRegion && seqFull) throw badOption('--seq-region and --seq-full cannot be used together')
  if ((showInsLowercase || showModZ) && !seqRegion) {
    throw badOption('--show-ins-lowercase and --show-mod-z need --seq-region')
  }
  if (showBaseQual && !seqRegion && !seqFull) throw badOption('--show-base-qual needs --seq-region or --seq-full')
  return seqRegion || seqFull
    ? { region: seqRegion, lowercaseInsertions: showInsLowercase, markModified: showModZ }
    : undefined
}

function reportMissingData(
  { unlisted, listed, withBases }: ReadTable,
  { seqRegion }: TableValues,
  terminal: Terminal,
): void {
  if (unlisted > 0) {
    const message = `left out ${countWithNoun(unlisted, 'record')} whose read is not in the sequencing summary.`
    if (listed > 0) terminal.onNotice({ level: 'info', message })
    else {
      terminal.onNotice({ level: 'warning', message: `${message} That is all of them: is it another run's summary?` })
    }
  }
  if (seqRegion && listed > 0 && withBases === 0) {
    const message = `no read has bases aligned to ${seqRegion}, which --seq-region names, so every sequence is *.`
    terminal.onNotice({ level: 'warning', message })
  }
}

function printTable(
  showMods: boolean,
  values: TableValues,
  [bam, summary = '']: string[],
  terminal: Terminal,
): Promise<void> {
  const sequence = sequenceOf(values)
  return printMolecules(
    { ...values, modifiedOnly: true },
    summary ? [bam, summary] : [bam],
    terminal,
    async function* ({ reads, molecules }, context) {
      context.checkRegions(values.seqRegion)
      const lengths = summary
        ? await readSummaryLengths(await context.inputs.source(summary, true), nodeRuntime)
        : undefined
      const table = new ReadTable({ showMods, sequence, showQualities: values.showBaseQual, lengths })
      await table.add(showMods ? molecules : mapItems(reads, read => ({ read, groups: [] })))
      reportMissingData(table, values, terminal)
      if (summary) yield `# seq summ file: ${withoutSecrets(summary)}\n`
      if (showMods) yield '# mod-unmod threshold is 0.5\n'
      for (const line of table.lines()) yield `${line}\n`
    },
  )
}

const ARGUMENTS = { usage: '[options] reads.bam [sequencing_summary.txt]', operands: [1, 2] } as const
const NOTE =
  'The records of one read share its row. With a sequencing summary, only the reads in both get a row, with the length that it gives.'

/** `modstream read-table-show-mods` */
export const showMods = defineCommand({
  ...ARGUMENTS,
  description: `Writes a row for each read, with its lengths and its modified calls of each code. ${NOTE}`,
  sections: { Options: WITH_MODS, ...MOLECULE_SECTIONS },
  examples: ['modstream read-table-show-mods --region chr1:100-120 --seq-region chr1:100-120 --show-mod-z reads.bam'],
  run: (values, operands, terminal) => printTable(true, values, operands, terminal),
})

/** `modstream read-table-hide-mods` */
export const hideMods = defineCommand({
  ...ARGUMENTS,
  description: `Writes a row for each read, with its lengths, and never looks at MM or ML. ${NOTE}`,
  sections: { Options: OPTIONS, ...RECORD_SECTIONS },
  examples: ['modstream read-table-hide-mods reads.bam sequencing_summary.txt'],
  run: (values, operands, terminal) => printTable(false, values, operands, terminal),
})
