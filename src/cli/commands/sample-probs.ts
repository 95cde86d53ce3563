import { countWithNoun, shortestFloat } from '../../core/numbers.ts'
import type { TextColumns } from '../../io/table/table.ts'
import { runSampleProbs } from '../../jobs/calls/sample-probs.ts'
import { type BaseProbs, DEFAULT_PERCENTILES, type SampledProbs } from '../../ops/stats/sample-probs.ts'
import { callsJobOf, reportCalls } from '../calling-command.ts'
import { defineCommand } from '../command.ts'
import {
  CALL_FLAGS,
  MAPPED_ONLY,
  POSITION_FLAGS,
  positionOptionsOf,
  REFERENCE,
  THRESHOLD_FLAGS,
} from '../flags/calling.ts'
import { fraction, splitAtCommas, toggle, valueFlag } from '../flags/flag.ts'
import { INPUT_FLAGS } from '../flags/input.ts'
import { OUTPUT_FLAGS, READ_FLAGS } from '../flags/reads.ts'
import { MATCHED_ONLY, USE_NON_PRIMARY } from '../flags/tables.ts'

const BINS = 20
const BAR_WIDTH = 40

/** Draws a text histogram of call confidence, with one line for each possible threshold. Implied calls get no bar,
 * because theirs would be so long that the others could not be seen. */
function histogramOf({ base, calls, histogram }: BaseProbs): string[] {
  const bins = new Array<number>(BINS + 1).fill(0)
  for (const [confidence, count] of histogram) bins[Math.min(BINS, Math.floor(confidence * BINS))] += count
  // The extra last bin holds the calls with a confidence of exactly 1, which are the implied ones.
  const certain = bins.pop() as number
  const tallest = Math.max(1, ...bins)
  const percent = (count: number): string => `${((100 * count) / calls).toFixed(1)}%`.padStart(6)
  let below = 0
  const rows: string[] = []
  for (const [bin, count] of bins.entries()) {
    const threshold = (bin / BINS).toFixed(2)
    const bar = '#'.repeat(Math.ceil((BAR_WIDTH * count) / tallest))
    const row = `  ${threshold}  ${percent(below)}  ${percent(count)}  ${bar}`
    below += count
    // The empty bins before the first call are not shown.
    if (below > 0) rows.push(row.trimEnd())
  }
  const implied = certain > 0 ? [`  1.00  ${percent(below)}  ${percent(certain)}  (implied, not drawn)`] : []
  return [
    '',
    `${countWithNoun(calls, 'call')} on ${base}. A threshold at the start of a line fails the share below it.`,
    '  from   below    here',
    ...rows,
    ...implied,
  ]
}

const COLUMN_TYPES: TextColumns = { decimals: /^(percentile|threshold)$/ }

function linesOf({ bases }: SampledProbs): string[] {
  const rows = bases.flatMap(({ base, quantiles }) =>
    quantiles.map(
      ({ percentile, threshold }) => `${base}\t${shortestFloat(100 * percentile)}\t${shortestFloat(threshold)}\n`,
    ),
  )
  return ['base\tpercentile\tthreshold\n', ...rows]
}

/** `modstream sample-probs` */
export const command = defineCommand({
  usage: '[options] [ref.fa] reads.bam',
  operands: [1, 2],
  description:
    "Samples reads and gives, for each base, quantiles of how confident the calls are, with a histogram on stderr. With --mapped-only, the sample is the one that pileup's estimate uses.",
  sections: {
    Options: {
      percentiles: valueFlag(
        'F,F...',
        `The quantiles, from 0 to 1. Default: ${DEFAULT_PERCENTILES}.`,
        word => splitAtCommas(word).map(fraction),
        ['-p'],
      ),
      numReads: THRESHOLD_FLAGS.numReads,
      noSampling: toggle('Use every read.'),
      useNonPrimary: USE_NON_PRIMARY,
      ref: REFERENCE,
      mappedOnly: MAPPED_ONLY,
      matchedOnly: MATCHED_ONLY,
      ...OUTPUT_FLAGS,
    },
    Positions: POSITION_FLAGS,
    Calls: CALL_FLAGS,
    Reads: READ_FLAGS,
    Input: INPUT_FLAGS,
  },
  examples: ['modstream sample-probs -p 0.05,0.1,0.2 reads.bam'],
  async run(values, operands, terminal) {
    const { percentiles, numReads, noSampling, useNonPrimary, mappedOnly, matchedOnly } = values
    const options = {
      ...positionOptionsOf(values),
      percentiles,
      numReads,
      noSampling,
      useNonPrimary,
      mappedOnly,
      matchedOnly,
    }
    const job = callsJobOf(values, operands, options)
    const { bases, report } = await runSampleProbs(
      { ...job, print: linesOf, columnTypes: COLUMN_TYPES },
      terminal.listener(values.output),
    )
    reportCalls(terminal, report, { usesThresholds: false })
    const histograms = bases.flatMap(histogramOf)
    if (histograms.length > 0) terminal.report(histograms)
  },
})
