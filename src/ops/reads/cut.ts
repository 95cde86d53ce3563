import { ByteWriter } from '../../core/byte-writer.ts'
import { integerTag, stringTag, tagsOf, unalignedRead } from '../../io/bam/edit.ts'
import type { Read } from '../../io/bam/read.ts'
import { ANY_BASE, BASES } from '../../modbam/bases.ts'
import { ModDecoder } from '../../modbam/decoder.ts'

/** They describe each base, or where the bases begin in the signal: dorado's moves, and PacBio's kinetics. */
const OUTDATED = 'mv ts ns fi fp ri rp ip pw'.split(' ')

const decoder = new ModDecoder()

function callsWithin(read: Read, letters: Uint8Array, from: number, to: number): { mm: string; ml: Uint8Array } {
  const ml = new ByteWriter()
  ml.text('BC....')
  const groups = decoder.groups.slice(0, decoder.groupCount).map(({ head, count, positions, mlAt, mlStep }) => {
    const letter = BASES[head.base]?.charCodeAt(0)
    let [text, at] = [head.text, from]
    for (let i = 0; i < count && positions[i] < to; i++) {
      if (positions[i] < from) continue
      let skipped = 0
      for (; at < positions[i]; at++) if (head.base === ANY_BASE || letters[at] === letter) skipped++
      at++
      text += `,${skipped}`
      for (let code = 0; code < mlStep; code++) ml.byte(read.bytes[mlAt + i * mlStep + code])
    }
    return `${text};`
  })
  ml.view.setInt32(2, ml.length - 6, true)
  return { mm: groups.join(''), ml: ml.take() }
}

/** The bases [from, to) of a read from `ModTagKeeper.before`, with their qualities and their calls. */
export function cutRead(read: Read, from: number, to: number, without: readonly string[] = []): Read {
  const [tags, { name, letters, qualities, flag }] = [tagsOf(read), read]
  for (const tag of [...OUTDATED, ...without]) tags.delete(tag)
  if (tags.has('MM')) {
    decoder.decode(read)
    const { mm, ml } = callsWithin(read, letters, from, to)
    tags
      .set('MN', integerTag(to - from))
      .set('MM', stringTag(mm))
      .set('ML', ml)
  }
  return unalignedRead(
    { name, flag, letters: letters.subarray(from, to), qualities: qualities?.subarray(from, to), tags },
    read.origin,
  )
}
