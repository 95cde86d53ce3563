import { roomFor } from '../core/arrays.ts'
import { decodeText } from '../core/bytes.ts'
import type { Read } from '../io/bam/read.ts'
import { ANY_BASE, complement } from './bases.ts'
import { type GroupHead, parseGroupHead } from './group-head.ts'
import { loadSequence, locateBases } from './sequence.ts'
import { ModTags, type TagFault } from './tags.ts'

const COMMA = 44
const SEMICOLON = 59
const ZERO = 48
/** Longer than any read, and small enough that sums of skips stay 32-bit integers. */
const MAX_SKIP = 2 ** 27
/** Real tags have under ten groups, with heads of a few characters. */
const MAX_GROUPS = 256
const MAX_HEAD = 64
const MAX_CACHED_HEADS = 1024

/** One MM group of the read decoded last. */
export class Group {
  head!: GroupHead
  count = 0
  /** Of the listed calls, rising along SEQ as stored. Groups that list the same bases share one array. */
  positions: Int32Array = new Int32Array(0)
  /** The ML byte of call `i` and code `j` is `read.bytes[mlAt + i * mlStep + j]`. */
  mlAt = 0
  mlStep = 0
  /** The text of the skip counts, up to the semicolon. */
  skipsAt = 0
  skipsEnd = 0
  own: Int32Array = new Int32Array(0)
}

/** Parses `,1,0,12` into `group.own`, and returns where that ends, or -1 at an empty count. */
function parseSkips(bytes: Uint8Array, from: number, group: Group): number {
  const skips = group.own
  let count = 0
  let at = from
  // MM's closing NUL ends both loops, so neither needs to look for the end.
  while (bytes[at] === COMMA) {
    let value = bytes[at + 1] - ZERO
    if (value >>> 0 > 9) return -1
    at += 2
    for (let digit = bytes[at] - ZERO; digit >>> 0 <= 9; digit = bytes[++at] - ZERO) {
      value = Math.min(MAX_SKIP, value * 10 + digit)
    }
    skips[count++] = value
  }
  group.count = count
  return at
}

function sameText(view: DataView, a: number, b: number, length: number): boolean {
  let i = 0
  for (; i + 4 <= length; i += 4) if (view.getInt32(a + i, true) !== view.getInt32(b + i, true)) return false
  for (; i < length; i++) if (view.getUint8(a + i) !== view.getUint8(b + i)) return false
  return true
}

function locateAny(skips: Int32Array, count: number, length: number, backwards: boolean): boolean {
  for (let i = 0, position = -1; i < count; i++) {
    position += skips[i] + 1
    if (position >= length) return false
    skips[i] = backwards ? length - 1 - position : position
  }
  return true
}

function reverse(values: Int32Array, count: number): void {
  for (let low = 0, high = count - 1; low < high; low++, high--) {
    const value = values[low]
    values[low] = values[high]
    values[high] = value
  }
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
    let values = 0
    for (let at = mmAt; at < mmEnd; ) {
      let skipsAt = at
      while (skipsAt < mmEnd && bytes[skipsAt] !== COMMA && bytes[skipsAt] !== SEMICOLON) skipsAt++
      const head = skipsAt - at <= MAX_HEAD ? this.headOf(decodeText(bytes, at, skipsAt)) : undefined
      if (!head || this.groupCount === MAX_GROUPS) return 'syntax'
      this.groups[this.groupCount] ??= new Group()
      const group = this.groups[this.groupCount]
      group.head = head
      group.skipsAt = skipsAt
      const fault = this.shareSkips(read, group) ? undefined : this.locateSkips(read, group)
      if (fault) return fault
      const width = head.codes.length
      group.mlAt = mlAt + values + (reverse ? (group.count - 1) * width : 0)
      group.mlStep = reverse ? -width : width
      values += group.count * width
      this.groupCount++
      at = group.skipsEnd + 1
    }
    if (values === mlCount) return undefined
    return this.tags.hasMl ? 'mlLength' : 'withoutMl'
  }

  private headOf(text: string): GroupHead | undefined {
    let head = this.heads.get(text)
    if (!head) {
      if (this.heads.size === MAX_CACHED_HEADS) this.heads.clear()
      head = parseGroupHead(text)
      this.heads.set(text, head)
    }
    return head
  }

  /** Basecallers repeat one list of skips for each code of a base, and comparing it is far cheaper than decoding. */
  private shareSkips({ view }: Read, group: Group): boolean {
    for (let i = this.groupCount - 1; i >= 0; i--) {
      const earlier = this.groups[i]
      if (earlier.head.base !== group.head.base) continue
      const length = earlier.skipsEnd - earlier.skipsAt
      group.skipsEnd = group.skipsAt + length
      group.positions = earlier.positions
      group.count = earlier.count
      return group.skipsEnd < this.tags.mmEnd && sameText(view, earlier.skipsAt, group.skipsAt, length + 1)
    }
    return false
  }

  private locateSkips({ bytes, length, reverse: backwards }: Read, group: Group): TagFault | undefined {
    // A count takes two bytes or more, and calls past the read's length are faulty anyway.
    group.own = roomFor(group.own, Math.min(length, (this.tags.mmEnd - group.skipsAt) >> 1))
    group.positions = group.own
    group.skipsEnd = parseSkips(bytes, group.skipsAt, group)
    if (group.skipsEnd < 0 || bytes[group.skipsEnd] !== SEMICOLON) return 'syntax'
    const { own, count, head } = group
    if (count > length) return 'pastEnd'
    const fits =
      head.base === ANY_BASE
        ? locateAny(own, count, length, backwards)
        : locateBases(backwards ? complement(head.base) : head.base, own, count, backwards)
    if (!fits) return 'pastEnd'
    if (backwards) reverse(own, count)
    return undefined
  }
}
