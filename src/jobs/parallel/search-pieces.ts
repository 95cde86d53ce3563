// Cuts a local BAM without an index, such as a basecaller's, into pieces of whole reads that workers read by themselves.
// Each cut is a guess, which the piece before it proves: its last record must end exactly there, or the run fails.

import type { BamFile } from '../../io/bam/file.ts'
import { firstRecordStart, guessRecordStart } from '../../io/bam/record-search.ts'
import { blockOf, type VirtualOffset } from '../../io/bgzf/range.ts'
import { EVERYTHING } from '../../io/genome/span.ts'
import { nodeRuntime } from '../../io/node/runtime.ts'
import type { PieceSize } from './piece-size.ts'
import type { PieceTask } from './piece-task.ts'

/** Whether a file is one that `searchPieces` can cut. */
export function isSearchable({ opened: { source, format, wrapping } }: BamFile): boolean {
  return format === 'bam' && wrapping.compression === 'bgzf' && source.access === 'random' && !source.remote
}

/** Pieces of whole reads, in file order. The file must end with its end-of-file block. */
export async function* searchPieces({ name: path, opened }: BamFile, size: PieceSize): AsyncIterable<PieceTask> {
  const fileSize = opened.source.size ?? 0

  async function nextCut(start: VirtualOffset): Promise<VirtualOffset | undefined> {
    const step = Math.ceil(size.enough())
    for (let fileOffset = blockOf(start) + step; fileOffset < fileSize; fileOffset += step) {
      const cut = await guessRecordStart(opened, fileOffset, nodeRuntime)
      if (cut !== undefined) return cut
    }
    return undefined
  }

  let start: VirtualOffset | undefined = await firstRecordStart(opened)
  let isFirst = true
  while (start !== undefined) {
    const end = await nextCut(start)
    const files = [{ path, ranges: [{ start, end }], span: EVERYTHING }]
    const inputBytes = (end === undefined ? fileSize : blockOf(end)) - blockOf(start)
    yield { description: { isFirst, window: EVERYTHING, files }, inputBytes }
    start = end
    isFirst = false
  }
}
