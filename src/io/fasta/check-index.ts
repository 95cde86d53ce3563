import { decodeText } from '../../core/bytes.ts'
import { ModstreamError, quote } from '../../core/errors.ts'
import { KB } from '../../core/limits.ts'
import type { ContentReader } from './content.ts'
import { byteOf, type Layouts, REFAIDX, type RegularLayout } from './layout.ts'

// A .fai from before its FASTA was edited gives wrong bases without a sign, so it is tried against the file.

/** How far back a sequence's `>` is looked for. */
const TITLE_BYTES = KB
/** How much is looked at after the last sequence. */
const TAIL_BYTES = KB

export function staleIndex(contig: string): ModstreamError {
  return new ModstreamError('bad-index', `the sequence ${quote(contig)} is not where the .fai says`, {
    remedy: REFAIDX,
  })
}

/** Throws unless the sequence's title stands before its offset. */
export async function checkTitle(read: ContentReader, contig: string, { offset }: RegularLayout): Promise<void> {
  const before = decodeText(await read(Math.max(0, offset - TITLE_BYTES), offset))
  const title = /(?:^|\n)>\s*(\S+)[^\n]*\n$/.exec(before)?.[1]
  const titleIsLong = offset > TITLE_BYTES && before.indexOf('\n') === before.length - 1
  if (title !== contig && !titleIsLong) throw staleIndex(contig)
}

/** Enough to see a line end and what follows it. */
export const END_BYTES = 4

/** Throws unless `after`, the bytes that follow a sequence's last base, lead to a title or the end of the file. */
export function checkEnd(contig: string, after: Uint8Array): void {
  if (!/^\s*(>|$)/.test(decodeText(after))) throw staleIndex(contig)
}

/** Throws unless the last sequence ends where the file does. Nearly every edit of the file moves that end. */
export async function checkLastSequence(read: ContentReader, layouts: Layouts): Promise<void> {
  let last: [string, RegularLayout] | undefined
  for (const [contig, layout] of layouts)
    if ('offset' in layout && layout.offset > (last?.[1].offset ?? 0)) last = [contig, layout]
  if (!last || last[1].length === 0) return
  const [contig, layout] = last
  await checkTitle(read, contig, layout)
  const lastBase = byteOf(layout, layout.length - 1)
  const tail = /^\S\s*(?:$|\n>\s*(\S+))/.exec(decodeText(await read(lastBase, lastBase + TAIL_BYTES)))
  if (!tail) throw staleIndex(contig)
  // samtools leaves a sequence out of the .fai if its name has come before.
  if (tail[1] !== undefined && !layouts.has(tail[1])) throw staleIndex(tail[1])
}
