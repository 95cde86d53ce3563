import { unsorted } from '../../io/bam/order.ts'
import type { Read } from '../../io/bam/read.ts'

/** Names remembered at one position. A file merged with itself shows long before this many. */
const MAX_NAMES = 4096

const identity = (read: Read): string => `${read.flag} ${read.name}`

/** Watches mapped reads go by: they must be sorted, and should not repeat. */
export class ReadOrder {
  private previous: Read | undefined
  private readonly names = new Set<string>()

  /** Throws if the read is out of order. Returns whether the same record has been seen before. */
  next(read: Read): boolean {
    const { previous, names } = this
    this.previous = read
    if (!previous) return false
    const order = read.contigId - previous.contigId || read.start - previous.start
    if (order < 0) throw unsorted(read, previous)
    if (order > 0) {
      if (names.size > 0) names.clear()
      return false
    }
    if (names.size < MAX_NAMES) names.add(identity(previous))
    return names.has(identity(read))
  }
}
