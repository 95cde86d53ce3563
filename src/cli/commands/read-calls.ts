import { tableFormatOfFileName } from '../../jobs/format-by-name.ts'
import { writeCalls } from '../../jobs/molecules/read-calls.ts'
import { defineCommand } from '../command.ts'
import { OUTPUT_FLAGS, TABLE_FORMAT } from '../flags/reads.ts'
import { MOLECULE_SECTIONS, ONE_BAM, printMolecules } from '../molecule-command.ts'

/** `modstream read-calls` */
export const command = defineCommand({
  ...ONE_BAM,
  description: "Writes a row for each call, with its ML byte: the table that pynanalogue's polars_bam_mods gives.",
  sections: { Options: { format: TABLE_FORMAT, ...OUTPUT_FLAGS }, ...MOLECULE_SECTIONS },
  examples: ['modstream read-calls --tag m --format arrow -o calls.arrow reads.bam'],
  run(values, operands, terminal) {
    const { format = tableFormatOfFileName(values.output) ?? 'tsv' } = values
    return printMolecules(values, operands, terminal, (request, listener) => writeCalls(request, format, listener))
  },
})
