import { startsWith } from '../core/bytes.ts'
import { ModstreamError } from '../core/errors.ts'
import type { Read } from '../io/bam/read.ts'
import { ARRAY_HEAD, STRING, TAG_HEAD, type TagValue, tagKey, tagValue } from '../io/bam/tags.ts'

/** Why a read's modification tags cannot be used. */
export const TAG_FAULTS = {
  staleLength: 'MN differs from the length of SEQ (trimmed or hard-clipped after calling)',
  pastEnd: 'MM skips past the end of the read (trimmed or hard-clipped after calling)',
  mlLength: 'ML does not hold one value for each call in MM',
  withoutMl: 'MM without ML, which the specification allows, but which gives no probabilities',
  syntax: 'MM does not parse',
  repeated: 'the record has two MM or two ML tags',
} as const

export type TagFault = keyof typeof TAG_FAULTS

export function invalidTags(read: Read, fault: TagFault, remedy?: string): ModstreamError {
  return new ModstreamError('invalid-mod-tags', TAG_FAULTS[fault], { ...read.whereabouts(), remedy })
}

const [MM, ML, MN, DRAFT_MM, DRAFT_ML, DX] = ['MM', 'ML', 'MN', 'Mm', 'Ml', 'dx'].map(tagKey)
const ABSENT = -1

/** Where a record's modification tags lie, found in one pass over its tags and reused for the next record. */
export class ModTags {
  present = false
  fault: TagFault | undefined
  /** MM's text is [mmAt, mmEnd). */
  mmAt = 0
  mmEnd = 0
  hasMl = false
  mlAt = 0
  mlCount = 0
  /** dorado marks the two reads that a duplex read was made from with `dx:i:-1`. */
  duplexParent = false

  find(read: Read): void {
    const { bytes, view } = read
    let [mm, ml, mmKey, mlKey] = [ABSENT, ABSENT, 0, 0]
    let length: TagValue = read.length
    let repeated = false
    this.duplexParent = false
    for (let at = read.tagsAt, next = 0; at < read.recordEnd; at = next) {
      next = read.nextTag(at)
      const key = view.getUint16(at)
      if (key === mmKey || key === mlKey) repeated = true
      else if (key === MM || (key === DRAFT_MM && mm === ABSENT)) [mm, mmKey, this.mmEnd] = [at, key, next - 1]
      else if (key === ML || (key === DRAFT_ML && ml === ABSENT)) [ml, mlKey] = [at, key]
      else if (key === MN) length = tagValue(bytes, view, at)
      else if (key === DX) this.duplexParent = tagValue(bytes, view, at) === -1
    }
    const mlIsBytes = ml !== ABSENT && startsWith(bytes, 'BC', ml + 2)
    this.present = mm !== ABSENT
    this.mmAt = mm + TAG_HEAD
    this.hasMl = ml !== ABSENT
    this.mlAt = ml + ARRAY_HEAD
    this.mlCount = mlIsBytes ? view.getUint32(ml + TAG_HEAD + 1, true) : 0
    this.fault = undefined
    if (repeated) this.fault = 'repeated'
    else if (length !== read.length) this.fault = 'staleLength'
    else if (bytes[mm + 2] !== STRING) this.fault = 'syntax'
  }
}
