import { type ClassOptions, classLimits, type SiteClasses } from './classes.ts'
import type { MotifRow } from './evaluate.ts'
import { type MotifLogo, portraitsOf } from './logos.ts'
import { discover, type SearchLimits, searchLimits } from './motifs.ts'
import { remarksOn } from './remarks.ts'

/** The most motifs that a report shows. */
export const MAX_MOTIFS = 40

/** What a report shows of a motif search. */
export interface MotifFindings {
  /** A sequence logo for each motif, up to `MAX_MOTIFS`. */
  portraits: readonly MotifLogo[]
  /** Sentences on what the search left unexplained. */
  remarks: readonly string[]
  /** The thresholds of the search, as sentences. */
  method: string
}

export type MotifSettings = ClassOptions & SearchLimits

/** The motifs of some contigs, and what a report shows of them. */
export async function findMotifs(
  classes: SiteClasses,
  contigs: readonly string[],
  settings: MotifSettings,
): Promise<MotifFindings & { rows: MotifRow[] }> {
  const found = await discover(classes, contigs, settings)
  const { minSites, minFraction } = searchLimits(settings)
  const { lowThreshold, highThreshold, minCoverage } = classLimits(settings)
  const percent = (share: number): string => `${Number((100 * share).toFixed(1))}%`
  const more =
    found.motifs.length > MAX_MOTIFS ? [`Only ${MAX_MOTIFS} of the ${found.motifs.length} motifs are shown.`] : []
  return {
    rows: found.motifs,
    portraits: await portraitsOf(classes, contigs, found.motifs.slice(0, MAX_MOTIFS)),
    remarks: [...remarksOn(found), ...more],
    method: `A site with ${minCoverage} or more valid calls is high if at least ${percent(highThreshold)} of them are modified, and low if at most ${percent(lowThreshold)} are. Methylated is high / (high + low). A motif needs ${percent(minFraction)}, and ${minSites} high sites.`,
  }
}
