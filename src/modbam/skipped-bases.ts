import { badOption, quote } from '../core/errors.ts'
import { ANY_BASE, BASES, type Base, baseIndex, complement } from './bases.ts'
import type { GroupHead } from './group-head.ts'

// An MM group ends in `.` if the bases that it skips are unmodified, and in `?` if nothing is known of them. A group
// with neither is called flagless here. The specification reads it as `.`, but callers that looked only at CpGs meant `?`.

type Meaning = 'unmodified' | 'unknown'

/**
 * How to read the bases that an MM group skips, if it has neither `.` nor `?`. Give one meaning for all bases, or one
 * for a modified base, as `{ C: 'unknown' }` or `'C:unknown'`. The default is `unmodified`.
 */
export type SkippedBases = Meaning | `${Base}:${Meaning}` | Readonly<Partial<Record<Base | 'default', Meaning>>>

/** By base index: the meaning that was asked for, if one was. The entry at `ANY_BASE` is the general one. */
export type SkippedBaseRules = readonly (Meaning | undefined)[]

function entriesOf(skippedBases: SkippedBases): [base: string, meaning: unknown][] {
  if (typeof skippedBases === 'object' && skippedBases !== null) return Object.entries(skippedBases)
  const [first, second] = `${skippedBases}`.split(':', 2)
  return second === undefined ? [['default', first]] : [[first, second]]
}

/** Checks the option, and spells it out for each base. */
export function skippedBaseRules(skippedBases: SkippedBases = {}): SkippedBaseRules {
  const meanings = new Map<number, Meaning>()
  for (const [key, meaning] of entriesOf(skippedBases)) {
    if (meaning === undefined) continue
    if (meaning !== 'unmodified' && meaning !== 'unknown') {
      throw badOption(`skipped bases must be "unmodified" or "unknown", not ${meaning}`)
    }
    const base = key === 'default' ? ANY_BASE : baseIndex(key)
    if (base < 0) throw badOption(`${quote(key)} in the skipped bases is not a base`, 'Give A, C, G or T.')
    meanings.set(base, meaning)
  }
  const general = meanings.get(ANY_BASE)
  return [...BASES.map((_, base) => meanings.get(base) ?? general), general]
}

/** The option in a normal form, so that a stored setting can be compared with a new one. */
export function normalizeSkippedBases(skippedBases: SkippedBases | undefined): SkippedBases | undefined {
  const rules = skippedBaseRules(skippedBases)
  const general = rules[ANY_BASE]
  const exceptions = BASES.flatMap((base, index) => (rules[index] === general ? [] : [[base, rules[index]]]))
  return exceptions.length === 0 ? general : { ...Object.fromEntries(exceptions), default: general }
}

/** The base that a group's calls are on: for a `-` group, the complement of the one that it counts. */
export function modifiedBaseOf({ base, opposite }: GroupHead): number {
  return opposite && base !== ANY_BASE ? complement(base) : base
}

/** Whether a group calls the bases that it skips as unmodified. Give `base` for one base of an `N` group. */
export function isImplicit(head: GroupHead, rules: SkippedBaseRules, base = modifiedBaseOf(head)): boolean {
  if (head.mode !== '') return head.mode === '.'
  return rules[base] !== 'unknown'
}
