import { libraryOrCommand, optionName } from '../../core/option-spelling.ts'
import { ANY_BASE, BASES, type Base, baseIndex } from '../../modbam/bases.ts'
import { parseCode, preferredCode } from '../../modbam/codes.ts'
import { callerKind } from '../../modbam/flagless-survey.ts'
import { anyCodeOn } from '../../modbam/thresholds.ts'
import { sumOf } from '../reads/counts.ts'
import { missingIdsWarning } from '../reads/missing-ids.ts'
import { nothingLeftWarning } from '../reads/nothing-left.ts'
import type { CallingSettings } from './options.ts'
import type { CallingCounts, FoundThresholds } from './report.ts'

/** With more than this share of the reads giving no calls, the file is probably not what the user thinks. */
const MAX_SHARE_WITHOUT_CALLS = 0.9

export const fixedThreshold = (value: number): string =>
  libraryOrCommand(`\`threshold: ${value}\``, `--threshold ${value}`)

function skippedBasesOption(base: Base, meaning: string): string {
  return libraryOrCommand(`\`skippedBases: { ${base}: '${meaning}' }\``, `--skipped-bases ${base}:${meaning}`)
}

function withoutCallsWarnings({ untagged, invalidTags, counted }: CallingCounts): string[] {
  const withoutCalls = untagged + sumOf(invalidTags)
  if (withoutCalls <= MAX_SHARE_WITHOUT_CALLS * counted) return []
  const cause = withoutCalls === invalidTags.withoutMl ? 'MM without ML' : 'invalid MM tags or none'
  return [`${withoutCalls} of ${counted} reads have ${cause}, and gave no calls.`]
}

function unfilteredWarnings(counts: CallingCounts, { bases, estimate }: FoundThresholds): string[] {
  const unfiltered = counts.bases.filter(base => bases[baseIndex(base)] === undefined).sort()
  if (unfiltered.length === 0) return []
  const cause = estimate ? 'the sample listed none to estimate a threshold from' : 'no threshold was given for them'
  // A threshold for one base would end the estimate for the others, so an estimate is replaced whole.
  const remedy = estimate
    ? `Give one for all bases, such as ${fixedThreshold(0.75)}.`
    : `Add one for the other bases, such as ${libraryOrCommand('`default: 0.75` in `threshold`', '--threshold 0.75')}.`
  return [`calls on ${unfiltered.join(' and ')} were not filtered, since ${cause}. ${remedy}`]
}

/** Flagless groups that seem to be read in another way than their caller meant. */
function flaglessWarnings({ evidence }: CallingCounts, { calls }: CallingSettings): string[] {
  return BASES.flatMap((base, index) => {
    const survey = evidence.flagless[base]
    const kind = survey && callerKind(survey)
    const meaning = calls.skippedBases[index]
    if (kind === 'listsOneMotif' && meaning === undefined) {
      return `the MM groups on ${base} have neither . nor ?, so each ${base} that they skip counts as unmodified. They seem to be from a caller that looked only at a motif, such as CpG. If so, levels outside it are false, and overall levels far too low: use ${skippedBasesOption(base, 'unknown')}.`
    }
    if (kind === 'listsModifiedOnly' && meaning === 'unknown') {
      return `the MM groups on ${base} list only modified calls, so taking the skipped bases as unknown makes every level 100%. If the caller looked at every ${base}, as Fiber-seq's does for 6mA, use ${skippedBasesOption(base, 'unmodified')}.`
    }
    return []
  })
}

function unmatchedCodeWarnings(counts: CallingCounts, { codeThresholds, calls, options }: CallingSettings): string[] {
  const met = counts.codes.map(preferredCode)
  const metBaseKeys = counts.bases.map(anyCodeOn)
  // A preset ignores a code that the user never named.
  const ignored = [options.ignore ?? []].flat().map(code => preferredCode(parseCode(code)))
  const unmatched = [
    ...[...codeThresholds.keys()].filter(code => !met.includes(code) && !metBaseKeys.includes(code)),
    ...ignored.filter(code => !met.includes(code)),
    ...[...calls.renamed.keys()].filter(code => !counts.evidence.writtenCodes.includes(code)),
  ]
  if (unmatched.length === 0) return []
  const there = counts.codes.toSorted().join(', ')
  return [
    `no read has the code ${unmatched.join(' or ')}, so the option that names it did nothing. There are ${there}.`,
  ]
}

function unmatchedBaseWarnings({ evidence }: CallingCounts, settings: CallingSettings): string[] {
  const called = BASES.filter(base => evidence.baseCodes.some(baseCode => baseCode.startsWith(base)))
  const there = `There are calls on ${called.join(', ')}.`
  const warnings: string[] = []
  for (const base of settings.thresholdBases.filter(named => !called.includes(named))) {
    warnings.push(`no read has calls on ${base}, so its threshold did nothing. ${there}`)
  }
  for (const motif of settings.motifs.filter(({ bases }) => !bases.some(base => called.includes(base)))) {
    warnings.push(`no read has calls on ${motif.bases.join(' or ')}, the base of the motif ${motif.name}. ${there}`)
  }
  const { skippedBases } = settings.calls
  for (const [index, base] of BASES.entries()) {
    if (skippedBases[index] === skippedBases[ANY_BASE] || evidence.flagless[base]) continue
    const flagless = BASES.filter(other => evidence.flagless[other])
    const others = flagless.length > 0 ? ` There are such groups on ${flagless.join(', ')}.` : ''
    warnings.push(
      `no MM group on ${base} lacks both . and ?, so ${optionName('skippedBases')} did nothing for it.${others}`,
    )
  }
  return warnings
}

/** What a user must know before trusting the result of an op that follows modkit. */
export function callingWarnings(
  counts: CallingCounts,
  thresholds: FoundThresholds,
  settings: CallingSettings,
): string[] {
  const nothingLeft = nothingLeftWarning(counts, counts.evidence.refusals)
  if (nothingLeft) return [nothingLeft]
  const missingIds = missingIdsWarning(settings.callingOptions.readFilter, counts.evidence.foundIds, counts)
  const aboutIds = missingIds ? [missingIds] : []
  if (counts.codes.length === 0) return [...aboutIds, ...withoutCallsWarnings(counts)]
  return [
    ...aboutIds,
    ...withoutCallsWarnings(counts),
    ...unfilteredWarnings(counts, thresholds),
    ...flaglessWarnings(counts, settings),
    ...unmatchedCodeWarnings(counts, settings),
    ...unmatchedBaseWarnings(counts, settings),
  ]
}
