import { badOption } from '../../core/errors.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { isStdout } from '../../io/node/output-files.ts'
import type { BigWigReport } from '../../jobs/bigwig/track-file.ts'
import type { TrackOptions } from '../../ops/bigwig/percent-track.ts'
import { choiceFlag, type Flags, repeatableFlag, splitAtCommas, toggle, type Values } from './flag.ts'

/** Which rows make the values of a bigWig. */
export const TRACK_FLAGS = {
  modCodes: repeatableFlag(
    ['CODES'],
    'The code of the track, or several on one base to add up, such as h,m. Needed if the sites have several codes.',
    splitAtCommas,
  ),
  strand: choiceFlag(['+', '-'], 'Only this strand. By default, where both have calls, the one with more is shown.'),
  negativeStrandValues: toggle('Give the sites on the - strand negative values.'),
} satisfies Flags

/** The library's options for `TRACK_FLAGS`. */
export function trackOptionsOf({ modCodes, strand, negativeStrandValues }: Values<typeof TRACK_FLAGS>): TrackOptions {
  return { codes: modCodes?.flat(), strand, negativeStrandValues }
}

/** Throws a usage error if a bigWig would be written to a terminal. */
export function refuseBigWigOnTerminal(output: string | undefined): void {
  if (isStdout(output) && process.stdout.isTTY) throw badOption('bigWig is not for a terminal', 'Name a file with -o.')
}

/** The closing report of `bedmethyl tobigwig`. */
export function describeBigWig({ rows, values }: BigWigReport, seconds: number): string {
  return `Read ${countWithNoun(rows, 'row')} and wrote ${countWithNoun(values, 'value')} in ${seconds.toFixed(1)} s.`
}
