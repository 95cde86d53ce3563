import { badOption } from '../core/errors.ts'
import { optionName } from '../core/option-spelling.ts'
import { parseCode, preferredCode } from './codes.ts'
import { type SkippedBaseRules, type SkippedBases, skippedBaseRules } from './skipped-bases.ts'

/** How MM and ML are read into calls. Codes may be given as letters, ChEBI numbers or common names. */
export interface CallOptions {
  /** Codes whose probability is shared equally among the other codes and the unmodified base. */
  ignore?: string | readonly string[]
  /** Drop the calls in this many bases at each end of a read, or in [first, last] bases as sequenced. */
  edgeFilter?: number | readonly [first: number, last: number]
  /** Keep only the calls that `edgeFilter` would drop. */
  invertEdgeFilter?: boolean
  /** What unlisted bases are in a group with neither `.` nor `?`. The default, as in the specification, is `unmodified`. */
  skippedBases?: SkippedBases
  /** Reads one code as another, as `{ Z: 'm' }` does for the private codes of old callers. */
  renameCodes?: Readonly<Record<string, string>>
}

function isPairOfLengths(edges: unknown): boolean {
  return Array.isArray(edges) && edges.length === 2 && edges.every(edge => Number.isInteger(edge) && edge >= 0)
}

/** `CallOptions`, checked. */
export interface CallRules {
  /** The ignored codes, as `preferredCode` spells them. */
  readonly ignored: ReadonlySet<string>
  readonly edges: readonly [first: number, last: number] | undefined
  readonly invertEdges: boolean
  readonly skippedBases: SkippedBaseRules
  readonly renamed: ReadonlyMap<string, string>
}

/** Checks the options, and returns them in the form that decoding needs. */
export function callRules(options: CallOptions): CallRules {
  const { ignore = [], edgeFilter, invertEdgeFilter = false, skippedBases, renameCodes = {} } = options
  const edges = typeof edgeFilter === 'number' ? ([edgeFilter, edgeFilter] as const) : edgeFilter
  if (edges && !isPairOfLengths(edges)) {
    throw badOption(`the edge filter must be one or two whole numbers of bases, not ${edgeFilter}`)
  }
  if (invertEdgeFilter && !edges) {
    throw badOption('there is no edge filter to invert', `Add ${optionName('edgeFilter')}.`)
  }
  return {
    ignored: new Set([ignore].flat().map(code => preferredCode(parseCode(code)))),
    edges,
    invertEdges: invertEdgeFilter,
    skippedBases: skippedBaseRules(skippedBases),
    renamed: new Map(Object.entries(renameCodes).map(([from, to]) => [parseCode(from), parseCode(to)])),
  }
}
