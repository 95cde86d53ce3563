import { IUPAC } from '../motif.ts'

// Finds primers in a read, allowing a few edits (substitutions, insertions and deletions).
//
// If a pattern is cut into k + 1 pieces, a match with k edits leaves at least one piece intact. The search has 3 steps:
// 1. A table of seeds, which are the first bases of each piece, gives the few places where a pattern could match.
// 2. Myers' bit-parallel algorithm quickly rejects most of those places.
// 3. The remaining places are aligned by dynamic programming, to find where the match starts and ends.

/** A match of one pattern in a read. */
export interface Hit {
  /** The index of the pattern. */
  pattern: number
  /** The 0-based, half-open position in the read. */
  start: number
  end: number
  edits: number
}

const MIN_SEED_LENGTH = 4
const MAX_SEED_LENGTH = 9
/** A seed with so many ambiguous letters that it stands for more sequences than this would flood the table. */
const MAX_SEED_VARIANTS = 256
/** Myers' algorithm keeps one bit for each letter of the pattern, in a 32-bit integer. */
const MAX_MYERS_LENGTH = 32
/** A position so far before the read that no real one is near it. */
const NOT_TRIED = -(2 ** 20)
/** The numbers stored for each entry of the seed table. */
const SEED_ENTRY_SIZE = 3

/** A, C, G and T have the codes 0 to 3, and any other letter has this one. */
const OTHER_BASE = 4
const CODE_COUNT = 5
const BASE_CODES = Uint8Array.from({ length: 256 }, (_, byte) => {
  const code = 'ACGT'.indexOf(String.fromCharCode(byte))
  return code < 0 ? OTHER_BASE : code
})

/** Turns each IUPAC letter into a set of bases, with the bit `1 << code` for each. An N in a read is in no set. */
export const baseSetsOf = (letters: Uint8Array): Uint8Array =>
  letters.map(letter => Math.max(0, IUPAC.indexOf(String.fromCharCode(letter))))

// A cell of the alignment matrix is one number: its cost times COST_UNIT, plus where its alignment starts in the read.
// So `Math.min` picks the lowest cost, and among equal costs the earliest start, with no traceback.
const COST_UNIT = 2 ** 32
const SUBSTITUTION_COST = 1024 * COST_UNIT
/** Slightly more than a substitution, so that a substitution wins a tie. */
const GAP_COST = 1025 * COST_UNIT
/** One column of the matrix. It is reused, because this runs for every read. */
let scratchColumn = new Float64Array(64)

/**
 * The best match of a pattern within `letters[from, to)`. `sets` come from `baseSetsOf`.
 * Of equally good matches it returns the widest, so that no base of a primer is left on the read.
 */
export function bestMatch(sets: Uint8Array, letters: Uint8Array, from: number, to: number): Omit<Hit, 'pattern'> {
  if (scratchColumn.length <= sets.length) scratchColumn = new Float64Array(sets.length + 1)
  const cells = scratchColumn
  for (let i = 0; i <= sets.length; i++) cells[i] = i * GAP_COST + from
  let best = cells[sets.length]
  let end = from
  for (let position = from; position < to; position++) {
    const baseBit = 1 << BASE_CODES[letters[position]]
    let diagonal = cells[0]
    // A match may start anywhere at no cost.
    let above = position + 1
    cells[0] = above
    for (let i = 1; i <= sets.length; i++) {
      const left = cells[i]
      const pairingCost = sets[i - 1] & baseBit ? 0 : SUBSTITUTION_COST
      above = Math.min(diagonal + pairingCost, Math.min(left, above) + GAP_COST)
      diagonal = left
      cells[i] = above
    }
    if (Math.floor(above / COST_UNIT) <= Math.floor(best / COST_UNIT)) {
      best = above
      end = position + 1
    }
  }
  return { start: best % COST_UNIT, end, edits: Math.floor(best / SUBSTITUTION_COST) }
}

/** Every sequence that some IUPAC letters stand for, packed at two bits a base. Undefined if there are too many. */
function expandSeed(sets: Uint8Array): number[] | undefined {
  let seeds = [0]
  for (const set of sets) {
    const bases = [0, 1, 2, 3].filter(base => set & (1 << base))
    seeds = seeds.flatMap(seed => bases.map(base => 4 * seed + base))
    if (seeds.length > MAX_SEED_VARIANTS) return undefined
  }
  return seeds
}

/** Finds many patterns in a read at once, each with up to `maxEdits` edits. */
export class Finder {
  private readonly patterns: Uint8Array[]
  private readonly maxEdits: number
  private readonly seedLength: number
  /** For each packed seed, a flat list of entries: a pattern, where the seed ends in it, and where its piece ends. */
  private readonly seeds: (number[] | undefined)[]
  /** The patterns that are too short or too ambiguous for seeds. They are tried all along the read. */
  private readonly unseeded: number[] = []
  /** For Myers' algorithm. At `CODE_COUNT * pattern + base`, bit i is set if the pattern's letter i allows that base. */
  private readonly masks: Int32Array
  /** For each pattern, where in the current read it was last tried. */
  private readonly lastTried: Int32Array

  constructor(patterns: readonly Uint8Array[], maxEdits: number) {
    this.patterns = patterns.map(baseSetsOf)
    this.maxEdits = maxEdits
    const shortestPiece = patterns.reduce((min, pattern) => Math.min(min, this.pieceLength(pattern)), MAX_SEED_LENGTH)
    this.seedLength = Math.max(MIN_SEED_LENGTH, shortestPiece)
    this.seeds = Array(4 ** this.seedLength).fill(undefined)
    this.lastTried = new Int32Array(patterns.length)
    this.masks = new Int32Array(CODE_COUNT * patterns.length)
    for (const [pattern, sets] of this.patterns.entries()) {
      this.addMasks(pattern, sets)
      this.addSeeds(pattern, sets)
    }
  }

  /** Returns the best match of each pattern, at each place of the read that has one. */
  find(letters: Uint8Array): Hit[] {
    const { seeds, seedLength, maxEdits, patterns } = this
    const hits: Hit[] = []
    this.lastTried.fill(NOT_TRIED)
    const seedMask = 4 ** seedLength - 1
    // The last `seedLength` bases at two bits each, and how many bases have passed since one that is not ACGT.
    let seed = 0
    let knownBases = 0
    for (let position = 0; position < letters.length; position++) {
      const code = BASE_CODES[letters[position]]
      knownBases = code === OTHER_BASE ? 0 : knownBases + 1
      seed = ((seed << 2) | (code & 3)) & seedMask
      const entries = seeds[seed]
      if (entries === undefined || knownBases < seedLength) continue
      for (let i = 0; i < entries.length; i += SEED_ENTRY_SIZE) {
        const pattern = entries[i]
        const seedEnd = entries[i + 1]
        const pieceEnd = entries[i + 2]
        const start = position + 1 - seedEnd
        if (this.matchesExactly(pattern, start, letters, seedEnd, pieceEnd)) this.tryAt(pattern, start, letters, hits)
      }
    }
    for (const pattern of this.unseeded) {
      const lastStart = letters.length - patterns[pattern].length + 2 * maxEdits
      for (let start = 0; start <= lastStart; start += maxEdits + 1) this.tryAt(pattern, start, letters, hits)
    }
    return hits
  }

  private pieceLength(pattern: Uint8Array): number {
    return Math.floor(pattern.length / (this.maxEdits + 1))
  }

  private addMasks(pattern: number, sets: Uint8Array): void {
    for (const [i, set] of sets.subarray(0, MAX_MYERS_LENGTH).entries()) {
      for (let base = 0; base < 4; base++) {
        if (set & (1 << base)) this.masks[CODE_COUNT * pattern + base] |= 1 << i
      }
    }
  }

  private addSeeds(pattern: number, sets: Uint8Array): void {
    const { seedLength } = this
    const pieceLength = this.pieceLength(sets)
    const pieceStarts = Array.from({ length: this.maxEdits + 1 }, (_, piece) => piece * pieceLength)
    const seedsByPiece = pieceStarts.map(start => expandSeed(sets.subarray(start, start + seedLength)))
    if (pieceLength < seedLength || seedsByPiece.includes(undefined)) {
      this.unseeded.push(pattern)
      return
    }
    for (const [piece, start] of pieceStarts.entries()) {
      for (const seed of seedsByPiece[piece] ?? []) {
        this.seeds[seed] = [...(this.seeds[seed] ?? []), pattern, start + seedLength, start + pieceLength]
      }
    }
  }

  /** Whether the pattern's letters [from, to) match the read without an edit, if the pattern begins at `start`. */
  private matchesExactly(pattern: number, start: number, letters: Uint8Array, from: number, to: number): boolean {
    const sets = this.patterns[pattern]
    if (start + from < 0 || start + to > letters.length) return false
    for (let i = from; i < to; i++) {
      if (!(sets[i] & (1 << BASE_CODES[letters[start + i]]))) return false
    }
    return true
  }

  /** Looks for a pattern around `start`, and adds any match to `hits`. */
  private tryAt(pattern: number, start: number, letters: Uint8Array, hits: Hit[]): void {
    const { maxEdits, lastTried } = this
    // The previous try of this pattern has covered this place.
    if (Math.abs(start - lastTried[pattern]) <= maxEdits) return
    lastTried[pattern] = start
    const sets = this.patterns[pattern]
    const from = Math.max(0, start - 2 * maxEdits)
    const to = Math.min(letters.length, start + sets.length + 2 * maxEdits)
    if (!this.mayMatch(pattern, letters, from, to)) return
    const match = this.matchesExactly(pattern, start, letters, 0, sets.length)
      ? { start, end: start + sets.length, edits: 0 }
      : bestMatch(sets, letters, from, to)
    if (match.edits > maxEdits) return
    const samePlace = hits.findLast(hit => hit.pattern === pattern && Math.abs(hit.start - match.start) <= 3 * maxEdits)
    if (!samePlace) hits.push({ pattern, start: match.start, end: match.end, edits: match.edits })
    else if (match.edits < samePlace.edits) Object.assign(samePlace, match)
  }

  /**
   * Whether the pattern's first 32 letters match anywhere in `letters[from, to)`, by Myers' algorithm (1999).
   * It stores a column of the edit-distance matrix as differences: bit i of `verticalPlus` or `verticalMinus` is set
   * if row i is one more or one less than the row above. A few integer operations then compute the whole next column.
   */
  private mayMatch(pattern: number, letters: Uint8Array, from: number, to: number): boolean {
    const { masks, maxEdits } = this
    let edits = Math.min(MAX_MYERS_LENGTH, this.patterns[pattern].length)
    const lastRow = edits - 1
    // All bits are set, because the first column counts up by one in every row.
    let verticalPlus = -1
    let verticalMinus = 0
    for (let position = from; position < to; position++) {
      const equal = masks[CODE_COUNT * pattern + BASE_CODES[letters[position]]]
      const vertical = equal | verticalMinus
      const horizontal = ((((equal & verticalPlus) + verticalPlus) | 0) ^ verticalPlus) | equal
      const horizontalPlus = verticalMinus | ~(horizontal | verticalPlus)
      const horizontalMinus = verticalPlus & horizontal
      edits += ((horizontalPlus >>> lastRow) & 1) - ((horizontalMinus >>> lastRow) & 1)
      if (edits <= maxEdits) return true
      verticalPlus = (horizontalMinus << 1) | ~(vertical | (horizontalPlus << 1))
      verticalMinus = (horizontalPlus << 1) & vertical
    }
    return false
  }
}
