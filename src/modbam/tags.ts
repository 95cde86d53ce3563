import { startsWith } from '../core/bytes.ts'
import { ModstreamError } from '../core/errors.ts'
import type { Read } from '../io/bam/read.ts'
import { ARRAY_HEADER_BYTES, STRING, TAG_HEADER_BYTES, type TagValue, tagKey, tagValue } from '../io/bam/tags.ts'

/** Why a read's modification tags cannot be used. */
export const TAG_FAULTS = {
  staleLength: 'MN differs from the length of SEQ (trimmed or hard-clipped after calling)',
  pastEnd: 'MM skips past the end of the read (trimmed or hard-clipped after calling)',
  mlLength: 'ML does not hold one value for each call in MM',
  withoutMl: 'MM without ML, which the specification allows, but which gives no probabilities',
  syntax: 'MM does not parse',
  repeated: 'the record has two MM or two ML tags',
} as const

/** A reason why a read's modification tags cannot be used. */
export type TagFault = keyof typeof TAG_FAULTS

/** The error for a read whose tags have a fault. */
export function invalidTags(read: Read, fault: TagFault, remedy?: string): ModstreamError {
  return new ModstreamError('invalid-mod-tags', TAG_FAULTS[fault], { ...read.errorLocation(), remedy })
}

const MM = tagKey('MM')
const ML = tagKey('ML')
const MN = tagKey('MN')
// Older files use the names from the draft of the specification. The final names take precedence.
const DRAFT_MM = tagKey('Mm')
const DRAFT_ML = tagKey('Ml')
const DX = tagKey('dx')
/** A tag's type follows its two-letter name. */
const TYPE_OFFSET = 2
const ABSENT = -1

/** Where a record's modification tags lie, found in one pass over its tags and reused for the next record. */
export class ModTags {
  /** Whether the record has an MM tag. */
  present = false
  fault: TagFault | undefined
  /** MM's text is [mmAt, mmEnd). */
  mmAt = 0
  mmEnd = 0
  hasMl = false
  /** ML's values are the `mlCount` bytes from this offset in `read.bytes`. */
  mlAt = 0
  mlCount = 0
  /** dorado marks the two reads that a duplex read was made from with `dx:i:-1`. */
  duplexParent = false

  /** Locates and checks the tags of a read, and sets all the fields above. */
  find(read: Read): void {
    const { bytes, view } = read
    let mmTagAt = ABSENT
    let mlTagAt = ABSENT
    let mmKey = 0
    let mlKey = 0
    let lengthWhenCalled: TagValue = read.length
    let repeated = false
    this.duplexParent = false
    let tagAt = read.tagsAt
    while (tagAt < read.recordEnd) {
      const nextTagAt = read.nextTag(tagAt)
      const key = view.getUint16(tagAt)
      if (key === mmKey || key === mlKey) {
        repeated = true
      } else if (key === MM || (key === DRAFT_MM && mmTagAt === ABSENT)) {
        mmTagAt = tagAt
        mmKey = key
        // The text ends before its closing NUL.
        this.mmEnd = nextTagAt - 1
      } else if (key === ML || (key === DRAFT_ML && mlTagAt === ABSENT)) {
        mlTagAt = tagAt
        mlKey = key
      } else if (key === MN) {
        lengthWhenCalled = tagValue(bytes, view, tagAt)
      } else if (key === DX) {
        this.duplexParent = tagValue(bytes, view, tagAt) === -1
      }
      tagAt = nextTagAt
    }
    const mlIsBytes = mlTagAt !== ABSENT && startsWith(bytes, 'BC', mlTagAt + TYPE_OFFSET)
    this.present = mmTagAt !== ABSENT
    this.mmAt = mmTagAt + TAG_HEADER_BYTES
    this.hasMl = mlTagAt !== ABSENT
    this.mlAt = mlTagAt + ARRAY_HEADER_BYTES
    this.mlCount = mlIsBytes ? view.getUint32(mlTagAt + TAG_HEADER_BYTES + 1, true) : 0
    this.fault = undefined
    if (repeated) this.fault = 'repeated'
    else if (lengthWhenCalled !== read.length) this.fault = 'staleLength'
    else if (bytes[mmTagAt + TYPE_OFFSET] !== STRING) this.fault = 'syntax'
  }
}
