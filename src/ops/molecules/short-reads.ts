import type { Notice } from '../../core/notices.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { optionName } from '../../core/option-spelling.ts'
import type { Items } from '../../core/stream.ts'
import type { Molecule } from './molecule.ts'
import { moleculeBatches } from './molecule-kind.ts'

/** How many reads are too short for a window. It is plain data, so that threads can join theirs. */
export interface ShortReads {
  /** The reads that have calls, but too few for one window. */
  count: number
  /** The most calls in any group of any read. */
  mostCalls: number
}

export const noShortReads = (): ShortReads => ({ count: 0, mostCalls: 0 })

export function joinShortReads(earlier: ShortReads, later: ShortReads): ShortReads {
  return { count: earlier.count + later.count, mostCalls: Math.max(earlier.mostCalls, later.mostCalls) }
}

/** Passes on molecules in batches, and counts those with fewer calls than the `win` that one window needs. */
export async function* countingShortReads(
  molecules: Items<Molecule>,
  win: number,
  shortReads: ShortReads,
): AsyncIterable<Molecule[]> {
  for await (const batch of moleculeBatches(molecules)) {
    for (const { groups } of batch) {
      const calls = groups.reduce((most, group) => Math.max(most, group.ml.length), 0)
      if (calls > 0 && calls < win) shortReads.count++
      shortReads.mostCalls = Math.max(shortReads.mostCalls, calls)
    }
    yield batch
  }
}

/** What to tell the user about the short reads, if there are any. */
export function shortReadNotices({ count, mostCalls }: ShortReads, win: number): Notice[] {
  if (count === 0) return []
  const needed = `the ${win} calls of one code that ${optionName('win')} asks for`
  if (mostCalls < win) return [{ level: 'warning', message: `no read has ${needed}. The most is ${mostCalls}.` }]
  return [{ level: 'info', message: `no window from ${countWithNoun(count, 'read')} with fewer than ${needed}.` }]
}

/** Passes on molecules in batches. After the last, it tells `onNotice` about the short reads. */
export async function* noticingShortReads(
  molecules: Items<Molecule>,
  win: number,
  onNotice: ((notice: Notice) => void) | undefined,
): AsyncIterable<Molecule[]> {
  const shortReads = noShortReads()
  yield* countingShortReads(molecules, win, shortReads)
  for (const notice of shortReadNotices(shortReads, win)) onNotice?.(notice)
}
