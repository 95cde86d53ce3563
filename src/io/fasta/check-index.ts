import { decodeText } from '../../core/bytes.ts'
import { ModstreamError, quote } from '../../core/errors.ts'
import { KB } from '../../core/limits.ts'
import type { ContentReader } from './content.ts'
import { fileOffsetOfBase, type Layouts, REINDEX_ADVICE, type RegularLayout } from './layout.ts'

// A .fai that was made before its FASTA was edited would silently give wrong bases. These checks compare the two.

/** How many bytes before a sequence are searched for its title, the `>` line. */
const TITLE_BYTES = KB
/** How many bytes after the last sequence are checked. */
const TAIL_BYTES = KB

/** The error for a .fai that does not match its FASTA. */
export function staleIndex(contig: string): ModstreamError {
  return new ModstreamError('bad-index', `the sequence ${quote(contig)} is not where the .fai says`, {
    remedy: REINDEX_ADVICE,
  })
}

/** Throws unless the line just before the sequence's offset is its title. */
export async function checkTitle(read: ContentReader, contig: string, { offset }: RegularLayout): Promise<void> {
  const before = decodeText(await read(Math.max(0, offset - TITLE_BYTES), offset))
  const title = /(?:^|\n)>\s*(\S+)[^\n]*\n$/.exec(before)?.[1]
  // A title that is longer than the bytes searched cannot be checked.
  const titleIsLong = offset > TITLE_BYTES && before.indexOf('\n') === before.length - 1
  if (title !== contig && !titleIsLong) throw staleIndex(contig)
}

/** How many bytes after a sequence are needed to see a line end and the character after it. */
export const END_BYTES = 4

/** Throws unless `after`, the bytes that follow a sequence's last base, lead to a title or the end of the file. */
export function checkEnd(contig: string, after: Uint8Array): void {
  if (!/^\s*(>|$)/.test(decodeText(after))) throw staleIndex(contig)
}

/** Throws unless the last sequence ends where the file does. Nearly every edit of the file moves that end. */
export async function checkLastSequence(read: ContentReader, layouts: Layouts): Promise<void> {
  let last: [string, RegularLayout] | undefined
  for (const [contig, layout] of layouts) {
    if ('offset' in layout && layout.offset > (last?.[1].offset ?? 0)) last = [contig, layout]
  }
  if (!last) return
  const [contig, layout] = last
  if (layout.length === 0) return
  await checkTitle(read, contig, layout)
  const lastBase = fileOffsetOfBase(layout, layout.length - 1)
  // The last base must be followed by white space, and then by the end of the file or by another title.
  const tail = /^\S\s*(?:$|\n>\s*(\S+))/.exec(decodeText(await read(lastBase, lastBase + TAIL_BYTES)))
  if (!tail) throw staleIndex(contig)
  // samtools leaves a sequence out of the .fai if its name has come before.
  const nextName = tail[1]
  if (nextName !== undefined && !layouts.has(nextName)) throw staleIndex(nextName)
}
