import { writeOutput } from '../../io/node/sink.ts'
import type { TextColumns } from '../../io/table/table.ts'
import { type CheckTagsJob, runCheckTags } from '../../jobs/checks/check-tags.ts'
import { createTextTable } from '../../jobs/text-table.ts'
import type { TagCheck } from '../../ops/checks/check-tags.ts'
import { describeTagCheck, throwIfAnyInvalid } from '../check-reports.ts'
import { defineCommand } from '../command.ts'
import { CHECK_TAGS_FLAGS } from '../flags/checks.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { OUTPUT_FLAGS, READ_FLAGS, readsJobOf } from '../flags/reads.ts'

const COLUMN_TYPES: TextColumns = { integers: /^records$/ }

function linesOf({ valid, invalid, errors, validHeads, invalidHeads, modifications }: TagCheck): string[] {
  const rows = [
    ['kind', 'name', 'records'],
    ['total', 'valid', valid],
    ['total', 'invalid', invalid],
    ...errors.map(({ error, records }) => ['error', error, records]),
    ...validHeads.map(({ head, records }) => ['valid_group', head, records]),
    ...invalidHeads.map(({ head, records }) => ['invalid_group', head, records]),
    ...modifications.map(({ base, strand, code, mode, records }) => ['calls', base + strand + code + mode, records]),
  ]
  return rows.map(cells => `${cells.join('\t')}\n`)
}

/** `modstream check-tags` */
export const command = defineCommand({
  usage: '[options] reads.bam',
  operands: [1, 1],
  description:
    'Checks the MM, ML and MN tags of each primary record, and counts the records by error and by MM group. It exits with 1 if any is invalid or untagged, after writing the table.',
  sections: { Options: { ...CHECK_TAGS_FLAGS, ...OUTPUT_FLAGS }, Reads: READ_FLAGS, Input: INPUT_FLAGS },
  examples: ['modstream check-tags reads.bam', 'modstream check-tags --head 1000 --permissive reads.bam'],
  async run(values, operands, terminal) {
    const { allowNonPrimary, mappedOnly, head, output } = values
    const job: CheckTagsJob = {
      ...readsJobOf(operands, values),
      options: { allowNonPrimary, mappedOnly, head },
      openOutputs(files) {
        const sink = createTextTable(files, output, COLUMN_TYPES)
        return check => writeOutput(sink, linesOf(check))
      },
    }
    const check = await runCheckTags(job, terminal.listener(output))
    terminal.report(describeTagCheck(check, terminal.seconds))
    if (!values.permissive) throwIfAnyInvalid(check, operands[0])
  },
})
