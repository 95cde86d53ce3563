import { badOption } from '../../core/errors.ts'
import { writeReadTable } from '../../jobs/molecules/read-table.ts'
import type { SequenceOptions } from '../../ops/molecules/sequence-table.ts'
import { defineCommand } from '../command.ts'
import { text, toggle, type Values, valueFlag } from '../flags/flag.ts'
import { OUTPUT_FLAGS } from '../flags/reads.ts'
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
  ...OUTPUT_FLAGS,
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

function printTable(showMods: boolean, values: TableValues, operands: string[], terminal: Terminal): Promise<void> {
  const options = { showMods, sequence: sequenceOf(values), showQualities: values.showBaseQual, summary: operands[1] }
  return printMolecules({ ...values, modifiedOnly: true }, operands, terminal, (request, listener) =>
    writeReadTable(request, options, listener),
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
