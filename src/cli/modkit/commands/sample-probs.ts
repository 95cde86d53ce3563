import { join } from 'node:path'
import { badOption } from '../../../core/errors.ts'
import { runSampleProbs, type SampleProbsJob } from '../../../jobs/calls/sample-probs.ts'
import { DEFAULT_NUM_READS } from '../../../ops/calling/options.ts'
import { probabilityBins } from '../../../ops/stats/probability-bins.ts'
import { reportCalls } from '../../calling-command.ts'
import { MAPPED_ONLY } from '../../flags/calling.ts'
import { decimal, fraction, positiveInteger, text, toggle, type Values, valueFlag } from '../../flags/flag.ts'
import { USE_NON_PRIMARY } from '../../flags/tables.ts'
import type { Terminal } from '../../terminal.ts'
import { hasMotifs, modkitCallsJobOf, readSampleOf, SAMPLING_FLAGS, SELECTION_FLAGS } from '../calls-job.ts'
import { defineModkitCommand } from '../command.ts'
import { tuningFlag, withAliases } from '../flags.ts'
import { probabilityLines, thresholdLines } from '../layouts/sample-probs.ts'

const splitList = (word: string): string[] => word.trim().split(/\s*,\s*|\s+/)

function percentage(word: string): number {
  const value = decimal(word)
  if (value < 0 || value > 100) throw new Error('numbers from 0 to 100')
  return value
}

const OUTPUT = {
  percentiles: valueFlag(
    'P,P...',
    'Percentages, as in modkit 0.6, or fractions if none is above 1, as in 0.4. Default: 10,50,90.',
    word => splitList(word).map(percentage),
    ['-p'],
  ),
  quantiles: valueFlag('F,F...', 'The same as fractions, from 0 to 1.', word => splitList(word).map(fraction), ['-q']),
  outDir: valueFlag('FOLDER', 'Write thresholds.tsv here, instead of to stdout.', text, ['-o']),
  prefix: valueFlag('TEXT', 'Start the name of each file with this and an underscore.', text),
  hist: toggle('Also write probabilities.tsv, counts.html and proportion.html.'),
  dnaColor: { ...tuningFlag(['BASE', 'COLOR']), repeatable: true },
  modColor: { ...tuningFlag(['CODE', 'COLOR']), repeatable: true },
}

/** The percentiles as fractions. The versions of modkit disagree on what -p takes, so its values decide. */
function fractionsOf({ percentiles, quantiles }: Values<typeof OUTPUT>, terminal: Terminal): number[] | undefined {
  if (percentiles === undefined) return quantiles
  if (quantiles !== undefined) throw badOption('--percentiles and --quantiles cannot be used together')
  if (percentiles.some(value => value > 1)) return percentiles.map(value => value / 100)
  if (percentiles.includes(1)) {
    const message = '--percentiles 1 is taken as 100%, as modkit 0.4 takes it. For 1%, give --quantiles 0.01.'
    terminal.onNotice({ level: 'warning', message })
  }
  return percentiles
}

async function histogramOutputs(pathOf: (name: string) => string): Promise<SampleProbsJob['otherOutputs']> {
  // The code that draws is large, so it is loaded only when it is needed.
  const { probabilityPage } = await import('../../../figures/probability-page.ts')
  return [
    { path: pathOf('probabilities.tsv'), print: probabilityLines },
    { path: pathOf('counts.html'), print: ({ bases }) => [probabilityPage(probabilityBins(bases), 'count')] },
    { path: pathOf('proportion.html'), print: ({ bases }) => [probabilityPage(probabilityBins(bases), 'fraction')] },
  ]
}

/** `modstream modkit sample-probs` */
export const command = defineModkitCommand({
  usage: '[options] IN_BAM',
  operands: [1, 1],
  description: 'Samples reads and gives, for each base, percentiles of how confident the calls are.',
  sections: {
    Output: OUTPUT,
    Sampling: {
      numReads: valueFlag('N', `Reads to sample. Default: ${DEFAULT_NUM_READS}.`, positiveInteger, ['-n']),
      ...SAMPLING_FLAGS,
    },
    Selection: { ...SELECTION_FLAGS, onlyMapped: withAliases(MAPPED_ONLY, []), useNonPrimary: USE_NON_PRIMARY },
  },
  examples: ['modstream modkit sample-probs reads.bam --hist --out-dir probs'],
  async run(values, [input], terminal) {
    const { outDir, prefix, hist, numReads, useNonPrimary } = values
    if (hist && outDir === undefined) throw badOption('--hist needs --out-dir')
    const sample = readSampleOf(values)
    const options = {
      percentiles: fractionsOf(values, terminal),
      numReads,
      useNonPrimary,
      noSampling: values.noSampling || values.samplingFrac !== undefined,
      mappedOnly: values.onlyMapped,
      matchedOnly: hasMotifs(values),
    }
    const pathOf = (name: string): string => join(outDir ?? '.', prefix === undefined ? name : `${prefix}_${name}`)
    const output = outDir === undefined ? undefined : pathOf('thresholds.tsv')
    const job = {
      ...modkitCallsJobOf(input, { ...values, ...sample, output }, options),
      folder: outDir,
      print: thresholdLines,
      otherOutputs: hist ? await histogramOutputs(pathOf) : undefined,
    }
    const { report } = await runSampleProbs(job, terminal.listener(output))
    reportCalls(terminal, report, { usesThresholds: false })
  },
})
