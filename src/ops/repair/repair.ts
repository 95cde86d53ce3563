// Gives trimmed reads their modification tags again, from the untrimmed reads, which are called the donors. Start here.
// donors.ts finds a read's donor, repairer.ts finds the read in it, and moved-calls.ts moves the calls.

import { badOption } from '../../core/errors.ts'
import { checkOptionNames } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { type ReadBatches, ReadStream } from '../../io/bam/stream.ts'
import type { Op } from '../pipe.ts'
import { allBatches, derivedStream } from '../reads/derived-stream.ts'
import { withDonors } from './donors.ts'
import { Repairer, type RepairReport } from './repairer.ts'

/** The options of `repairTags`. */
export interface RepairOptions {
  /** The untrimmed reads, sorted by name in the same way as the reads to repair. */
  donor: Items<Read>
  /** Called at the end. */
  onReport?: (report: RepairReport) => void
}

async function* repairedBatches(reads: ReadBatches, { donor, onReport }: RepairOptions): ReadBatches {
  const repairer = new Repairer()
  for await (const batch of withDonors(reads, ReadStream.from(donor).batches())) {
    yield batch.map(({ read, donors }) => repairer.repair(read, donors))
  }
  onReport?.(repairer.takeReport())
}

/**
 * An op that gives trimmed or hard-clipped reads the calls of the untrimmed reads of the same names. Both must be
 * sorted by name. Every record is passed on, in order.
 *
 * @example
 * const repaired = pipe(trimmed.reads(), repairTags({ donor: untrimmed.reads() }))
 */
export function repairTags(options: RepairOptions): Op<Items<Read>, ReadStream> {
  checkOptionNames(options, { donor: true, onReport: true }, 'repairTags')
  if (options.donor === undefined) throw badOption('repairTags needs `donor`, the untrimmed reads')
  return items => {
    const reads = ReadStream.from(items)
    return derivedStream(reads, hints => repairedBatches(allBatches(reads, hints), options))
  }
}
