import type { RegionStat, RegionStats } from './region-stats.ts'
import { codeOf } from './site-sums.ts'

/** Which rows and columns `statsByCode` keeps. */
export interface ByCodeOptions {
  /** The contigs that have sites. Regions on any other are left out. Undefined keeps every region. */
  contigs: ReadonlySet<string> | undefined
  /** Keep the codes that have no valid call in any region. */
  keepsEmptyCodes: boolean
}

/** The sums as modkit's `stats` has them: by code alone, so that the labels `m,CG,0` and `m,GC,1` are added up as `m`. */
export function statsByCode(
  { labels, regions }: RegionStats,
  { contigs, keepsEmptyCodes }: ByCodeOptions,
): RegionStats {
  const keptRegions = [...regions].filter(({ contig }) => contigs?.has(contig) ?? true)
  const hasCalls = (column: number): boolean => keptRegions.some(({ counts }) => counts[column].valid > 0)
  const codeByColumn = labels.map(codeOf)
  const codes = [...new Set(codeByColumn.filter((_, column) => keepsEmptyCodes || hasCalls(column)))]

  function sumOfCode({ counts }: RegionStat, code: string): RegionStat['counts'][number] {
    const sum = { modified: 0, valid: 0 }
    for (const [column, { modified, valid }] of counts.entries()) {
      if (codeByColumn[column] !== code) continue
      sum.modified += modified
      sum.valid += valid
    }
    return sum
  }

  return {
    labels: codes,
    regions: keptRegions.map(region => ({ ...region, counts: codes.map(code => sumOfCode(region, code)) })),
  }
}
