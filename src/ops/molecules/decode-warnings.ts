import { optionName } from '../../io/audience.ts'
import type { Read } from '../../io/bam/read.ts'
import { counted } from '../../io/text/numbers.ts'
import { ANY_BASE, BASES } from '../../modbam/bases.ts'
import type { ModDecoder } from '../../modbam/decoder.ts'
import { modifiedBaseOf, type SkippedBaseRules } from '../../modbam/skipped-bases.ts'

/** Watches what `decodeCalls` decodes, for what a user must know before trusting its calls. */
export class DecodeWarnings {
  private readonly rules: SkippedBaseRules
  private hasGroups = false
  private withoutSequence = 0
  /** The modified bases of the groups with neither `.` nor `?`. */
  private readonly flaglessBases = new Set<number>()

  constructor(rules: SkippedBaseRules) {
    this.rules = rules
  }

  /** For a record whose SEQ is `*`. */
  addUndecoded(read: Read): void {
    if (read.tag('MM') !== undefined || read.tag('Mm') !== undefined) this.withoutSequence++
  }

  /** For the read that `decoder` has just decoded. */
  add({ groups, groupCount }: ModDecoder): void {
    this.hasGroups ||= groupCount > 0
    for (const { head } of groups.slice(0, groupCount)) {
      if (head.mode === '') this.flaglessBases.add(modifiedBaseOf(head))
    }
  }

  warnings(): string[] {
    const warnings = this.unmatchedBaseWarnings()
    if (this.withoutSequence > 0) {
      const records = counted(this.withoutSequence, 'record')
      warnings.push(`no calls from ${records} with an MM tag but no SEQ, which is needed to place them.`)
    }
    return warnings
  }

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
