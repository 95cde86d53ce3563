// What `bedmethyl merge` shares with its modkit form.
import { countWithNoun } from '../../core/numbers.ts'
import type { MergeReport } from '../../ops/compare/merge.ts'
import { type Flags, positiveInteger, text, toggle, valueFlag, wholeNumber } from './flag.ts'

function sampleCount(word: string): number | 'all' {
  if (word.toLowerCase() === 'all') return 'all'
  if (!/^[1-9]\d*$/.test(word)) throw new Error('a whole number, 1 or more, or all')
  return positiveInteger(word)
}

export const MERGE_FLAGS = {
  minSampleCoverage: valueFlag('N', "Leave out an input's rows that have fewer valid calls.", wholeNumber),
  minSamples: valueFlag('N|all', 'Write only the rows that this many inputs still have. Default: 1.', sampleCount),
  genomeSizes: valueFlag(
    'FILE',
    'A .fai or a sizes file, whose order the contigs get. By default they keep that of the inputs.',
    text,
    ['-g'],
  ),
  header: toggle('Start with the column names, after a #.', ['--with-header', '--include_header']),
} satisfies Flags

/** The closing report of a merge. */
export function describeMerge(files: number, report: MergeReport, seconds: number): string[] {
  const { inputRows, rows, lowCoverageRows, rowsOfTooFewSamples } = report
  const read = `${countWithNoun(inputRows, 'row')} of ${countWithNoun(files, 'file')}`
  const lines = [`Merged ${read} into ${countWithNoun(rows, 'row')} in ${seconds.toFixed(1)} s.`]
  if (lowCoverageRows > 0)
    lines.push(`Left out ${countWithNoun(lowCoverageRows, 'input row')} with too few valid calls.`)
  if (rowsOfTooFewSamples > 0)
    lines.push(`Left out ${countWithNoun(rowsOfTooFewSamples, 'row')} that too few inputs have.`)
  return lines
}
