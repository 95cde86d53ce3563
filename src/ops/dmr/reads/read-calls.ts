// Lists the passing calls of each read, for the test that takes the read as its unit. The lists are plain integers, so
// that a worker thread can send them. A read takes `HEAD_LENGTH` integers, and then one for each call, in order.

import { growKeepingContents } from '../../../core/arrays.ts'
import type { Read } from '../../../io/bam/read.ts'
import type { ReadBatches } from '../../../io/bam/stream.ts'
import { forEachStretch, UNALIGNED } from '../../../modbam/alignment.ts'
import { CallClassifier, MODIFIED, UNMODIFIED } from '../../../modbam/call-classifier.ts'
import { ReadCalls } from '../../../modbam/calls.ts'
import { preferredCode } from '../../../modbam/codes.ts'
import { isBase } from '../../../modbam/sequence.ts'
import type { Thresholds } from '../../../modbam/thresholds.ts'
import type { Track } from '../../../modbam/track.ts'
import type { PileupScope } from '../../pileup/scope.ts'
import { tagValueReader } from './tag-groups.ts'

// The fields of a read's head.
export const READ_CONTIG = 0
export const READ_START = 1
/** The index of the read's tag value in `tagValues`, or 0 without those. */
export const READ_GROUP = 2
export const READ_CALLS = 3
export const HEAD_LENGTH = 4

// A call holds its distance from the read's start, and below that its strand, its base and whether it is modified.
export const OFFSET_SHIFT = 4
export const MINUS_STRAND_BIT = 8
export const BASE_SHIFT = 1
export const MODIFIED_BIT = 1

/** Lists are given out once they have this many integers. */
const CHUNK_LENGTH = 2 ** 16

/** Which calls to list. It is plain data. */
export interface ReadCallsRequest {
  thresholds: Thresholds
  /** Calls of other codes count as unmodified. */
  code: string | undefined
  /** List only the reads that have one of these values of the scope's partition tag. */
  tagValues: readonly string[] | undefined
}

/** Collects the lists of one read after another. */
class CallLister {
  list: Int32Array = new Int32Array(CHUNK_LENGTH)
  length = 0
  private readonly calls: ReadCalls
  private readonly request: ReadCallsRequest
  private readonly classifiers = new WeakMap<Track, CallClassifier>()

  constructor(scope: PileupScope, request: ReadCallsRequest) {
    this.calls = new ReadCalls(scope.settings.calls)
    this.request = request
  }

  add(read: Read, group: number): void {
    this.calls.load(read)
    const { tracks } = this.calls
    const head = this.length
    // A base has at most one call on each strand.
    this.list = growKeepingContents(this.list, head + HEAD_LENGTH + 2 * read.length)
    this.length += HEAD_LENGTH
    for (const track of tracks) this.addTrack(read, track)
    if (tracks.length > 1) this.list.subarray(head + HEAD_LENGTH, this.length).sort()
    this.list[head + READ_CONTIG] = read.contigId
    this.list[head + READ_START] = read.start
    this.list[head + READ_GROUP] = group
    this.list[head + READ_CALLS] = this.length - head - HEAD_LENGTH
  }

  private addTrack(read: Read, track: Track): void {
    const { positions, count, implicit, storedBase } = track
    const { kept } = this.calls
    const { code, thresholds } = this.request
    const classifier = this.classifiers.get(track) ?? new CallClassifier(track, thresholds)
    this.classifiers.set(track, classifier)
    const isTested = track.codes.map(own => code === undefined || preferredCode(own.code) === code)
    const strandAndBase = (read.reverse === track.opposite ? 0 : MINUS_STRAND_BIT) | (track.base << BASE_SHIFT)
    let next = 0
    forEachStretch(read, (start, end, reference) => {
      if (reference === UNALIGNED) return
      const put = (position: number, isModified: boolean): void => {
        const offset = reference + position - start - read.start
        this.list[this.length++] = (offset << OFFSET_SHIFT) | strandAndBase | (isModified ? MODIFIED_BIT : 0)
      }
      const putImplied = (from: number, to: number): void => {
        for (const [keptStart, keptEnd] of kept) {
          for (let position = Math.max(from, keptStart); position < Math.min(to, keptEnd); position++) {
            if (isBase(storedBase, position)) put(position, false)
          }
        }
      }
      while (next < count && positions[next] < start) next++
      let unlistedFrom = start
      for (; next < count && positions[next] < end; next++) {
        if (implicit) putImplied(unlistedFrom, positions[next])
        unlistedFrom = positions[next] + 1
        const outcome = classifier.decide(next)
        if (outcome >= UNMODIFIED) put(positions[next], outcome >= MODIFIED && isTested[outcome - MODIFIED])
      }
      if (implicit) putImplied(unlistedFrom, end)
    })
  }
}

/** The lists of the reads that a pileup counts. A chunk holds whole reads, and is valid until the next is asked for. */
export async function* listReadCalls(
  batches: ReadBatches,
  scope: PileupScope,
  request: ReadCallsRequest,
): AsyncIterable<Int32Array> {
  const lister = new CallLister(scope, request)
  const tagValueOf = tagValueReader(scope)
  const { tagValues } = request
  for await (const batch of batches) {
    for (const read of batch) {
      if (!scope.holds(read) || scope.skipReason(read, false)) continue
      const group = tagValues ? (tagValues as readonly (string | undefined)[]).indexOf(tagValueOf(read)) : 0
      if (group >= 0) lister.add(read, group)
      if (lister.length < CHUNK_LENGTH) continue
      yield lister.list.subarray(0, lister.length)
      lister.length = 0
    }
  }
  if (lister.length > 0) yield lister.list.subarray(0, lister.length)
}
