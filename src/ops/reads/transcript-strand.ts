import { encodeText } from '../../core/bytes.ts'
import { tagsOf, withTags } from '../../io/bam/edit.ts'
import type { Read } from '../../io/bam/read.ts'

// Two tags are called ts. dorado's ts:i is the number of samples trimmed from the start of the signal, without which
// the move table cannot be used. minimap2's ts:A is the strand of a spliced read's transcript. A record may have only one.

const T = 't'.charCodeAt(0)
const S = 's'.charCodeAt(0)
const LETTER_TYPE = 'A'.charCodeAt(0)
const PLUS = '+'.charCodeAt(0)

/** The warning for when `withOneTsTag` has changed a read. */
export const STRAND_MOVED_TO_XS =
  "The reads have dorado's tag ts:i (trimmed samples), which is kept. So the aligner's ts:A (transcript strand) is written as XS:A, which gives that strand on the reference."

/** A read with both ts:i and ts:A keeps the first, and gets XS:A for the second. Any other read is returned itself. */
export function withOneTsTag(read: Read): Read {
  if (!read.mapped) return read
  const { bytes } = read
  let trimmedSamples: Uint8Array | undefined
  let strand: number | undefined
  for (let offset = read.tagsAt; offset < read.recordEnd; offset = read.nextTag(offset)) {
    if (bytes[offset] !== T || bytes[offset + 1] !== S) continue
    const typeAndValue = bytes.subarray(offset + 2, read.nextTag(offset))
    if (typeAndValue[0] === LETTER_TYPE) strand = typeAndValue[1]
    else trimmedSamples = typeAndValue
  }
  if (trimmedSamples === undefined || strand === undefined) return read
  // ts:A is relative to the read as it was sequenced, and XS:A to the reference.
  const isOnPlusStrand = (strand === PLUS) !== read.reverse
  const tags = tagsOf(read)
  tags.set('ts', trimmedSamples)
  tags.set('XS', encodeText(isOnPlusStrand ? 'A+' : 'A-'))
  return withTags(read, tags)
}
