import { baseIndex } from '../../modbam/bases.ts'
import { modName } from '../../modbam/codes.ts'
import type { ThresholdReport } from '../calling/report.ts'
import type { PileupReport } from '../pileup/report.ts'

/**
 * The test that gave the p-values. Only `replicates` speaks for the groups that the samples came from. With one sample a
 * side, it is `reads` for regions of BAMs, `strands` or `counts` for regions of other inputs, and `fisher` for
 * single sites.
 */
export type DmrMethod = 'replicates' | 'reads' | 'strands' | 'counts' | 'fisher'

/** One sample of a comparison. */
export interface DmrSampleReport {
  /** Its name in the table's columns: `a1`, `a2`, `b1`... */
  id: string
  name: string
  group: 'a' | 'b'
  /** How many of the compared sites it has calls at. */
  sites: number
  /** Its calls at those sites. */
  valid: number
  modified: number
}

/** What `dmr` read and tested. */
export interface DmrReport {
  mode: 'regions' | 'sites' | 'search'
  method: DmrMethod
  samples: DmrSampleReport[]
  /** The codes that counted as modified. */
  codes: string[]
  /** The sites that were compared, and those that were left out because too few samples of a group have them. */
  sites: number
  unsharedSites: number
  tested: number
  /** Given regions that were not tested, because they have too few sites. */
  untested: number
  /** How many rows have a q-value of at most 0.05. */
  higherInA: number
  higherInB: number
  /** The one set of thresholds of all the BAMs, if there were any. */
  thresholds: ThresholdReport | undefined
  /** What was read of each BAM. */
  pileups: { name: string; report: PileupReport }[]
}

/** The q-value up to which the report and the page count a row as a difference. */
export const REPORTED_Q_VALUE = 0.05

export const METHOD_NAMES: Record<DmrMethod, string> = {
  replicates: 'a moderated F-test against the variation between replicates',
  reads: 'a permutation test of the reads',
  strands: 'a moderated F-test against the variation between the two strands',
  counts: 'a test of counts that takes all the calls of a read to agree',
  fisher: "Fisher's exact test",
}

/** Names the codes that counted as modified. A base's letter is the code for any modification of it. */
export function describeCodes({ codes }: DmrReport): string {
  return codes
    .map(code => (baseIndex(code) >= 0 && /[A-Z]/.test(code) ? `any modified ${code}` : modName(code)))
    .join(' + ')
}

/** What a reader must know of a test without replicates. */
export function caveatsOf(method: DmrMethod): string[] {
  if (method === 'replicates') return []
  const population =
    'With one sample a side, a p-value says only that these two samples differ. It cannot speak for a population: that takes replicates.'
  const counts =
    'Counts do not show which calls share a read, so the test assumes the worst, and misses real differences. Two BAM files would allow a stronger one.'
  return method === 'counts' ? [population, counts] : [population]
}
