import { badOption, quote } from '../../core/errors.ts'
import { optionName } from '../../core/option-spelling.ts'
import type { Field } from '../../io/table/table.ts'
import { BASES, baseIndex } from '../../modbam/bases.ts'
import { baseOfCode, compareCodes, parseCode, preferredCode } from '../../modbam/codes.ts'
import type { Track } from '../../modbam/track.ts'

/** A code that gets a column of its own, and the index of its base. */
interface BaseAndCode {
  base: number
  code: string
}

function parseBaseAndCode(text: string): BaseAndCode {
  const parts = `${text}`.split(':')
  const code = parseCode(parts[parts.length - 1])
  const base = baseIndex((parts.length === 1 ? baseOfCode(code) : parts[0].toUpperCase()) ?? '')
  if (parts.length > 2 || base < 0) throw badOption(`${quote(`${text}`)} is not a base and a code, such as C:m`)
  return { base, code }
}

const isSameCode = (a: string, b: string): boolean => preferredCode(a) === preferredCode(b)

/** modkit's order of the columns of a base: ChEBI numbers, and then letters, each ascending. */
function compareColumns(a: BaseAndCode, b: BaseAndCode): number {
  const isLetter = ({ code }: BaseAndCode): number => Number(Number.isNaN(Number(code)))
  return isLetter(a) - isLetter(b) || compareCodes(a.code, b.code)
}

/** Leaves out each code that was already given on the same base. */
function withoutRepeats(codes: readonly BaseAndCode[]): BaseAndCode[] {
  return codes.filter(
    ({ base, code }, i) => codes.findIndex(other => other.base === base && isSameCode(other.code, code)) === i,
  )
}

/** The columns of `extractReadStats`, and which of them a call counts in. */
export class ReadStatsColumns {
  readonly codes: readonly BaseAndCode[]
  /** The names of the counts of passing calls, in the order of the table. */
  readonly states: readonly string[]
  /** Whether each of those counts is followed by its count of failed calls. */
  readonly hasFails: boolean
  readonly fields: readonly Field[]

  constructor(modCodes: readonly string[], hasFails: boolean) {
    if (!Array.isArray(modCodes) || modCodes.length === 0) {
      throw badOption(`${optionName('modCodes')} must list the modifications to count, such as C:m`)
    }
    const codes = withoutRepeats(modCodes.map(parseBaseAndCode)).sort(compareColumns)
    const repeated = codes.find(({ code }, i) => codes.findIndex(other => isSameCode(other.code, code)) < i)
    if (repeated) {
      throw badOption(
        `the code ${repeated.code} is given on two bases, so two columns would have the same name`,
        'Make a table for each base.',
      )
    }
    this.codes = codes
    this.hasFails = hasFails
    this.states = BASES.flatMap((letter, base) => {
      const modified = codes.filter(each => each.base === base).map(({ code }) => `modified_${code}`)
      return modified.length === 0 ? [] : [`unmodified_${letter}`, ...modified, `other_modified_${letter}`]
    })
    const counts = this.states.flatMap(state => (hasFails ? [state, `fail_${state}`] : [state]))
    this.fields = [
      { name: 'read_id', type: 'text' },
      { name: 'chrom', type: 'text' },
      ...['aln_start', ...counts, 'read_length'].map((name): Field => ({ name, type: 'int' })),
    ]
  }

  /** The index in `states` of a track's unmodified base, and then of each of its codes. Empty if its base has no columns. */
  statesOf(track: Track): number[] {
    const letter = BASES[track.base]
    const listed = this.codes.filter(({ base }) => base === track.base)
    if (listed.length === 0) return []
    const modified = track.codes.map(({ code }) => {
      const match = listed.find(each => isSameCode(each.code, code))
      return match ? `modified_${match.code}` : `other_modified_${letter}`
    })
    return [`unmodified_${letter}`, ...modified].map(name => this.states.indexOf(name))
  }
}
