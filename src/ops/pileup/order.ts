import { unsortedError } from '../../io/bam/order.ts'
import type { Read } from '../../io/bam/read.ts'

/** The most records that are remembered at one position. A file merged with itself is noticed long before this. */
const MAX_KEYS = 4096

const recordKey = (read: Read): string => `${read.flag} ${read.name}`

/** Checks that mapped reads are sorted by position, and notices records that are repeated. */
export class ReadOrder {
  private previous: Read | undefined
  private readonly keysAtPosition = new Set<string>()

  /** Throws if the read is out of order. Returns whether the same record has been seen before. */
  next(read: Read): boolean {
    const { previous, keysAtPosition } = this
    this.previous = read
    if (!previous) return false
    const order = read.contigId - previous.contigId || read.start - previous.start
    if (order < 0) throw unsortedError(read, previous)
    if (order > 0) {
      if (keysAtPosition.size > 0) keysAtPosition.clear()
      return false
    }
    if (keysAtPosition.size < MAX_KEYS) keysAtPosition.add(recordKey(previous))
    return keysAtPosition.has(recordKey(read))
  }
}
