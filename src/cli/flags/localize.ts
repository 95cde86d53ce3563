// The flags and the closing report that `localize` shares with its modkit form.
import { countWithNoun, withCommas } from '../../core/numbers.ts'
import type { LocalizeJob, LocalizeReport } from '../../jobs/localize.ts'
import {
  DEFAULT_LOCALIZE_COVERAGE,
  DEFAULT_LOCALIZE_WINDOW,
  MAX_LOCALIZE_WINDOW,
  SITE_STRANDS,
  STRAND_RELATIONS,
} from '../../ops/stats/localize.ts'
import { choiceFlag, type Flags, required, text, toggle, type Values, valueFlag, wholeNumber } from './flag.ts'

export const LOCALIZE_FLAGS = {
  regions: required(
    valueFlag('BED', 'The features. Each is anchored at its midpoint. One with a strand takes only that strand.', text),
  ),
  window: valueFlag('N', `Bases to take on each side of a midpoint. Default: ${DEFAULT_LOCALIZE_WINDOW}.`, word =>
    wholeNumber(word, 0, MAX_LOCALIZE_WINDOW),
  ),
  orient: toggle("Make offsets grow from 5' to 3' along each region. Otherwise they are positive to the left."),
  stranded: choiceFlag(STRAND_RELATIONS, "Take only the sites on a region's own strand, or only those on the other."),
  strandedFeatures: choiceFlag(SITE_STRANDS, "Take the sites of this strand, whatever a region's strand is."),
  minCoverage: valueFlag(
    'N',
    `Leave out the sites with fewer valid calls. Default: ${DEFAULT_LOCALIZE_COVERAGE}.`,
    wholeNumber,
  ),
  chart: valueFlag('FILE', 'Also draw the levels, as an HTML page.', text),
} satisfies Flags

/** The parts of a job that come from `LOCALIZE_FLAGS`. */
export function localizeJobOf(
  values: Values<typeof LOCALIZE_FLAGS>,
): Pick<LocalizeJob, 'regions' | 'options' | 'chart'> {
  const { regions, chart, window, orient, stranded, strandedFeatures, minCoverage } = values
  return { regions: regions as string, chart, options: { window, orient, stranded, strandedFeatures, minCoverage } }
}

export function describeLocalize({ sites, summedSites, regions, regionsWithSites, rows }: LocalizeReport): string[] {
  const around = `${withCommas(regionsWithSites)} of ${countWithNoun(regions, 'region')}`
  const summed = `summed ${withCommas(summedSites)} around ${around}`
  return [`Read ${countWithNoun(sites, 'site')}, ${summed}, and wrote ${countWithNoun(rows, 'row')}.`]
}
