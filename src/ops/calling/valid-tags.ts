import type { ReadCalls } from '../../modbam/calls.ts'

/** Whether the read that was loaded last has valid tags. An empty MM is valid, though it has no groups. */
export function hasValidTags({ decoder: { tags, groupCount } }: ReadCalls): boolean {
  if (groupCount > 0) return true
  return tags.present && !tags.fault && tags.mmAt === tags.mmEnd && tags.mlCount === 0
}
