import { type ClassOptions, classLimits, type SiteClasses } from './classes.ts'
import type { MotifRow } from './evaluate.ts'
import { countLogos, type MotifLogo } from './logos.ts'
import { discoverMotifs, type SearchLimits, searchLimits } from './motifs.ts'
import { remarksOn } from './remarks.ts'

/** The most motifs that a report shows. */
export const MAX_MOTIFS = 40

/** What a report shows of a motif search. */
export interface MotifFindings {
  /** A sequence logo for each motif, up to `MAX_MOTIFS`. */
  logos: readonly MotifLogo[]
  /** Sentences on what the search left unexplained. */
  remarks: readonly string[]
  /** The thresholds of the search, as sentences. */
  method: string
}

/** All the thresholds of a motif search. */
export type MotifSettings = ClassOptions & SearchLimits

/** Searches some contigs for motifs. Returns all their rows, and what a report shows of them. */
export async function findMotifs(
  classes: SiteClasses,
  contigs: readonly string[],
  settings: MotifSettings,
): Promise<MotifFindings & { rows: MotifRow[] }> {
  const found = await discoverMotifs(classes, contigs, settings)
  const { minSites, minFraction } = searchLimits(settings)
  const { lowThreshold, highThreshold, minCoverage } = classLimits(settings)
  const percent = (fraction: number): string => `${Number((100 * fraction).toFixed(1))}%`
  const truncationNote =
    found.motifs.length > MAX_MOTIFS ? [`Only ${MAX_MOTIFS} of the ${found.motifs.length} motifs are shown.`] : []
  return {
    rows: found.motifs,
    logos: await countLogos(classes, contigs, found.motifs.slice(0, MAX_MOTIFS)),
    remarks: [...remarksOn(found), ...truncationNote],
    method: `A site with ${minCoverage} or more valid calls is high if at least ${percent(highThreshold)} of them are modified, and low if at most ${percent(lowThreshold)} are. Methylated is high / (high + low). A motif needs ${percent(minFraction)}, and ${minSites} high sites.`,
  }
}
