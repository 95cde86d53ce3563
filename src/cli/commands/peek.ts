import { writeOutput } from '../../io/node/sink.ts'
import { openOneBam, runJob } from '../../jobs/job.ts'
import { PEEK_RECORDS, peek } from '../../ops/molecules/peek.ts'
import { noRecords } from '../../ops/reads/counts.ts'
import { defineCommand } from '../command.ts'
import { STRICT } from '../flags/calling.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { OUTPUT_FLAGS, readsJobOf } from '../flags/reads.ts'
import { ONE_BAM } from '../molecule-command.ts'
import { describeRecords } from '../report.ts'

/** `modstream peek` */
export const command = defineCommand({
  ...ONE_BAM,
  description: `Lists the contigs, and the modifications in the first ${PEEK_RECORDS} records.`,
  sections: { Options: { strict: STRICT, ...OUTPUT_FLAGS }, Input: INPUT_FLAGS },
  examples: ['modstream peek reads.bam'],
  async run(values, operands, terminal) {
    const job = readsJobOf(operands, values)
    const counts = noRecords()
    await runJob(job.inputs, terminal.listener(values.output), async (inputs, files) => {
      const bam = await openOneBam(inputs)
      const sink = files.create(job.output)
      const { contigs, modifications, records } = await peek(bam, {
        strict: values.strict,
        onReport: tags => Object.assign(counts, tags),
      })
      counts.records = records
      counts.counted = records
      const kinds = modifications.map(({ base, strand, code }) => `${base}${strand}${code}\n`)
      await writeOutput(sink, [
        'contigs_and_lengths:\n',
        contigs.map(({ name, length }) => `${name}\t${length}\n`).join(''),
        '\nmodifications:\n',
        kinds.join('') || 'None\n',
      ])
    })
    terminal.report(describeRecords(counts, terminal.seconds))
  },
})
