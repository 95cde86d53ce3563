import type { OnNotice } from '../../core/notices.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { ReadStream } from '../../io/bam/stream.ts'
import { noRecords } from '../reads/counts.ts'
import { ModTagKeeper } from '../reads/unalign.ts'

/**
 * Returns the reads as they were sequenced, without any alignment, ready for an aligner. `edit` may change each one.
 * Modification tags that do not fit their read are dropped, with one warning at the end.
 */
export function unalignedReads(
  reads: Items<Read>,
  onNotice: OnNotice | undefined,
  edit: (unaligned: Read, original: Read) => Read = unaligned => unaligned,
): ReadStream {
  return new ReadStream(async function* () {
    const keeper = new ModTagKeeper(noRecords())
    for await (const batch of ReadStream.from(reads).batches()) {
      yield batch.map(read => edit(keeper.before(read), read))
    }
    for (const message of keeper.warnings) onNotice?.({ level: 'warning', message })
  })
}
