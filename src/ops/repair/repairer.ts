import { decodeText } from '../../core/bytes.ts'
import { withChangedTags } from '../../io/bam/change-tags.ts'
import type { Read } from '../../io/bam/read.ts'
import { ModDecoder } from '../../modbam/decoder.ts'
import { ModEncoder, modTagNames } from '../../modbam/encoder.ts'
import { groupCalls } from '../../modbam/group-calls.ts'
import { reverseComplement } from '../../modbam/letters.ts'
import { incrementCount } from '../reads/counts.ts'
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

/** The report of no records. */
export const noRepairs = (): RepairReport => ({ records: 0, repaired: 0, failed: {} })

/** Adds the counts of one part of the input to `total`, and returns that. */
export function addRepairs(total: RepairReport, part: RepairReport): RepairReport {
  total.records += part.records
  total.repaired += part.repaired
  for (const [reason, count] of Object.entries(part.failed) as [RepairFailure, number][]) {
    total.failed[reason] = (total.failed[reason] ?? 0) + count
  }
  return total
}

const REMOVE_MOD_TAGS = { MM: null, ML: null, MN: null, Mm: null, Ml: null }

function basesAsSequenced({ letters, reverse }: Read): string {
  return decodeText(reverse ? reverseComplement(letters) : letters)
}

/** Repairs one read after another, and counts the outcomes. */
export class Repairer {
  private readonly decoder = new ModDecoder()
  private readonly encoder = new ModEncoder()
  private report = noRepairs()

  /** The read with its donor's calls, or without any calls if it cannot have them. */
  repair(read: Read, donors: readonly Read[]): Read {
    const result = this.withDonorCalls(read, donors)
    this.report.records++
    if (typeof result === 'string') {
      incrementCount(this.report.failed, result)
      return withChangedTags(read, REMOVE_MOD_TAGS)
    }
    this.report.repaired++
    return result
  }

  /** Gives away the counts so far, and starts them again. */
  takeReport(): RepairReport {
    const { report } = this
    this.report = noRepairs()
    return report
  }

  private withDonorCalls(read: Read, donors: readonly Read[]): Read | RepairFailure {
    const { decoder, encoder } = this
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
}
