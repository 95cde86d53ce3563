import { join } from 'node:path'
import { count } from '../core/schema.ts'
import { loadJson, namesIn, storeJson } from '../io/node/stored.ts'

// Each attempt notes which revision of modstream's rules it works by, so that a later release can tell which results
// came from a rule that it has corrected. The worker writes the note, since it may be older than its manager.

/** Goes up by one with each release that adds to the table in corrections.ts. */
export const CURRENT_RULES = 2
/** The first release wrote no note. */
const FIRST_RULES = 1
const RULES_RECORD = 'rules.json'

/** The revision of the rules behind the folder of an attempt, or of a task that is done. */
export function rulesOf(folder: string): number {
  return loadJson(join(folder, RULES_RECORD), count) ?? FIRST_RULES
}

/**
 * Stores the revision of the rules in an attempt's folder. A basecall reuses the reads that earlier attempts left, so
 * it gets the oldest revision among those attempts.
 */
export function noteRules(folder: string, leftovers: readonly string[]): void {
  const withReads = leftovers.filter(leftover => namesIn(leftover).some(name => name.endsWith('.bam')))
  storeJson(join(folder, RULES_RECORD), Math.min(CURRENT_RULES, ...withReads.map(rulesOf)))
}
