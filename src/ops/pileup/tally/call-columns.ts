import { CallClassifier, MODIFIED, OVERFULL, UNMODIFIED } from '../../../modbam/call-classifier.ts'
import type { Thresholds } from '../../../modbam/thresholds.ts'
import { MAX_TABLE_CODES, type Track, VALUE_COUNT } from '../../../modbam/track.ts'
import { CANONICAL, COLUMN_BITS, type Columns, FAIL, NO_COLUMN } from './columns.ts'

/** This bit is set above the column's number if a call's probabilities sum to more than 1. */
const OVERFULL_BIT = 1 << COLUMN_BITS
/** With more than `MAX_TABLE_CODES` codes, combinations share 2^16 slots. Most calls are confident, so few combinations are common. */
const HASH_BITS = 16
/** A combination's key is two integers, each of up to three values. With more codes, nothing is cached. */
const CODES_PER_KEY = 3
/** A large odd number. Multiplying by it mixes all the bits of a key into the top bits. */
const HASH_MULTIPLIER = 0x9e3779b1

/** Moves out of one column: at `positions[i]`, the read counts in the column `to[i]` instead of in `from`. */
export interface MoveList {
  from: number
  count: number
  /** Ascending reference positions, mixed with negative numbers for bases that are not aligned. */
  positions: Int32Array
  to: Int32Array
}

/** 1 if two columns differ, and otherwise 0. Lists grow by this, because a branch would often be mispredicted. */
const differs = (a: number, b: number): number => (0 - (a ^ b)) >>> 31

const keyOfPair = (values: Int32Array, call: number): number =>
  (Math.imul(values[call << 1], VALUE_COUNT) + values[(call << 1) | 1]) | 0

/**
 * Writes to `out` the index of each call that is not known to count in the column `usual`, and returns how many there
 * are. The track has one or two codes.
 */
function listUnusualCalls({ values, count, codes }: Track, cache: Uint16Array, usual: number, out: Int32Array): number {
  let found = 0
  if (codes.length === 1) {
    for (let call = 0; call < count; call++) {
      out[found] = call
      found = (found + differs(cache[values[call]], usual)) | 0
    }
    return found
  }
  for (let call = 0; call < count; call++) {
    out[found] = call
    found = (found + differs(cache[keyOfPair(values, call)], usual)) | 0
  }
  return found
}

/** Finds the column in which each listed call of a track counts: failed, unmodified, or that of a code. */
export class CallColumns {
  /** The column of each of the track's codes, or `NO_COLUMN` if the code is ignored. */
  readonly codeColumns: readonly number[]
  private readonly track: Track
  private readonly classifier: CallClassifier
  /** The result of `classify` for combinations of the codes' values, or 0 if it is not known yet. */
  private readonly cache: Uint16Array
  /** The two keys of the combination in each slot, if slots are shared. */
  private readonly cachedKeys: Int32Array

  constructor(track: Track, thresholds: Thresholds, columns: Columns) {
    const codeCount = track.codes.length
    this.codeColumns = track.codes.map(({ code, ignored }) =>
      ignored ? NO_COLUMN : columns.columnFor(track.base, code),
    )
    this.track = track
    this.classifier = new CallClassifier(track, thresholds)
    const sharesSlots = codeCount > MAX_TABLE_CODES
    this.cache = new Uint16Array(sharesSlots ? 1 << HASH_BITS : VALUE_COUNT ** codeCount)
    this.cachedKeys = new Int32Array(sharesSlots ? 2 << HASH_BITS : 0)
  }

  /**
   * Fills a list with the calls that do not count in its column `from`, at their positions in SEQ. Returns the number
   * of calls whose probabilities sum to more than 1.
   */
  listMoves(list: MoveList): number {
    const { cache, track } = this
    const { values, positions: callPositions } = track
    const { from, to, positions } = list
    const codeCount = track.codes.length
    const isDirect = codeCount <= MAX_TABLE_CODES
    // In an implicit track most calls agree with the default, and a quick first pass leaves those out.
    const isSifted = isDirect && track.implicit
    const count = isSifted ? listUnusualCalls(track, cache, from, positions) : track.count
    let overfullCalls = 0
    let moveCount = 0
    for (let i = 0; i < count; i++) {
      const call = isSifted ? positions[i] : i
      let result = 0
      if (isDirect) {
        const key = codeCount === 2 ? keyOfPair(values, call) : values[call]
        result = cache[key]
        if (result === 0) {
          result = this.classify(call)
          cache[key] = result
        }
      } else {
        result = this.classifyManyCodes(call)
      }
      const column = result & (OVERFULL_BIT - 1)
      overfullCalls = (overfullCalls + (result >> COLUMN_BITS)) | 0
      positions[moveCount] = callPositions[call]
      to[moveCount] = column
      moveCount = (moveCount + differs(column, from)) | 0
    }
    list.count = moveCount
    return overfullCalls
  }

  private classifyManyCodes(index: number): number {
    const { cache, cachedKeys } = this
    const { values, codes } = this.track
    if (codes.length > 2 * CODES_PER_KEY) return this.classify(index)
    const row = index * codes.length
    const firstKey = (values[row] * VALUE_COUNT + values[row + 1]) * VALUE_COUNT + values[row + 2]
    let secondKey = 0
    for (let code = CODES_PER_KEY; code < codes.length; code++) secondKey = secondKey * VALUE_COUNT + values[row + code]
    const slot = Math.imul(Math.imul(firstKey, HASH_MULTIPLIER) ^ secondKey, HASH_MULTIPLIER) >>> (32 - HASH_BITS)
    if (cache[slot] === 0 || cachedKeys[2 * slot] !== firstKey || cachedKeys[2 * slot + 1] !== secondKey) {
      cache[slot] = this.classify(index)
      cachedKeys[2 * slot] = firstKey
      cachedKeys[2 * slot + 1] = secondKey
    }
    return cache[slot]
  }

  private classify(index: number): number {
    const outcome = this.classifier.decide(index)
    if (outcome >= MODIFIED) return this.codeColumns[outcome - MODIFIED]
    if (outcome === UNMODIFIED) return CANONICAL + this.track.base
    return outcome === OVERFULL ? FAIL | OVERFULL_BIT : FAIL
  }
}
