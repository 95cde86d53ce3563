/**
 * The widths of the windows that are voted on, round by round. Single bases need the fewest reads. Wider windows settle
 * what the reads agree on but align in several ways, and their edges fall elsewhere in each round.
 */
const WINDOW_WIDTHS = [1, 1, 7, 5, 8, 6]
/** An alignment may stray from the diagonal by the difference in length, and by this much more. */
const BAND_MARGIN = 20
const OUTSIDE_BAND = 2 ** 30

/**
 * Aligns the whole of both with the fewest edits, and with gaps as far left as they can be. For each base of the draft,
 * and for its end, returns where the sequence's bases for it begin. Inserted bases go with the base after them.
 */
function offsetsIn(sequence: string, draft: string): Int32Array {
  const reach = Math.abs(sequence.length - draft.length) + BAND_MARGIN
  const width = 2 * reach + 1
  const edits = new Int32Array((draft.length + 1) * width)
  const editsAt = (row: number, column: number): number =>
    row < 0 || column < 0 || Math.abs(column - row) > reach ? OUTSIDE_BAND : edits[row * width + column - row + reach]
  const byPairing = (row: number, column: number): number =>
    editsAt(row - 1, column - 1) + Number(draft.charCodeAt(row - 1) !== sequence.charCodeAt(column - 1))

  for (let row = 0; row <= draft.length; row++) {
    const last = Math.min(sequence.length, row + reach)
    for (let column = Math.max(row === 0 ? 1 : 0, row - reach); column <= last; column++) {
      const byGap = Math.min(editsAt(row - 1, column), editsAt(row, column - 1)) + 1
      edits[row * width + column - row + reach] = Math.min(byPairing(row, column), byGap)
    }
  }

  const offsets = new Int32Array(draft.length + 1)
  let row = draft.length
  let column = sequence.length
  while (row > 0) {
    const here = editsAt(row, column)
    offsets[row] = column
    if (here === byPairing(row, column)) {
      row--
      column--
    } else if (here === editsAt(row - 1, column) + 1) row--
    else column--
  }
  offsets[draft.length] = sequence.length
  return offsets
}

/** The sequence with the most votes. In a tie, the draft stays. */
function commonest(votes: readonly string[], draft: string): string {
  const counts = new Map([[draft, 0]])
  for (const vote of votes) counts.set(vote, (counts.get(vote) ?? 0) + 1)
  return [...counts].reduce((best, next) => (next[1] > best[1] ? next : best))[0]
}

/**
 * The sequence of which these are noisy copies. One of median length is the draft. All are aligned to it, and each window
 * of it is replaced by what most of them have there.
 */
export function consensusOf(sequences: readonly string[]): string {
  let draft = sequences.toSorted((a, b) => a.length - b.length)[Math.floor(sequences.length / 2)]
  let offsets: Int32Array[] | undefined
  for (const width of WINDOW_WIDTHS) {
    offsets ??= sequences.map(sequence => offsetsIn(sequence, draft))
    let polished = ''
    for (let start = 0; start < draft.length; start += width) {
      const end = Math.min(draft.length, start + width)
      const votes = offsets.map((starts, i) => sequences[i].slice(starts[start], starts[end]))
      polished += commonest(votes, draft.slice(start, end))
    }
    if (polished !== draft) offsets = undefined
    draft = polished
  }
  return draft
}
