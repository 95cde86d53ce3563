import { IUPAC } from '../motif.ts'

// A match with k edits has one of k + 1 pieces of the pattern intact. So a table of such pieces names the few places
// worth a look, a bit-parallel scan turns most of those away, and only the rest are aligned.

export interface Hit {
  pattern: number
  /** In the read, half-open. */
  start: number
  end: number
  edits: number
}

const [LEAST_SEED, MOST_SEED] = [4, 9]
/** A piece with more spellings than this would flood the table. */
const MAX_SPELLINGS = 256
const OTHER = 4
const NOWHERE = -(2 ** 20)
const CODES = Uint8Array.from({ length: 256 }, (_, byte) => ('ACGT'.indexOf(String.fromCharCode(byte)) + 5) % 5)

/** A pattern's letters as sets of bases. A read's N is in none of them. */
export const setsOf = (letters: Uint8Array): Uint8Array =>
  letters.map(letter => Math.max(0, IUPAC.indexOf(String.fromCharCode(letter))))

// A cell holds its cost above its start. A gap costs a trifle more than a substitution, which so settles ties.
const STARTS = 2 ** 32
const [EDIT, GAP] = [1024 * STARTS, 1025 * STARTS]
let column = new Float64Array(64)

/** The best match within [from, to) of the read. Of equal ones it is the widest, so that no primer base is left over. */
export function bestMatch(sets: Uint8Array, letters: Uint8Array, from: number, to: number): Omit<Hit, 'pattern'> {
  if (column.length <= sets.length) column = new Float64Array(sets.length + 1)
  const cells = column
  for (let i = 0; i <= sets.length; i++) cells[i] = i * GAP + from
  let [best, end] = [cells[sets.length], from]
  for (let at = from; at < to; at++) {
    const bit = 1 << CODES[letters[at]]
    let [diagonal, above] = [cells[0], at + 1]
    cells[0] = above
    for (let i = 1; i <= sets.length; i++) {
      const left = cells[i]
      above = Math.min(diagonal + (sets[i - 1] & bit ? 0 : EDIT), Math.min(left, above) + GAP)
      diagonal = left
      cells[i] = above
    }
    if (Math.floor(above / STARTS) <= Math.floor(best / STARTS)) [best, end] = [above, at + 1]
  }
  return { start: best % STARTS, end, edits: Math.floor(best / EDIT) }
}

function spellingsOf(sets: Uint8Array): number[] | undefined {
  let words = [0]
  for (const set of sets) {
    words = words.flatMap(word => [0, 1, 2, 3].flatMap(base => (set & (1 << base) ? [4 * word + base] : [])))
    if (words.length > MAX_SPELLINGS) return undefined
  }
  return words
}

/** Finds many patterns in a read at once, each within some edits. */
export class Finder {
  private readonly patterns: Uint8Array[]
  private readonly maxEdits: number
  private readonly seedLength: number
  /** By seed: its patterns, each followed by where the seed and its piece end in it. */
  private readonly seeds: (number[] | undefined)[]
  /** Too short or too degenerate for seeds, and so tried everywhere. */
  private readonly unseeded: number[] = []
  /** At `5 * pattern + base`: where its first 32 letters allow that base. */
  private readonly masks: Int32Array
  /** By pattern: where in this read it was last tried. */
  private readonly tried: Int32Array

  constructor(patterns: readonly Uint8Array[], maxEdits: number) {
    const pieceOf = ({ length }: Uint8Array): number => Math.floor(length / (maxEdits + 1))
    const length = Math.max(
      LEAST_SEED,
      patterns.reduce((least, each) => Math.min(least, pieceOf(each)), MOST_SEED),
    )
    this.patterns = patterns.map(setsOf)
    this.maxEdits = maxEdits
    this.seedLength = length
    this.seeds = Array(4 ** length).fill(undefined)
    this.tried = new Int32Array(patterns.length)
    this.masks = new Int32Array(5 * patterns.length)
    for (const [pattern, sets] of this.patterns.entries()) {
      for (const [at, set] of sets.subarray(0, 32).entries()) {
        for (let base = 0; base < 4; base++) if (set & (1 << base)) this.masks[5 * pattern + base] |= 1 << at
      }
      const places = Array.from({ length: maxEdits + 1 }, (_, piece) => piece * pieceOf(sets))
      const spellings = places.map(at => pieceOf(sets) >= length && spellingsOf(sets.subarray(at, at + length)))
      if (!spellings.every(Boolean)) this.unseeded.push(pattern)
      else {
        for (const [piece, words] of spellings.entries()) {
          for (const word of words || []) {
            this.seeds[word] = [
              ...(this.seeds[word] ?? []),
              pattern,
              places[piece] + length,
              places[piece] + pieceOf(sets),
            ]
          }
        }
      }
    }
  }

  /** The best match of a pattern in each place that has one. */
  find(letters: Uint8Array): Hit[] {
    const { seeds, seedLength, maxEdits, patterns } = this
    const hits: Hit[] = []
    this.tried.fill(NOWHERE)
    const mask = 4 ** seedLength - 1
    for (let at = 0, word = 0, clean = 0; at < letters.length; at++) {
      const code = CODES[letters[at]]
      clean = code === OTHER ? 0 : clean + 1
      word = ((word << 2) | (code & 3)) & mask
      const owners = seeds[word]
      if (owners === undefined || clean < seedLength) continue
      for (let i = 0; i < owners.length; i += 3) {
        const start = at + 1 - owners[i + 1]
        if (this.isIntact(owners[i], start, letters, owners[i + 1], owners[i + 2])) {
          this.tryAt(owners[i], start, letters, hits)
        }
      }
    }
    for (const pattern of this.unseeded) {
      for (let start = 0; start <= letters.length - patterns[pattern].length + 2 * maxEdits; start += maxEdits + 1) {
        this.tryAt(pattern, start, letters, hits)
      }
    }
    return hits
  }

  /** Whether the pattern's letters [from, to) are all there, if it begins at `start`. */
  private isIntact(pattern: number, start: number, letters: Uint8Array, from: number, to: number): boolean {
    const sets = this.patterns[pattern]
    if (start + from < 0 || start + to > letters.length) return false
    for (let i = from; i < to; i++) if (!(sets[i] & (1 << CODES[letters[start + i]]))) return false
    return true
  }

  private tryAt(pattern: number, start: number, letters: Uint8Array, hits: Hit[]): void {
    const { maxEdits, tried } = this
    // The last try has looked here too.
    if (Math.abs(start - tried[pattern]) <= maxEdits) return
    tried[pattern] = start
    const sets = this.patterns[pattern]
    const from = Math.max(0, start - 2 * maxEdits)
    const to = Math.min(letters.length, start + sets.length + 2 * maxEdits)
    if (!this.mayMatch(pattern, letters, from, to)) return
    const match = this.isIntact(pattern, start, letters, 0, sets.length)
      ? { start, end: start + sets.length, edits: 0 }
      : bestMatch(sets, letters, from, to)
    if (match.edits > maxEdits) return
    const earlier = hits.findLast(hit => hit.pattern === pattern && Math.abs(hit.start - match.start) <= 3 * maxEdits)
    if (!earlier) hits.push({ pattern, start: match.start, end: match.end, edits: match.edits })
    else if (match.edits < earlier.edits) Object.assign(earlier, match)
  }

  /** Myers' algorithm, on the first 32 letters. */
  private mayMatch(pattern: number, letters: Uint8Array, from: number, to: number): boolean {
    const { masks, maxEdits } = this
    let edits = Math.min(32, this.patterns[pattern].length)
    const last = edits - 1
    for (let at = from, up = -1, down = 0; at < to; at++) {
      const equal = masks[5 * pattern + CODES[letters[at]]]
      const vertical = equal | down
      const horizontal = ((((equal & up) + up) | 0) ^ up) | equal
      const more = down | ~(horizontal | up)
      const fewer = up & horizontal
      edits += ((more >>> last) & 1) - ((fewer >>> last) & 1)
      if (edits <= maxEdits) return true
      up = (fewer << 1) | ~(vertical | (more << 1))
      down = (more << 1) & vertical
    }
    return false
  }
}
