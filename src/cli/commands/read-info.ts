import { badOption } from '../../core/errors.ts'
import { type InfoStyle, writeReadInfo } from '../../jobs/molecules/read-info.ts'
import { defineCommand } from '../command.ts'
import { toggle } from '../flags/flag.ts'
import { OUTPUT_FLAGS } from '../flags/reads.ts'
import { MOLECULE_SECTIONS, ONE_BAM, printMolecules } from '../molecule-command.ts'

function styleOf(detailed: boolean | undefined, detailedPretty: boolean | undefined): InfoStyle {
  if (detailed && detailedPretty) throw badOption('--detailed and --detailed-pretty cannot be used together')
  if (detailed) return 'detailed'
  return detailedPretty ? 'detailedPretty' : 'summary'
}

/** `modstream read-info` */
export const command = defineCommand({
  ...ONE_BAM,
  description:
    'Writes a JSON array with an object for each record: its lengths, its place, and how many of its calls are modified.',
  sections: {
    Options: {
      detailed: toggle('Instead, give every call as [read position, reference position, ML byte], a record a line.'),
      detailedPretty: toggle('The same, indented.'),
      ...OUTPUT_FLAGS,
    },
    ...MOLECULE_SECTIONS,
  },
  examples: [
    'modstream read-info --mapq-filter 20 reads.bam',
    "modstream read-info --detailed reads.bam | jq '.[].mod_table[].data[][2]'",
  ],
  run(values, operands, terminal) {
    const style = styleOf(values.detailed, values.detailedPretty)
    return printMolecules({ ...values, modifiedOnly: style === 'summary' }, operands, terminal, (request, listener) =>
      writeReadInfo(request, style, listener),
    )
  },
})
