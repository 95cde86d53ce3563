import { DELETION, INSERTION } from '../../io/bam/cigar.ts'
import { alignsBases, type Operation } from './operation.ts'

/** Two gaps with up to this many aligned bases between them may be one gap that was split around chance matches. */
const MAX_BASES_BETWEEN = 6
/** In a tandem repeat, the two pieces of one gap may be this far apart. */
const MAX_BASES_BETWEEN_IN_REPEAT = 60
/** Two gaps that are smaller than this together are not joined, because they are usually two sequencing errors. */
const MIN_JOINED_SIZE = 4
/** How many mismatches joining two gaps may add. */
const MAX_ADDED_MISMATCHES = 3
/** The limit is lower if the gaps are far apart or one is a single base, because such gaps are often separate. */
const MAX_ADDED_MISMATCHES_IF_UNLIKELY = 1
/** How far a joined gap may be moved, either way. */
const MAX_SHIFT = 10
/** Gaps that were not joined may still be pieces of one indel, if they start within this distance. */
const MAX_PIECE_DISTANCE = 100
/** A split gap is three operations: a gap, some aligned bases, and a second gap of the same kind. */
const SPLIT_GAP_OPERATIONS = 3

function countMismatches(operations: readonly Operation[], readBases: Uint8Array, reference: string): number {
  let mismatches = 0
  for (const { op, length, position, base } of operations) {
    if (!alignsBases(op)) continue
    for (let i = 0; i < length; i++) {
      if (readBases[base + i] !== reference.charCodeAt(position + i)) mismatches++
    }
  }
  return mismatches
}

/** Rewrites a split gap as `basesBefore` of its aligned bases, then one gap, and then the other aligned bases. */
function joinGapsAt([firstGap, between, secondGap]: readonly Operation[], basesBefore: number): Operation[] {
  const { op, position, base } = firstGap
  const before = { op: between.op, length: basesBefore, position, base }
  const gap = {
    op,
    length: firstGap.length + secondGap.length,
    position: position + basesBefore,
    base: base + basesBefore,
  }
  const after = {
    op: between.op,
    length: between.length - basesBefore,
    position: op === DELETION ? gap.position + gap.length : gap.position,
    base: op === INSERTION ? gap.base + gap.length : gap.base,
  }
  return [before, gap, after]
}

/** Joins a split gap where that gives the fewest mismatches. Returns undefined if the gaps should stay apart. */
function bestJoin(splitGap: readonly Operation[], readBases: Uint8Array, reference: string): Operation[] | undefined {
  const [firstGap, between, secondGap] = splitGap
  if (!alignsBases(between.op) || between.length > MAX_BASES_BETWEEN_IN_REPEAT) return undefined

  const hasSingleBaseGap = Math.min(firstGap.length, secondGap.length) === 1
  const isUnlikely = hasSingleBaseGap || between.length > MAX_BASES_BETWEEN
  const maxAdded = isUnlikely ? MAX_ADDED_MISMATCHES_IF_UNLIKELY : MAX_ADDED_MISMATCHES
  let maxMismatches = countMismatches(splitGap, readBases, reference) + maxAdded
  let best: Operation[] | undefined
  // The places are tried from right to left, so a tie goes to the leftmost.
  for (let basesBefore = between.length; basesBefore >= 0; basesBefore--) {
    const candidate = joinGapsAt(splitGap, basesBefore)
    const mismatches = countMismatches(candidate, readBases, reference)
    if (mismatches <= maxMismatches) {
      best = candidate
      maxMismatches = mismatches
    }
  }
  return best?.filter(({ length }) => length > 0)
}

/**
 * The best place for a joined gap may lie beyond both of its pieces. Takes aligned bases, a gap and aligned bases, and
 * moves the gap if that leaves fewer mismatches.
 */
function withGapMoved(operations: Operation[], readBases: Uint8Array, reference: string): Operation[] {
  const [before, gap, after] = operations
  let best = operations
  let fewest = countMismatches(operations, readBases, reference)
  const lastShift = Math.min(MAX_SHIFT, after.length - 1)
  for (let shift = -Math.min(MAX_SHIFT, before.length - 1); shift <= lastShift && fewest > 0; shift++) {
    const moved = [
      { ...before, length: before.length + shift },
      { ...gap, position: gap.position + shift, base: gap.base + shift },
      { ...after, length: after.length - shift, position: after.position + shift, base: after.base + shift },
    ]
    const mismatches = countMismatches(moved, readBases, reference)
    if (mismatches < fewest) {
      best = moved
      fewest = mismatches
    }
  }
  return best
}

/** Whether an operation is the second of two gaps of one kind, which together are large enough to be joined. */
function mayEndSplitGap(operations: readonly Operation[], index: number): boolean {
  const firstIndex = index + 1 - SPLIT_GAP_OPERATIONS
  const { op, length } = operations[index]
  if (firstIndex < 0 || (op !== INSERTION && op !== DELETION)) return false
  const firstGap = operations[firstIndex]
  return firstGap.op === op && firstGap.length + length >= MIN_JOINED_SIZE
}

/**
 * With an error beside an indel, the aligner often splits the gap in two around a few chance matches. Many reads get the
 * same pieces, which would be false variants, so the pieces are joined again.
 */
export function joinSplitGaps(operations: Operation[], readBases: Uint8Array, reference: string): Operation[] {
  // Most reads have nothing to join.
  if (!operations.some((_, index) => mayEndSplitGap(operations, index))) return operations
  const result: Operation[] = []
  const joinedGaps = new Set<Operation>()
  function append(operation: Operation): void {
    const last = result.at(-1)
    if (last?.op === operation.op) {
      result[result.length - 1] = { ...last, length: last.length + operation.length }
      return
    }
    result.push(operation)
    if (!mayEndSplitGap(result, result.length - 1)) return
    const joined = bestJoin(result.slice(-SPLIT_GAP_OPERATIONS), readBases, reference)
    if (!joined) return
    result.length -= SPLIT_GAP_OPERATIONS
    // The joined gap is appended like any other, because it may now join a gap before it.
    for (const part of joined) {
      if (!alignsBases(part.op)) joinedGaps.add(part)
      append(part)
    }
  }
  operations.forEach(append)
  for (let index = 1; index < result.length - 1; index++) {
    if (!joinedGaps.has(result[index]) || !alignsBases(result[index - 1].op) || !alignsBases(result[index + 1].op))
      continue
    const around = result.slice(index - 1, index + 2)
    result.splice(index - 1, around.length, ...withGapMoved(around, readBases, reference))
  }
  return result
}

/**
 * The bases that a record gains, or if negative loses, by its gaps near a position. Gaps of one base are left out as
 * errors. Where the pieces of one indel could not be joined, this is still the indel's size.
 */
export function netLengthNear(operations: readonly Operation[], near: number): number {
  let net = 0
  for (const { op, length, position } of operations) {
    if (length === 1 || Math.abs(position - near) > MAX_PIECE_DISTANCE) continue
    if (op === INSERTION) net += length
    else if (op === DELETION) net -= length
  }
  return net
}
