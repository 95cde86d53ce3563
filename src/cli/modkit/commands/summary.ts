import { UNMAPPED } from '../../../io/bam/flags.ts'
import { runSummary, type SummaryJob } from '../../../jobs/calls/summary.ts'
import { reportCalls } from '../../calling-command.ts'
import { MAPPED_ONLY } from '../../flags/calling.ts'
import { toggle } from '../../flags/flag.ts'
import { COMBINE_MODS, MATCHED_ONLY, MAX_READS } from '../../flags/tables.ts'
import { hasMotifs, modkitCallsJobOf, readSampleOf, SAMPLING_FLAGS, SELECTION_FLAGS } from '../calls-job.ts'
import { defineModkitCommand } from '../command.ts'
import { MODKIT_THRESHOLD_FLAGS, modkitThresholdOptionsOf, withAliases } from '../flags.ts'
import { summaryKeyValues, summaryTable } from '../layouts/summary.ts'

const THRESHOLDS = {
  filterThreshold: MODKIT_THRESHOLD_FLAGS.filterThreshold,
  modThreshold: MODKIT_THRESHOLD_FLAGS.modThreshold,
  noFiltering: MODKIT_THRESHOLD_FLAGS.noFiltering,
  filterPercentile: withAliases(MODKIT_THRESHOLD_FLAGS.filterPercentile, ['-p', '--filter-quantile']),
  maxFilterThreshold: MODKIT_THRESHOLD_FLAGS.maxFilterThreshold,
}

/** `modstream modkit summary` */
export const command = defineModkitCommand({
  usage: '[options] IN_BAM',
  operands: [1, 1],
  description: 'Counts the calls of each code, and of the unmodified base (-). By default it counts every read.',
  sections: {
    Output: { tsv: toggle('Write a key and a value on each line, with a tab between.'), combineMods: COMBINE_MODS },
    Sampling: { numReads: withAliases(MAX_READS, ['-n']), ...SAMPLING_FLAGS },
    Thresholds: THRESHOLDS,
    Selection: {
      ...SELECTION_FLAGS,
      onlyMapped: withAliases(MAPPED_ONLY, []),
      mappedOnly: toggle('Leave out unmapped reads, but keep the bases of other reads that are not aligned.'),
      matchedOnly: withAliases(MATCHED_ONLY, ['--only-matched']),
    },
  },
  examples: ['modstream modkit summary reads.bam', 'modstream modkit summary reads.bam --tsv --no-sampling'],
  async run(values, [input], terminal) {
    const sample = readSampleOf(values)
    // The threshold comes from the reads that are counted, so from all of those that a fraction leaves.
    const estimatesFromAll = values.noSampling || values.samplingFrac !== undefined
    const options = {
      ...modkitThresholdOptionsOf({ ...values, samplingFrac: estimatesFromAll ? 1 : undefined }),
      maxReads: values.numReads,
      mappedOnly: values.onlyMapped,
      matchedOnly: values.matchedOnly || hasMotifs(values),
      combineMods: values.combineMods,
      wholeReads: true,
    }
    const excludeFlags = values.mappedOnly ? UNMAPPED : undefined
    const job = modkitCallsJobOf(input, { ...values, ...sample, excludeFlags }, options)
    const namedBases = Object.keys(values.filterThreshold ?? {})
    const print: SummaryJob['print'] = (summary, origin) =>
      values.tsv ? summaryKeyValues(summary) : summaryTable(summary, origin, namedBases)
    const { report } = await runSummary({ ...job, print, estimatesAtPositions: true }, terminal.listener(undefined))
    reportCalls(terminal, report, { usesThresholds: true })
  },
})
