import { ByteWriter } from '../../core/byte-writer.ts'
import { integerTag, stringTag, tagsOf, unalignedRead } from '../../io/bam/edit.ts'
import type { Read } from '../../io/bam/read.ts'
import { ANY_BASE, BASES } from '../../modbam/bases.ts'
import { ModDecoder } from '../../modbam/decoder.ts'

/** Tags that a cut makes wrong: dorado's move table and signal offsets, and PacBio's kinetics for each base. */
const PER_BASE_TAGS = 'mv ts ns fi fp ri rp ip pw'.split(' ')

/** An ML tag starts with its type (B, an array, of C, bytes), and then its length as a 32-bit integer. */
const ML_TYPE = 'BC'
const ML_HEADER_BYTES = ML_TYPE.length + 4

const decoder = new ModDecoder()

/** Rebuilds the MM text and the ML tag for the bases [from, to), from the read that `decoder` decoded last. */
function callsWithin(read: Read, letters: Uint8Array, from: number, to: number): { mm: string; ml: Uint8Array } {
  const ml = new ByteWriter()
  ml.text(ML_TYPE)
  // The length is filled in at the end.
  ml.int32(0)
  const groups = decoder.groups.slice(0, decoder.groupCount).map(({ head, count, positions, mlAt, mlStep }) => {
    const letter = BASES[head.base]?.charCodeAt(0)
    let text = head.text
    let nextBase = from
    for (let i = 0; i < count && positions[i] < to; i++) {
      if (positions[i] < from) continue
      let skipped = 0
      for (let base = nextBase; base < positions[i]; base++) {
        if (head.base === ANY_BASE || letters[base] === letter) skipped++
      }
      nextBase = positions[i] + 1
      text += `,${skipped}`
      for (let code = 0; code < mlStep; code++) ml.byte(read.bytes[mlAt + i * mlStep + code])
    }
    return `${text};`
  })
  ml.view.setInt32(ML_TYPE.length, ml.length - ML_HEADER_BYTES, true)
  return { mm: groups.join(''), ml: ml.take() }
}

/**
 * Cuts a read to the bases [from, to), with their qualities and modification calls. The read must come from
 * `ModTagKeeper.before`. The tags named in `without` are removed.
 */
export function cutRead(read: Read, from: number, to: number, without: readonly string[] = []): Read {
  const tags = tagsOf(read)
  const { name, letters, qualities, flag } = read
  for (const tag of [...PER_BASE_TAGS, ...without]) tags.delete(tag)
  if (tags.has('MM')) {
    decoder.decode(read)
    const { mm, ml } = callsWithin(read, letters, from, to)
    tags.set('MN', integerTag(to - from))
    tags.set('MM', stringTag(mm))
    tags.set('ML', ml)
  }
  return unalignedRead(
    { name, flag, letters: letters.subarray(from, to), qualities: qualities?.subarray(from, to), tags },
    read.origin,
  )
}
