import { integerScratch, loadIntegers } from '../../../core/scratch.ts'
import { CallClassifier, MODIFIED, OVERFULL, UNMODIFIED } from '../../../modbam/call-classifier.ts'
import type { Thresholds } from '../../../modbam/thresholds.ts'
import { MAX_TABLE_CODES, type Track, VALUE_COUNT } from '../../../modbam/track.ts'
import { CANONICAL, COLUMN_BITS, type Columns, FAIL, NO_COLUMN } from './columns.ts'
import { type MoveList, moveColumns, movePositions } from './move-lists.ts'

/** This bit is set above the column's number if a call's probabilities sum to more than 1. */
const OVERFULL_BIT = 1 << COLUMN_BITS
/** With more than `MAX_TABLE_CODES` codes, combinations share 2^16 slots. Most calls are confident, so few combinations are common. */
const HASH_BITS = 16
/** A combination's key is two integers, each of up to three values. With more codes, nothing is cached. */
const CODES_PER_KEY = 3
/** A large odd number. Multiplying by it mixes all the bits of a key into the top bits. */
const HASH_MULTIPLIER = 0x9e3779b1

/** A cache has an item for each combination of the values of two codes, which is also enough for `HASH_BITS`. */
const CACHE_LENGTH = VALUE_COUNT ** MAX_TABLE_CODES
/** A read has at most eight tracks. If more than this many are in use, they take turns, which only costs time. */
const CACHE_COUNT = 16

/**
 * The result of `classify` for combinations of a track's values, or 0 if it is not known yet. The caches of all tracks
 * lie in one array, for the reason that core/scratch.ts gives.
 */
const caches = new Uint16Array(CACHE_COUNT * CACHE_LENGTH)
/** The number of the claim that each cache serves now. */
const claimOfCache = new Array<number>(CACHE_COUNT).fill(-1)
let claimCount = 0

const trackValues = integerScratch()
const trackPositions = integerScratch()

/** 1 if two columns differ, and otherwise 0. Lists grow by this, because a branch would often be mispredicted. */
const differs = (a: number, b: number): number => (0 - (a ^ b)) >>> 31

const keyOfPair = (call: number): number =>
  (Math.imul(trackValues.integers[call << 1], VALUE_COUNT) + trackValues.integers[(call << 1) | 1]) | 0

/**
 * Lists the index of each call that is not known to count in the list's column, in the place of its position. Returns
 * how many there are. The track has one or two codes.
 */
function listUnusualCalls({ count, codes }: Track, cacheStart: number, { from, start }: MoveList): number {
  const values = trackValues.integers
  const out = movePositions.integers
  let end = start
  if (codes.length === 1) {
    for (let call = 0; call < count; call++) {
      out[end] = call
      end = (end + differs(caches[(cacheStart + values[call]) | 0], from)) | 0
    }
    return end - start
  }
  for (let call = 0; call < count; call++) {
    out[end] = call
    end = (end + differs(caches[(cacheStart + keyOfPair(call)) | 0], from)) | 0
  }
  return end - start
}

/** Finds the column in which each listed call of a track counts: failed, unmodified, or that of a code. */
export class CallColumns {
  /** The column of each of the track's codes, or `NO_COLUMN` if the code is ignored. */
  readonly codeColumns: readonly number[]
  private readonly track: Track
  private readonly classifier: CallClassifier
  private claim = -1
  /** The two keys of the combination in each slot, if slots are shared. */
  private readonly cachedKeys: Int32Array

  constructor(track: Track, thresholds: Thresholds, columns: Columns) {
    const codeCount = track.codes.length
    this.codeColumns = track.codes.map(({ code, ignored }) =>
      ignored ? NO_COLUMN : columns.columnFor(track.base, code),
    )
    this.track = track
    this.classifier = new CallClassifier(track, thresholds)
    this.cachedKeys = new Int32Array(codeCount > MAX_TABLE_CODES ? 2 << HASH_BITS : 0)
  }

  /**
   * Fills a list with the calls that do not count in its column `from`, at their positions in SEQ. Returns the number
   * of calls whose probabilities sum to more than 1.
   */
  listMoves(list: MoveList): number {
    const { track } = this
    const { from, start } = list
    const codeCount = track.codes.length
    const cacheStart = this.claimCache()
    loadIntegers(trackValues, track.values, track.count * codeCount)
    loadIntegers(trackPositions, track.positions, track.count)
    const positions = movePositions.integers
    const isDirect = codeCount <= MAX_TABLE_CODES
    // In an implicit track most calls agree with the default, and a quick first pass leaves those out.
    const isSifted = isDirect && track.implicit
    const count = isSifted ? listUnusualCalls(track, cacheStart, list) : track.count
    let overfullCalls = 0
    let end = start
    for (let i = 0; i < count; i++) {
      const call = isSifted ? positions[(start + i) | 0] : i
      let result = 0
      if (isDirect) {
        const item = (cacheStart + (codeCount === 2 ? keyOfPair(call) : trackValues.integers[call])) | 0
        result = caches[item]
        if (result === 0) {
          result = this.classify(call)
          caches[item] = result
        }
      } else {
        result = this.classifyManyCodes(call, codeCount, cacheStart)
      }
      const column = result & (OVERFULL_BIT - 1)
      overfullCalls = (overfullCalls + (result >> COLUMN_BITS)) | 0
      positions[end] = trackPositions.integers[call]
      moveColumns.integers[end] = column
      end = (end + differs(column, from)) | 0
    }
    list.end = end
    return overfullCalls
  }

  /** Where this track's cache starts. If it has none, or has lost it, it takes the one that was claimed longest ago. */
  private claimCache(): number {
    if (this.claim < 0 || claimOfCache[this.claim % CACHE_COUNT] !== this.claim) {
      this.claim = claimCount++
      const cache = this.claim % CACHE_COUNT
      claimOfCache[cache] = this.claim
      caches.fill(0, cache * CACHE_LENGTH, (cache + 1) * CACHE_LENGTH)
    }
    return (this.claim % CACHE_COUNT) * CACHE_LENGTH
  }

  private classifyManyCodes(index: number, codeCount: number, cacheStart: number): number {
    const { cachedKeys } = this
    const values = trackValues.integers
    if (codeCount > 2 * CODES_PER_KEY) return this.classify(index)
    const row = index * codeCount
    const firstKey = (values[row] * VALUE_COUNT + values[row + 1]) * VALUE_COUNT + values[row + 2]
    let secondKey = 0
    for (let code = CODES_PER_KEY; code < codeCount; code++) secondKey = secondKey * VALUE_COUNT + values[row + code]
    const slot = Math.imul(Math.imul(firstKey, HASH_MULTIPLIER) ^ secondKey, HASH_MULTIPLIER) >>> (32 - HASH_BITS)
    const item = cacheStart + slot
    if (caches[item] === 0 || cachedKeys[2 * slot] !== firstKey || cachedKeys[2 * slot + 1] !== secondKey) {
      caches[item] = this.classify(index)
      cachedKeys[2 * slot] = firstKey
      cachedKeys[2 * slot + 1] = secondKey
    }
    return caches[item]
  }

  private classify(index: number): number {
    const outcome = this.classifier.decide(index)
    if (outcome >= MODIFIED) return this.codeColumns[outcome - MODIFIED]
    if (outcome === UNMODIFIED) return CANONICAL + this.track.base
    return outcome === OVERFULL ? FAIL | OVERFULL_BIT : FAIL
  }
}
