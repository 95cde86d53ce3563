import { optionName } from '../../core/option-spelling.ts'
import { BASES } from '../../modbam/bases.ts'
import { modName, preferredCode } from '../../modbam/codes.ts'
import type { Settings } from './options.ts'
import type { PileupCounts } from './report.ts'

/** Describes the base C and the code m as `5mC (C:m)`. */
function describeBaseCode(base: string, code: string): string {
  return modName(code) === code ? `${base}:${code}` : `${modName(code)} (${base}:${code})`
}

function absentModificationWarning({ evidence }: PileupCounts, { modifiedBases = [] }: Settings): string | undefined {
  const present = evidence.baseCodes.toSorted().map(baseCode => baseCode.split(':'))
  const absent = modifiedBases.filter(
    ({ base, code }) =>
      !present.some(
        ([presentBase, presentCode]) => presentBase === BASES[base] && (!code || preferredCode(presentCode) === code),
      ),
  )
  if (absent.length === 0 || present.length === 0) return undefined
  const absentNames = absent.map(({ base, code }) =>
    code ? describeBaseCode(BASES[base], code) : `calls on ${BASES[base]}`,
  )
  const presentNames = present.map(([base, code]) => describeBaseCode(base, code))
  return `no read has ${absentNames.join(' or ')}, which ${optionName('modifiedBases')} names. There are ${presentNames.join(', ')}.`
}

function absentTagWarning({ evidence, counted, ungrouped }: PileupCounts, { options }: Settings): string | undefined {
  if (counted === 0) return undefined
  if (ungrouped === counted) {
    const tags = options.partitionTags?.length ? options.partitionTags.join(' or ') : 'HP (1 or 2)'
    return `no read has a value of the tag that reads were to be partitioned by: ${tags}.`
  }
  const absent = options.partitionTags?.filter(tag => !evidence.tags.includes(tag)) ?? []
  if (absent.length === 0 || evidence.tags.length === 0) return undefined
  return `no read has the tag ${absent.join(' or ')}, so its value is "missing" in every partition. There is ${evidence.tags.join(', ')}.`
}

/** Says why a pileup of motifs has no rows, although reads had calls. */
export function noMotifSiteWarning({ sites, bases }: PileupCounts, { motifs, options }: Settings): string | undefined {
  // One shard may well be empty. A motif on a base without calls has a warning of its own.
  const isOnCalledBase = motifs.some(motif => motif.bases.some(base => bases.includes(base)))
  if (sites > 0 || options.shard || !isOnCalledBase) return undefined
  const names = motifs.map(motif => motif.name).join(' or ')
  return `there are no rows, because no passing call lies on a wanted site of ${names}. Is the reference the one that the reads were aligned to, and is it free of N there?`
}

/** The warnings that are specific to a pileup. `callingWarnings` gives those that all ops on calls share. */
export function pileupWarnings(counts: PileupCounts, settings: Settings): string[] {
  const { repeated, duplexParents, evidence } = counts
  const warnings: (string | undefined)[] = []
  if (repeated > 0) {
    warnings.push(`${repeated} records repeat an earlier one, and were counted again. Was a file merged in twice?`)
  }
  if (duplexParents > 0) {
    warnings.push(
      `${duplexParents} reads are parents of duplex reads (dx:i:-1), so their molecules count more than once. ${optionName('dropDuplexParents')} leaves them out.`,
    )
  }
  warnings.push(absentTagWarning(counts, settings))
  warnings.push(absentModificationWarning(counts, settings))
  if (evidence.halvedRows > 0) {
    warnings.push(
      `the BED intervals keep only one strand of some combined sites, so ${evidence.halvedRows} of the rows have only that strand's calls. Let each interval cover both strands' bases (for CpG, two bases), and give it no strand.`,
    )
  }
  return warnings.filter(warning => warning !== undefined)
}
