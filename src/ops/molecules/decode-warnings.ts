import { countWithNoun } from '../../core/numbers.ts'
import { libraryOrCommand, optionName } from '../../core/option-spelling.ts'
import type { Read } from '../../io/bam/read.ts'
import { ANY_BASE, BASES, type Base } from '../../modbam/bases.ts'
import { callRules } from '../../modbam/call-rules.ts'
import { ReadCalls } from '../../modbam/calls.ts'
import type { ModDecoder } from '../../modbam/decoder.ts'
import { callerKind, emptySurvey, surveyTrack } from '../../modbam/flagless-survey.ts'
import { modifiedBaseOf, type SkippedBaseRules } from '../../modbam/skipped-bases.ts'

/** A surveyed read is decoded a second time, so only this many of the reads with a flagless group are surveyed. */
const MAX_SURVEYED_READS = 1000

function skippedBasesOption(base: Base, meaning: string): string {
  return libraryOrCommand(`\`skippedBases: { ${base}: '${meaning}' }\``, `--skipped-bases ${base}:${meaning}`)
}

/** Collects the warnings of `decodeCalls`: calls that cannot be placed, and doubts about how skipped bases are read. */
export class DecodeWarnings {
  private readonly rules: SkippedBaseRules
  private hasGroups = false
  private withoutSequence = 0
  /** The modified bases of the groups with neither `.` nor `?`. */
  private readonly flaglessBases = new Set<number>()
  private readonly calls = new ReadCalls(callRules({}))
  private readonly surveys = BASES.map(emptySurvey)
  private surveyedReads = 0

  constructor(rules: SkippedBaseRules) {
    this.rules = rules
  }

  /** Notes a record whose SEQ is `*`. */
  addUndecoded(read: Read): void {
    if (read.tag('MM') !== undefined || read.tag('Mm') !== undefined) this.withoutSequence++
  }

  /** Notes the read that a decoder has just decoded. */
  add(read: Read, { groups, groupCount }: ModDecoder): void {
    this.hasGroups ||= groupCount > 0
    const flagless = groups.slice(0, groupCount).filter(({ head }) => head.mode === '')
    for (const { head } of flagless) this.flaglessBases.add(modifiedBaseOf(head))
    if (flagless.length === 0 || this.surveyedReads >= MAX_SURVEYED_READS) return
    this.surveyedReads++
    this.calls.load(read)
    for (const track of this.calls.tracks) {
      if (track.flagless) surveyTrack(this.surveys[track.base], read, track)
    }
  }

  /** The warnings about all the reads that were added. */
  warnings(): string[] {
    const warnings = [...this.misreadWarnings(), ...this.unmatchedBaseWarnings()]
    if (this.withoutSequence > 0) {
      const records = countWithNoun(this.withoutSequence, 'record')
      warnings.push(`no calls from ${records} with an MM tag but no SEQ, which is needed to place them.`)
    }
    return warnings
  }

  /** Warns of flagless groups that seem to be read differently from what their basecaller meant. */
  private misreadWarnings(): string[] {
    return BASES.flatMap((base, index) => {
      const kind = callerKind(this.surveys[index])
      if (kind === 'listsOneMotif' && this.rules[index] === undefined) {
        return `each ${base} that MM skips counts as an unmodified call, since its groups have neither . nor ?. The caller seems to have looked only at a motif, such as CpG. If so, levels are far too low: use ${skippedBasesOption(base, 'unknown')}.`
      }
      if (kind === 'listsModifiedOnly' && this.rules[index] === 'unknown') {
        return `MM lists only the modified calls on ${base}, so without the skipped ones every level is 100%. If the caller looked at every ${base}, as Fiber-seq's does for 6mA, use ${skippedBasesOption(base, 'unmodified')}.`
      }
      return []
    })
  }

  /** Warns if `skippedBases` names a base that has no flagless group. */
  private unmatchedBaseWarnings(): string[] {
    const { rules, flaglessBases } = this
    if (!this.hasGroups || flaglessBases.has(ANY_BASE)) return []
    const unmatched = BASES.filter((_, base) => rules[base] !== rules[ANY_BASE] && !flaglessBases.has(base))
    if (unmatched.length === 0) return []
    const flagless = BASES.filter((_, base) => flaglessBases.has(base))
    const others = flagless.length > 0 ? ` There are such groups on ${flagless.join(', ')}.` : ''
    const bases = unmatched.join(' or ')
    return [`no MM group on ${bases} lacks both . and ?, so ${optionName('skippedBases')} did nothing for it.${others}`]
  }
}
