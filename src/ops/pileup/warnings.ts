import { optionName } from '../../core/audience.ts'
import { BASES } from '../../modbam/bases.ts'
import { modName, preferredCode } from '../../modbam/codes.ts'
import type { Settings } from './options.ts'
import type { PileupCounts } from './report.ts'

/** `C:m` as `5mC (C:m)`. */
function describeBaseCode(base: string, code: string): string {
  return modName(code) === code ? `${base}:${code}` : `${modName(code)} (${base}:${code})`
}

function absentModificationWarning({ evidence }: PileupCounts, { modifiedBases = [] }: Settings): string | undefined {
  const met = evidence.baseCodes.toSorted().map(baseCode => baseCode.split(':'))
  const absent = modifiedBases.filter(
    ({ base, code }) =>
      !met.some(([metBase, metCode]) => metBase === BASES[base] && (!code || preferredCode(metCode) === code)),
  )
  if (absent.length === 0 || met.length === 0) return undefined
  const asked = absent.map(({ base, code }) => (code ? describeBaseCode(BASES[base], code) : `calls on ${BASES[base]}`))
  const there = met.map(([base, code]) => describeBaseCode(base, code))
  return `no read has ${asked.join(' or ')}, which ${optionName('modifiedBases')} names. There are ${there.join(', ')}.`
}

function absentTagWarning({ evidence, counted, ungrouped }: PileupCounts, { options }: Settings): string | undefined {
  if (counted === 0) return undefined
  if (ungrouped === counted) {
    const tags = options.partitionTags?.length ? options.partitionTags.join(' or ') : 'HP (1 or 2)'
    return `no read has a value of the tag that reads were to be parted by: ${tags}.`
  }
  const absent = options.partitionTags?.filter(tag => !evidence.tags.includes(tag)) ?? []
  if (absent.length === 0 || evidence.tags.length === 0) return undefined
  return `no read has the tag ${absent.join(' or ')}, so its value is "missing" in every partition. There is ${evidence.tags.join(', ')}.`
}

/** What a user must know before trusting a pileup, beyond what holds for all ops on calls. */
export function pileupWarnings(counts: PileupCounts, settings: Settings): string[] {
  const { repeated, duplexParents, evidence } = counts
  const warnings = [
    repeated > 0 && `${repeated} records repeat an earlier one, and were counted again. Was a file merged in twice?`,
    duplexParents > 0 &&
      `${duplexParents} reads are parents of duplex reads (dx:i:-1), so their molecules count more than once. ${optionName('dropDuplexParents')} leaves them out.`,
    absentTagWarning(counts, settings),
    absentModificationWarning(counts, settings),
    evidence.halvedRows > 0 &&
      `the BED intervals keep only one strand of some combined sites, so ${evidence.halvedRows} of the rows have only that strand's calls. Let each interval cover both strands' bases (for CpG, two bases), and give it no strand.`,
  ]
  return warnings.filter(warning => typeof warning === 'string')
}
