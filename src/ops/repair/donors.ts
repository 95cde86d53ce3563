import { ModstreamError, quote } from '../../core/errors.ts'
import { isPrimary, READ1, READ2 } from '../../io/bam/flags.ts'
import { NAME_ORDERS } from '../../io/bam/name-order.ts'
import type { Read } from '../../io/bam/read.ts'
import { ReadCursor } from '../../io/bam/read-cursor.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'

/**
 * Finds donors by name, for names that are asked for in sorted order. Which order that is shows only as the names go
 * by. So a donor is held for as long as any order that still fits both inputs could ask for it, which with real names
 * is for one step.
 */
class DonorFinder {
  private readonly cursor: ReadCursor
  /** The primary records that may yet be asked for, oldest first. */
  private readonly held = new Map<string, Read[]>()
  private possibleOrders = NAME_ORDERS
  private lastDonorName: string | undefined
  private lastAskedName: string | undefined

  constructor(donors: ReadBatches) {
    this.cursor = new ReadCursor(donors)
  }

  /** The donor's primary records that have this read's name. Throws if either input turns out not to be sorted. */
  async find(read: Read): Promise<readonly Read[]> {
    const { name } = read
    this.checkOrder(read, name, this.lastAskedName)
    this.lastAskedName = name
    this.dropDonorsBefore(name)
    while (!this.hasPassed(name)) {
      const donor = await this.nextDonor()
      if (!donor) break
      if (isPrimary(donor)) this.held.set(donor.name, [...(this.held.get(donor.name) ?? []), donor])
      this.dropDonorsBefore(name)
    }
    return this.held.get(name) ?? []
  }

  /** Reads the remaining donors, and throws if they are not sorted. A donor that seemed absent may be among them. */
  async checkRemaining(): Promise<void> {
    let donor = await this.nextDonor()
    while (donor) donor = await this.nextDonor()
  }

  close(): Promise<void> {
    return this.cursor.close()
  }

  private async nextDonor(): Promise<Read | undefined> {
    if (await this.cursor.isAtEnd()) return undefined
    const donor = this.cursor.nextInBatch() as Read
    const { name } = donor
    this.checkOrder(donor, name, this.lastDonorName)
    this.lastDonorName = name
    return donor
  }

  /** Whether no donor of this name can still come. */
  private hasPassed(name: string): boolean {
    const { lastDonorName } = this
    return lastDonorName !== undefined && this.possibleOrders.every(compare => compare(name, lastDonorName) < 0)
  }

  private dropDonorsBefore(name: string): void {
    for (const heldName of this.held.keys()) {
      if (!this.possibleOrders.every(compare => compare(heldName, name) < 0)) return
      this.held.delete(heldName)
    }
  }

  /** Rules out the orders in which `name` cannot follow `previousName`. */
  private checkOrder(read: Read, name: string, previousName: string | undefined): void {
    if (previousName === undefined) return
    this.possibleOrders = this.possibleOrders.filter(compare => compare(previousName, name) <= 0)
    if (this.possibleOrders.length > 0) return
    const problem = `the two inputs are not both sorted by name in the same way: this read follows ${quote(previousName)}`
    throw new ModstreamError('unsorted', problem, {
      ...read.errorLocation(),
      remedy: 'Sort each of them with samtools sort -n.',
    })
  }
}

/** The two mates of a pair have one name, so the other mate is no donor, even if it is the only one. */
function donorsOfSameMate(read: Read, donors: readonly Read[]): readonly Read[] {
  const mateBits = READ1 | READ2
  const mate = read.flag & mateBits
  if (mate === 0) return donors
  const sameMates = donors.filter(donor => (donor.flag & mateBits) === mate)
  return sameMates.length > 0 ? sameMates : donors.filter(donor => (donor.flag & mateBits) === 0)
}

/** A read to repair, and the records that could be its donor. It can be repaired only if there is exactly one. */
export interface ReadWithDonors {
  read: Read
  donors: readonly Read[]
}

/** Walks the two inputs in step, and gives each read with its donors. Throws if they are not sorted by name alike. */
export async function* withDonors(reads: ReadBatches, allDonors: ReadBatches): AsyncIterable<ReadWithDonors[]> {
  const finder = new DonorFinder(allDonors)
  let lacksDonor = false
  try {
    for await (const batch of reads) {
      const paired: ReadWithDonors[] = []
      for (const read of batch) {
        const donors = donorsOfSameMate(read, await finder.find(read))
        lacksDonor ||= donors.length === 0
        paired.push({ read, donors })
      }
      yield paired
    }
    if (lacksDonor) await finder.checkRemaining()
  } finally {
    await finder.close()
  }
}
