import { ModstreamError } from '../../core/errors.ts'
import { withCommas } from '../../core/numbers.ts'
import type { Items } from '../../core/stream.ts'
import { isPrimary, PAIRED, READ2 } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { ReadStream } from '../../io/bam/stream.ts'

/** The reads of one molecule: a single read, or two mates. */
export type Fragment = readonly Read[]

/** The most reads that are held in memory while they wait for their mates. */
const MAX_WAITING = 500_000

/** Pairs mates by name. Reads whose mate never comes are yielded last, each as a fragment of one. */
export async function* fragmentsOf(reads: Items<Read>): AsyncIterable<Fragment[]> {
  const waiting = new Map<string, Read>()
  for await (const batch of ReadStream.from(reads).batches()) {
    const fragments: Fragment[] = []
    for (const read of batch) {
      if (!(read.flag & PAIRED) || !isPrimary(read)) {
        fragments.push([read])
        continue
      }
      const { name } = read
      const mate = waiting.get(name)
      if (mate && (mate.flag & READ2) !== (read.flag & READ2)) {
        fragments.push(read.flag & READ2 ? [mate, read] : [read, mate])
        waiting.delete(name)
        continue
      }
      // An earlier read with this name is the same end of the pair, so it stays single.
      if (mate) fragments.push([mate])
      waiting.set(name, read)
      if (waiting.size > MAX_WAITING) {
        throw new ModstreamError('too-large', `over ${withCommas(MAX_WAITING)} reads are without their mates so far`, {
          file: read.origin.file,
          remedy:
            'Check that the two files belong together, and are in the same order. For a BAM, use samtools collate.',
        })
      }
    }
    if (fragments.length > 0) yield fragments
  }
  if (waiting.size > 0) yield Array.from(waiting.values(), read => [read])
}

/** Applies `change` to each fragment, which it drops by returning no reads. Mates come out next to each other. */
export function mapFragments(reads: Items<Read>, change: (fragment: Fragment) => Fragment): ReadStream {
  return new ReadStream(async function* () {
    for await (const fragments of fragmentsOf(reads)) {
      const kept = fragments.flatMap(change)
      if (kept.length > 0) yield kept
    }
  })
}
