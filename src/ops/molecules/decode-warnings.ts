import { countWithNoun } from '../../core/numbers.ts'
import { libraryOrCommand, optionName } from '../../core/option-spelling.ts'
import type { Read } from '../../io/bam/read.ts'
import { ANY_BASE, BASES, type Base } from '../../modbam/bases.ts'
import { callRules } from '../../modbam/call-rules.ts'
import { ReadCalls } from '../../modbam/calls.ts'
import type { ModDecoder } from '../../modbam/decoder.ts'
import { addSurvey, callerKind, emptySurvey, type FlaglessSurvey, surveyTrack } from '../../modbam/flagless-survey.ts'
import { modifiedBaseOf, type SkippedBaseRules } from '../../modbam/skipped-bases.ts'

/** A surveyed read is decoded a second time, so only this many of the reads with a flagless group are surveyed. */
const MAX_SURVEYED_READS = 1000

function skippedBasesOption(base: Base, meaning: string): string {
  return libraryOrCommand(`\`skippedBases: { ${base}: '${meaning}' }\``, `--skipped-bases ${base}:${meaning}`)
}

/** The survey of each flagless track of one read. */
type ReadSurvey = { base: number; survey: FlaglessSurvey }[]

/** What the warnings of `decodeCalls` rest on. It is plain data, so that threads can join theirs. */
export interface DecodeEvidence {
  hasGroups: boolean
  withoutSequence: number
  /** The modified bases of the groups with neither `.` nor `?`. */
  flaglessBases: Set<number>
  /** In file order. They are kept apart so that a join can take the first ones, wherever the input was cut. */
  surveys: ReadSurvey[]
}

function noEvidence(): DecodeEvidence {
  return { hasGroups: false, withoutSequence: 0, flaglessBases: new Set(), surveys: [] }
}

/** Adds the evidence of later reads to `total`. */
export function addDecodeEvidence(total: DecodeEvidence, later: DecodeEvidence): void {
  total.hasGroups ||= later.hasGroups
  total.withoutSequence += later.withoutSequence
  for (const base of later.flaglessBases) total.flaglessBases.add(base)
  total.surveys.push(...later.surveys.slice(0, MAX_SURVEYED_READS - total.surveys.length))
}

/** Collects evidence from reads, which must come in file order, though there may be gaps between them. */
export class DecodeEvidenceCollector {
  private evidence = noEvidence()
  private readonly calls = new ReadCalls(callRules({}))
  /** `take` does not reset this. Once a thread has surveyed enough reads, its later ones cannot be among the first. */
  private surveyedReads = 0

  /** Notes a record whose SEQ is `*`. */
  addUndecoded(read: Read): void {
    if (read.tag('MM') !== undefined || read.tag('Mm') !== undefined) this.evidence.withoutSequence++
  }

  /** Notes the read that a decoder has just decoded. */
  add(read: Read, { groups, groupCount }: ModDecoder): void {
    const { evidence } = this
    evidence.hasGroups ||= groupCount > 0
    const flagless = groups.slice(0, groupCount).filter(({ head }) => head.mode === '')
    for (const { head } of flagless) evidence.flaglessBases.add(modifiedBaseOf(head))
    if (flagless.length === 0 || this.surveyedReads >= MAX_SURVEYED_READS) return
    this.surveyedReads++
    evidence.surveys.push(this.survey(read))
  }

  /** The evidence of the reads that were added since the last call. */
  take(): DecodeEvidence {
    const { evidence } = this
    this.evidence = noEvidence()
    return evidence
  }

  private survey(read: Read): ReadSurvey {
    const surveys: ReadSurvey = []
    this.calls.load(read)
    for (const track of this.calls.tracks) {
      if (!track.flagless) continue
      const survey = emptySurvey()
      surveyTrack(survey, read, track)
      surveys.push({ base: track.base, survey })
    }
    return surveys
  }
}

/** Warns of flagless groups that seem to be read differently from what their basecaller meant. */
function misreadWarnings({ surveys }: DecodeEvidence, rules: SkippedBaseRules): string[] {
  const totals = BASES.map(emptySurvey)
  for (const { base, survey } of surveys.flat()) addSurvey(totals[base], survey)
  return BASES.flatMap((base, index) => {
    const kind = callerKind(totals[index])
    if (kind === 'listsOneMotif' && rules[index] === undefined) {
      return `each ${base} that MM skips counts as an unmodified call, since its groups have neither . nor ?. The caller seems to have looked only at a motif, such as CpG. If so, levels are far too low: use ${skippedBasesOption(base, 'unknown')}.`
    }
    if (kind === 'listsModifiedOnly' && rules[index] === 'unknown') {
      return `MM lists only the modified calls on ${base}, so without the skipped ones every level is 100%. If the caller looked at every ${base}, as Fiber-seq's does for 6mA, use ${skippedBasesOption(base, 'unmodified')}.`
    }
    return []
  })
}

/** Warns if `skippedBases` names a base that has no flagless group. */
function unmatchedBaseWarnings({ hasGroups, flaglessBases }: DecodeEvidence, rules: SkippedBaseRules): string[] {
  if (!hasGroups || flaglessBases.has(ANY_BASE)) return []
  const unmatched = BASES.filter((_, base) => rules[base] !== rules[ANY_BASE] && !flaglessBases.has(base))
  if (unmatched.length === 0) return []
  const flagless = BASES.filter((_, base) => flaglessBases.has(base))
  const others = flagless.length > 0 ? ` There are such groups on ${flagless.join(', ')}.` : ''
  const bases = unmatched.join(' or ')
  return [`no MM group on ${bases} lacks both . and ?, so ${optionName('skippedBases')} did nothing for it.${others}`]
}

/** The warnings of `decodeCalls`: calls that cannot be placed, and doubts about how skipped bases are read. */
export function decodeWarnings(evidence: DecodeEvidence, rules: SkippedBaseRules): string[] {
  const warnings = [...misreadWarnings(evidence, rules), ...unmatchedBaseWarnings(evidence, rules)]
  if (evidence.withoutSequence > 0) {
    const records = countWithNoun(evidence.withoutSequence, 'record')
    warnings.push(`no calls from ${records} with an MM tag but no SEQ, which is needed to place them.`)
  }
  return warnings
}
