import type { Evidence } from '../calling/evidence.ts'
import { addCallingCounts, type CallingReport, noCalls } from '../calling/report.ts'

/** What a pileup read, skipped and produced. Reads without calls are counted too, since they still add their bases. */
export interface PileupReport extends CallingReport {
  /** Counted reads that lack the tags by which reads are partitioned. */
  ungrouped: number
  /** Counted reads that a duplex read was made from. */
  duplexParents: number
  /** Counted records with the name, flag and start of an earlier one. */
  repeated: number
  /** Counted reads that reach past the end of their contig, where nothing is counted. */
  overhanging: number
  /** The number of sites in the output. */
  sites: number
}

/** The report while it is being counted. */
export interface PileupCounts extends Omit<PileupReport, 'thresholds'> {
  evidence: Evidence
}

const SUMMED_FIELDS = ['ungrouped', 'duplexParents', 'repeated', 'overhanging', 'sites'] as const

/** The counts of a pileup that has not read anything yet. */
export function emptyCounts(): PileupCounts {
  return {
    ...noCalls(),
    ungrouped: 0,
    duplexParents: 0,
    repeated: 0,
    overhanging: 0,
    sites: 0,
  }
}

/** Adds the counts of one window or shard to `total`, and returns that. */
export function addCounts(total: PileupCounts, part: PileupCounts): PileupCounts {
  for (const key of SUMMED_FIELDS) total[key] += part[key]
  return addCallingCounts(total, part)
}
