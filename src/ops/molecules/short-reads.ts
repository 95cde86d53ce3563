import type { Notice } from '../../core/notices.ts'
import { countWithNoun } from '../../core/numbers.ts'
import { optionName } from '../../core/option-spelling.ts'
import type { Items } from '../../core/stream.ts'
import type { Molecule } from './molecule.ts'
import { moleculeBatches } from './molecule-kind.ts'

/**
 * Passes on molecules in batches. After the last, it tells `onNotice` how many had calls, but fewer than the `win` that
 * one window needs.
 */
export async function* noticingShortReads(
  molecules: Items<Molecule>,
  win: number,
  onNotice: ((notice: Notice) => void) | undefined,
): AsyncIterable<Molecule[]> {
  let shortReads = 0
  let mostCalls = 0
  for await (const batch of moleculeBatches(molecules)) {
    for (const { groups } of batch) {
      const calls = groups.reduce((most, group) => Math.max(most, group.ml.length), 0)
      if (calls > 0 && calls < win) shortReads++
      mostCalls = Math.max(mostCalls, calls)
    }
    yield batch
  }
  if (shortReads === 0) return
  const needed = `the ${win} calls of one code that ${optionName('win')} asks for`
  if (mostCalls < win) {
    onNotice?.({ level: 'warning', message: `no read has ${needed}. The most is ${mostCalls}.` })
  } else {
    onNotice?.({
      level: 'info',
      message: `no window from ${countWithNoun(shortReads, 'read')} with fewer than ${needed}.`,
    })
  }
}
