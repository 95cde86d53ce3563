import { checkSameContigs } from '../../io/bam/merge-headers.ts'
import { unsorted } from '../../io/bam/order.ts'
import type { Origin, Read } from '../../io/bam/read.ts'
import type { Header } from '../../io/genome/header.ts'

/** Names remembered at one position. A file merged with itself shows long before this many. */
const MAX_NAMES = 4096

const identity = (read: Read): string => `${read.flag} ${read.name}`

/** Watches mapped reads go by: they must be sorted, and should not repeat. */
export class ReadOrder {
  private previous: Read | undefined
  private readonly headers = new Set<Header>()
  private readonly names = new Set<string>()

  /** Throws if the read is out of order. Returns whether the same record has been seen before. */
  next(read: Read): boolean {
    const { previous, names } = this
    this.previous = read
    if (!previous) return false
    if (read.origin.header !== previous.origin.header) this.checkHeader(read.origin, previous.origin)
    const order = read.contigId - previous.contigId || read.start - previous.start
    if (order < 0) throw unsorted(read, previous)
    if (order > 0) {
      if (names.size > 0) names.clear()
      return false
    }
    if (names.size < MAX_NAMES) names.add(identity(previous))
    return names.has(identity(read))
  }

  /** Reads of several files can be counted together only if a contig's number means the same in all. */
  private checkHeader(origin: Origin, earlier: Origin): void {
    if (!this.headers.has(origin.header)) checkSameContigs(origin, earlier)
    this.headers.add(origin.header).add(earlier.header)
  }
}
