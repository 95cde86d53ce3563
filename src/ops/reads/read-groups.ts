import { type HeaderLine, headerLines } from '../../io/bam/header-lines.ts'
import type { Header } from '../../io/genome/header.ts'

/** An @RG line of a header. */
export interface ReadGroup {
  fields: HeaderLine
  /** The `key=value` words of its description (DS), where dorado names its models. */
  described: Partial<Record<string, string>>
}

/** A header's read groups, by their ID. */
export function readGroupsOf(header: Header): Map<string, ReadGroup> {
  const groups = new Map<string, ReadGroup>()
  for (const fields of headerLines(header, 'RG')) {
    const words = (fields.DS ?? '').split(' ')
    const described = Object.fromEntries(words.map(word => word.split('=')))
    groups.set(fields.ID ?? '', { fields, described })
  }
  return groups
}

/** The full names of the models that made the reads, in one text that can be compared. */
export function modelsOf(header: Header): string {
  const names = [...readGroupsOf(header).values()].flatMap(({ described }) =>
    [described.basecall_model, described.modbase_models].flatMap(list => list?.split(',') ?? []),
  )
  return [...new Set(names)].sort().join(', ')
}
