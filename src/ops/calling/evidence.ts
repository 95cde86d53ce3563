import type { Base } from '../../modbam/bases.ts'
import { addSurvey, emptySurvey, type FlaglessSurvey } from '../../modbam/flagless-survey.ts'
import { incrementCount } from '../reads/counts.ts'
import type { FilterName } from '../reads/filter.ts'
import { addFoundIds } from '../reads/missing-ids.ts'
import type { Refusals } from '../reads/nothing-left.ts'

/** What a pass over the reads gathers for its warnings, and not for its report. It is plain data. */
export interface Evidence {
  refusals: Refusals
  /** The name of each record that the read filter lists. */
  foundIds: string[]
  flagless: Partial<Record<Base, FlaglessSurvey>>
  /** Each code with its modified base: `C:m`. */
  baseCodes: string[]
  /** The codes as the file has them, before renaming. */
  writtenCodes: string[]
  /** The partition tags that a read had. */
  tags: string[]
  /** Rows of combined strands of which the BED intervals kept only one strand. */
  halvedRows: number
}

export function noEvidence(): Evidence {
  return { refusals: {}, foundIds: [], flagless: {}, baseCodes: [], writtenCodes: [], tags: [], halvedRows: 0 }
}

export const union = <Item>(first: readonly Item[], second: readonly Item[]): Item[] => [
  ...new Set([...first, ...second]),
]

/** Adds the evidence of one part of the input to that of the parts before it. */
export function addEvidence(total: Evidence, part: Evidence): void {
  for (const [name, refused] of Object.entries(part.refusals))
    incrementCount(total.refusals, name as FilterName, refused)
  for (const [base, survey] of Object.entries(part.flagless) as [Base, FlaglessSurvey][]) {
    total.flagless[base] ??= emptySurvey()
    addSurvey(total.flagless[base], survey)
  }
  addFoundIds(total.foundIds, part.foundIds ?? [])
  total.baseCodes = union(total.baseCodes, part.baseCodes)
  total.writtenCodes = union(total.writtenCodes, part.writtenCodes)
  total.tags = union(total.tags, part.tags)
  total.halvedRows += part.halvedRows
}
