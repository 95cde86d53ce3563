import { DELETION, INSERTION } from '../../io/bam/cigar.ts'
import { alignsBases, type Operation } from './operation.ts'

/** The most aligned bases between two gaps that may be one: by chance, and in a tandem repeat. */
const MAX_BETWEEN = 6
const MAX_BETWEEN_IN_REPEAT = 60
/** Two gaps that are smaller than this together are left as the two errors that they usually are. */
const MIN_JOINED_SIZE = 4
/** The mismatches that joining may add. Gaps that are far apart, or of one base, are often separate, and are allowed fewer. */
const MAX_ADDED_MISMATCHES = 3
const MAX_ADDED_IN_DOUBT = 1

function mismatchesIn(operations: readonly Operation[], letters: Uint8Array, bases: string): number {
  let mismatches = 0
  for (const { op, length, position, base } of operations) {
    if (!alignsBases(op)) continue
    for (let i = 0; i < length; i++) mismatches += Number(letters[base + i] !== bases.charCodeAt(position + i))
  }
  return mismatches
}

/** A gap, aligned bases and a second gap, with the two gaps made one. It comes after `before` of the aligned bases. */
function joinedAt([first, between, second]: readonly Operation[], before: number): Operation[] {
  const { op, position, base } = first
  const size = first.length + second.length
  const after = {
    op: between.op,
    length: between.length - before,
    position: position + before + (op === DELETION ? size : 0),
    base: base + before + (op === INSERTION ? size : 0),
  }
  return [
    { op: between.op, length: before, position, base },
    { op, length: size, position: position + before, base: base + before },
    after,
  ]
}

/** The best way to make two gaps of one kind into one, if they are close and there is a good one. */
function joined(three: readonly Operation[], letters: Uint8Array, bases: string): Operation[] | undefined {
  const [first, between, second] = three
  if (!alignsBases(between.op) || between.length > MAX_BETWEEN_IN_REPEAT) return undefined
  if (first.length + second.length < MIN_JOINED_SIZE) return undefined
  const isInDoubt = Math.min(first.length, second.length) === 1 || between.length > MAX_BETWEEN
  const allowed = isInDoubt ? MAX_ADDED_IN_DOUBT : MAX_ADDED_MISMATCHES
  let limit = mismatchesIn(three, letters, bases) + allowed
  let best: Operation[] | undefined
  for (let before = between.length; before >= 0; before--) {
    const candidate = joinedAt(three, before)
    const mismatches = mismatchesIn(candidate, letters, bases)
    if (mismatches > limit) continue
    best = candidate
    limit = mismatches
  }
  return best?.filter(({ length }) => length > 0)
}

/**
 * With an error beside an indel, the aligner often splits the gap in two around a few chance matches. Many reads get the
 * same pieces, which would be false variants, so the pieces are joined again.
 */
export function joinSplitGaps(operations: readonly Operation[], letters: Uint8Array, bases: string): Operation[] {
  const result: Operation[] = []
  const append = (operation: Operation): void => {
    const last = result.at(-1)
    if (last?.op === operation.op) {
      result[result.length - 1] = { ...last, length: last.length + operation.length }
      return
    }
    result.push(operation)
    const isGap = operation.op === INSERTION || operation.op === DELETION
    const replacement =
      isGap && result.at(-3)?.op === operation.op ? joined(result.slice(-3), letters, bases) : undefined
    if (!replacement) return
    result.length -= 3
    replacement.forEach(append)
  }
  operations.forEach(append)
  return result
}
