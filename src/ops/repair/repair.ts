// Gives trimmed reads their modification tags again, from the untrimmed reads, which are called the donors. Start here.
// donors.ts finds a read's donor, and moved-calls.ts moves the calls.

import { decodeText } from '../../core/bytes.ts'
import { badOption } from '../../core/errors.ts'
import { checkOptionNames } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import { withChangedTags } from '../../io/bam/change-tags.ts'
import { READ1, READ2 } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import { type ReadBatches, ReadStream } from '../../io/bam/stream.ts'
import { ModDecoder } from '../../modbam/decoder.ts'
import { ModEncoder, modTagNames } from '../../modbam/encoder.ts'
import { groupCalls } from '../../modbam/group-calls.ts'
import { reverseComplement } from '../../modbam/letters.ts'
import type { Op } from '../pipe.ts'
import { incrementCount } from '../reads/counts.ts'
import { DonorFinder } from './donors.ts'
import { movedGroups } from './moved-calls.ts'

/** The reasons why a record cannot be repaired, each with its wording in the closing report. */
export const REPAIR_FAILURES = {
  noSequence: 'without SEQ',
  noDonor: 'with no primary record of that name in the donor',
  severalDonors: 'with several primary records of that name in the donor',
  untaggedDonor: 'whose donor has no MM tag',
  invalidDonor: 'whose donor has invalid modification tags',
  noMatch: "whose bases are not among the donor's",
  severalMatches: "whose bases occur more than once in the donor's",
} as const

/** Why a record could not be repaired. */
export type RepairFailure = keyof typeof REPAIR_FAILURES

/** What `repairTags` did. */
export interface RepairReport {
  records: number
  repaired: number
  /** The other records, which are passed on without MM, ML and MN, by the reason. */
  failed: Partial<Record<RepairFailure, number>>
}

/** The options of `repairTags`. */
export interface RepairOptions {
  /** The untrimmed reads, sorted by name in the same way as the reads to repair. */
  donor: Items<Read>
  /** Called at the end. */
  onReport?: (report: RepairReport) => void
}

const REMOVE_MOD_TAGS = { MM: null, ML: null, MN: null, Mm: null, Ml: null }

function basesAsSequenced({ letters, reverse }: Read): string {
  return decodeText(reverse ? reverseComplement(letters) : letters)
}

/** The two mates of a pair have one name, so the other mate is no donor, even if it is the only one. */
function donorsOfSameMate(read: Read, donors: readonly Read[]): readonly Read[] {
  const mateBits = READ1 | READ2
  const mate = read.flag & mateBits
  if (mate === 0) return donors
  const sameMates = donors.filter(donor => (donor.flag & mateBits) === mate)
  return sameMates.length > 0 ? sameMates : donors.filter(donor => (donor.flag & mateBits) === 0)
}

/** The read with its donor's calls, or the reason why it cannot have them. */
function repair(read: Read, donors: readonly Read[], decoder: ModDecoder, encoder: ModEncoder): Read | RepairFailure {
  if (read.length === 0) return 'noSequence'
  if (donors.length === 0) return 'noDonor'
  if (donors.length > 1) return 'severalDonors'
  const [donor] = donors
  if (decoder.decode(donor)) return 'invalidDonor'
  if (!decoder.tags.present) return 'untaggedDonor'

  const bases = basesAsSequenced(read)
  const donorBases = basesAsSequenced(donor)
  const offset = donorBases.indexOf(bases)
  if (offset < 0) return 'noMatch'
  if (donorBases.includes(bases, offset + 1)) return 'severalMatches'

  const groups = movedGroups(groupCalls(donor, decoder, undefined), { donor, read, bases, offset })
  encoder.start(withChangedTags(read, { MN: { type: 'i', value: read.length } }))
  for (const group of groups) encoder.add(group)
  return encoder.toRead(modTagNames(donor, decoder.tags))
}

async function* repairedBatches(reads: ReadStream, { donor, onReport }: RepairOptions): ReadBatches {
  const report: RepairReport = { records: 0, repaired: 0, failed: {} }
  const finder = new DonorFinder(ReadStream.from(donor).batches())
  const decoder = new ModDecoder()
  const encoder = new ModEncoder()
  try {
    for await (const batch of reads.batches()) {
      const results: Read[] = []
      for (const read of batch) {
        const donors = donorsOfSameMate(read, await finder.find(read))
        const result = repair(read, donors, decoder, encoder)
        report.records++
        if (typeof result === 'string') {
          incrementCount(report.failed, result)
          results.push(withChangedTags(read, REMOVE_MOD_TAGS))
        } else {
          report.repaired++
          results.push(result)
        }
      }
      yield results
    }
    if (report.failed.noDonor) await finder.checkRemaining()
  } finally {
    await finder.close()
  }
  onReport?.(report)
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
  return reads => new ReadStream(() => repairedBatches(ReadStream.from(reads), options))
}
