import { type HeaderLine, headerLines } from '../../io/bam/header-lines.ts'
import type { Header } from '../../io/genome/header.ts'

export interface ReadGroup {
  fields: HeaderLine
  /** The `key=value` words of DS. */
  described: Partial<Record<string, string>>
}

export function readGroupsOf(header: Header): Map<string, ReadGroup> {
  return new Map(
    headerLines(header, 'RG').map(fields => [
      fields.ID ?? '',
      { fields, described: Object.fromEntries((fields.DS ?? '').split(' ').map(word => word.split('='))) },
    ]),
  )
}

/** The full names of the models that made the reads, in one text that can be compared. */
export function modelsOf(header: Header): string {
  const names = [...readGroupsOf(header).values()].flatMap(({ described }) =>
    [described.basecall_model, described.modbase_models].flatMap(list => list?.split(',') ?? []),
  )
  return [...new Set(names)].sort().join(', ')
}
