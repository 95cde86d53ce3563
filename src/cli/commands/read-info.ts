import { badOption } from '../../core/errors.ts'
import type { Stream } from '../../core/stream.ts'
import { readDetails, readInfo } from '../../ops/molecules/read-info.ts'
import { defineCommand } from '../command.ts'
import { toggle } from '../flags/flag.ts'
import { OUTPUT } from '../flags/reads.ts'
import { MOLECULE_SECTIONS, ONE_BAM, printMolecules } from '../molecule-command.ts'

async function* jsonArray(items: Stream<object>, indent: string): AsyncIterable<string> {
  let separator = '[\n'
  for await (const batch of items.batches()) {
    for (const item of batch) {
      yield separator + JSON.stringify(item, null, indent)
      separator = ',\n'
    }
  }
  yield separator === ',\n' ? '\n]\n' : '[\n]\n'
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
      output: OUTPUT,
    },
    ...MOLECULE_SECTIONS,
  },
  examples: [
    'modstream read-info --mapq-filter 20 reads.bam',
    "modstream read-info --detailed reads.bam | jq '.[].mod_table[].data[][2]'",
  ],
  run(values, operands, terminal) {
    const { detailed, detailedPretty } = values
    if (detailed && detailedPretty) throw badOption('--detailed and --detailed-pretty cannot be used together')
    return printMolecules(
      { ...values, modifiedOnly: !detailed && !detailedPretty },
      operands,
      terminal,
      ({ molecules }) =>
        detailed || detailedPretty
          ? jsonArray(readDetails()(molecules), detailed ? '' : '  ')
          : jsonArray(readInfo()(molecules), '\t'),
    )
  },
})
