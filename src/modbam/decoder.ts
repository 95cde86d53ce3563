// This folder gives meaning to a read's MM, ML and MN tags. Start reading here.
//
// MM is a list of groups. `C+m?,1,0;` has the head `C+m?` (5mC calls on C) and the skip counts 1 and 0: skip one C and
// call the next, then skip none and call the next. ML holds a probability byte for each call. Calls that MM names in
// this way are "listed". If a head has `.` in place of `?`, the group is "implicit": each base that it skips is an
// "implied" call of the unmodified base.
//
//   tags.ts          finds the tags in a record.
//   decoder.ts       parses the groups with skip-text.ts, and turns skip counts into positions with sequence.ts.
//   calls.ts         gathers the groups on each base into tracks (track.ts), for the pileup and its relatives.
//   call-classifier.ts         decides whether a call is modified, unmodified or failed.
//   group-calls.ts   gives each group's calls as plain arrays, for `modifications` and `decodeCalls`.
//   encoder.ts       writes calls as new tags, for `withModifications` and the ops that edit calls.

import { ensureCapacity } from '../core/arrays.ts'
import { decodeText } from '../core/bytes.ts'
import { reserveIntegers } from '../core/scratch.ts'
import type { Read } from '../io/bam/read.ts'
import { ANY_BASE, complement } from './bases.ts'
import { type GroupHead, parseGroupHead } from './group-head.ts'
import { listBases, loadSequence, locateBases, skipsOrPositions } from './sequence.ts'
import { endOfZeros, loadSkipText, parsed, parseSkips, sameText } from './skip-text.ts'
import { ModTags, type TagFault } from './tags.ts'

const COMMA = 44
const SEMICOLON = 59
/** Real tags have under ten groups, with heads of a few characters. */
const MAX_GROUPS = 256
const MAX_HEAD_LENGTH = 64
const MAX_CACHED_HEADS = 1024

/** One MM group of the read decoded last. */
export class Group {
  head!: GroupHead
  /** The number of listed calls. */
  count = 0
  /**
   * The ascending positions of the listed calls, along SEQ as stored. Groups that list the same bases share an array.
   */
  positions: Int32Array = new Int32Array(0)
  /** The ML byte of call `i` and code `j` is `read.bytes[mlAt + i * mlStep + j]`. */
  mlAt = 0
  mlStep = 0
  /** The text of the skip counts is `read.bytes` from here up to the semicolon at `skipsEnd`. */
  skipsStart = 0
  skipsEnd = 0
  /** Holds the positions, unless those of an earlier group are shared. */
  buffer: Int32Array = new Int32Array(0)
}

/** Turns the skip counts of an `N` group into positions, in place. Returns false if they run past the read. */
function locateAnyBase(count: number, length: number, backwards: boolean): boolean {
  const skips = skipsOrPositions.integers
  let position = -1
  for (let i = 0; i < count; i++) {
    position += skips[i] + 1
    if (position >= length) return false
    skips[i] = backwards ? length - 1 - position : position
  }
  return true
}

/** Decodes MM, ML and MN. Its arrays are reused, so a result holds only until the next read. */
export class ModDecoder {
  readonly tags = new ModTags()
  /** The first `groupCount` are the read's, in the order of MM. */
  readonly groups: Group[] = []
  groupCount = 0
  private readonly heads = new Map<string, GroupHead | undefined>()

  /** Returns what is wrong with the tags, if anything. A read with faulty tags, or none, has no groups. */
  decode(read: Read): TagFault | undefined {
    this.groupCount = 0
    loadSequence(read)
    this.tags.find(read)
    if (!this.tags.present) return undefined
    const fault = this.tags.fault ?? this.parseGroups(read)
    if (fault) this.groupCount = 0
    return fault
  }

  private parseGroups(read: Read): TagFault | undefined {
    const { bytes, reverse } = read
    const { mmAt, mmEnd, mlAt, mlCount } = this.tags
    loadSkipText(bytes, mmAt, mmEnd)
    let mlUsed = 0
    let offset = mmAt
    while (offset < mmEnd) {
      let skipsStart = offset
      while (skipsStart < mmEnd && bytes[skipsStart] !== COMMA && bytes[skipsStart] !== SEMICOLON) skipsStart++
      const head =
        skipsStart - offset <= MAX_HEAD_LENGTH ? this.cachedHead(decodeText(bytes, offset, skipsStart)) : undefined
      if (!head || this.groupCount === MAX_GROUPS) return 'syntax'
      this.groups[this.groupCount] ??= new Group()
      const group = this.groups[this.groupCount]
      group.head = head
      group.skipsStart = skipsStart
      const fault = this.reuseEarlierPositions(group) ? undefined : this.locateSkips(read, group)
      if (fault) return fault
      const codeCount = head.codes.length
      // ML follows the read as sequenced, so on a reverse read the first call along SEQ has the group's last bytes.
      group.mlAt = mlAt + mlUsed + (reverse ? (group.count - 1) * codeCount : 0)
      group.mlStep = reverse ? -codeCount : codeCount
      mlUsed += group.count * codeCount
      this.groupCount++
      offset = group.skipsEnd + 1
    }
    if (mlUsed === mlCount) return undefined
    return this.tags.hasMl ? 'mlLength' : 'withoutMl'
  }

  private cachedHead(text: string): GroupHead | undefined {
    let head = this.heads.get(text)
    if (!head) {
      if (this.heads.size === MAX_CACHED_HEADS) this.heads.clear()
      head = parseGroupHead(text)
      this.heads.set(text, head)
    }
    return head
  }

  /**
   * If the last group on the same base has the same skip counts, shares its positions and returns true. Basecallers
   * repeat one list of skips for each code of a base, and comparing it is far cheaper than decoding it.
   */
  private reuseEarlierPositions(group: Group): boolean {
    const { mmAt, mmEnd } = this.tags
    for (let i = this.groupCount - 1; i >= 0; i--) {
      const earlier = this.groups[i]
      if (earlier.head.base !== group.head.base) continue
      const length = earlier.skipsEnd - earlier.skipsStart
      group.skipsEnd = group.skipsStart + length
      group.positions = earlier.positions
      group.count = earlier.count
      return group.skipsEnd < mmEnd && sameText(earlier.skipsStart - mmAt, group.skipsStart - mmAt, length + 1)
    }
    return false
  }

  /** Parses a group's skip counts, and turns them into ascending positions along SEQ. */
  private locateSkips(read: Read, group: Group): TagFault | undefined {
    const { bytes, length, reverse: backwards } = read
    const { mmAt, mmEnd } = this.tags
    const { head } = group
    // A count takes two bytes or more, and calls past the read's length are faulty anyway.
    const maxCount = Math.min(length, (mmEnd - group.skipsStart) >> 1)
    group.buffer = ensureCapacity(group.buffer, maxCount)
    group.positions = group.buffer
    const storedBase = backwards ? complement(head.base) : head.base
    if (head.base !== ANY_BASE && this.takeEveryBase(read, group, storedBase)) return undefined
    reserveIntegers(skipsOrPositions, maxCount)
    if (!parseSkips(group.skipsStart - mmAt)) return 'syntax'
    const { count, end } = parsed
    group.count = count
    group.skipsEnd = mmAt + end
    if (bytes[group.skipsEnd] !== SEMICOLON) return 'syntax'
    if (count > length) return 'pastEnd'
    const fits =
      head.base === ANY_BASE ? locateAnyBase(count, length, backwards) : locateBases(storedBase, count, backwards)
    if (!fits) return 'pastEnd'
    const positions = skipsOrPositions.integers.subarray(0, count)
    group.buffer.set(backwards ? positions.reverse() : positions)
    return undefined
  }

  /** If a group lists every occurrence of its base, as some all-context models do, locates them quickly and returns true. */
  private takeEveryBase({ bytes, length }: Read, group: Group, storedBase: number): boolean {
    const { mmAt } = this.tags
    group.skipsEnd = mmAt + endOfZeros(group.skipsStart - mmAt)
    group.count = (group.skipsEnd - group.skipsStart) >> 1
    if (group.count === 0 || group.count > length || bytes[group.skipsEnd] !== SEMICOLON) return false
    return listBases(storedBase, group.buffer, group.count) === group.count
  }
}
