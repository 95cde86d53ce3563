import type { TagFault } from '../../modbam/tags.ts'
import { addEvidence, type Evidence, noEvidence, union } from '../calling/evidence.ts'
import { type CallingReport, noCalls } from '../calling/report.ts'
import { incrementCount, type SkipReason } from '../reads/counts.ts'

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

const SUMMED_FIELDS = [
  'records',
  'counted',
  'untagged',
  'flagless',
  'ungrouped',
  'duplexParents',
  'repeated',
  'overhanging',
  'overfullCalls',
  'sites',
] as const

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

/** Adds the counts of one window or shard to `total`. */
export function addCounts(total: PileupCounts, part: PileupCounts): void {
  for (const key of SUMMED_FIELDS) total[key] += part[key]
  for (const [reason, count] of Object.entries(part.skipped)) incrementCount(total.skipped, reason as SkipReason, count)
  for (const [fault, count] of Object.entries(part.invalidTags))
    incrementCount(total.invalidTags, fault as TagFault, count)
  total.bases = union(total.bases, part.bases)
  total.codes = union(total.codes, part.codes)
  if (part.callsOnAmbiguousBases) {
    total.callsOnAmbiguousBases = (total.callsOnAmbiguousBases ?? 0) + part.callsOnAmbiguousBases
  }
  // A shard that an earlier release stored has no evidence.
  addEvidence(total.evidence, part.evidence ?? noEvidence())
}
