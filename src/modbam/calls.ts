import type { Read } from '../io/bam/read.ts'
import type { Interval } from '../io/genome/intervals.ts'
import { ANY_BASE, BASES } from './bases.ts'
import type { CallRules } from './call-rules.ts'
import { ModDecoder } from './decoder.ts'
import type { GroupHead } from './group-head.ts'
import { baseAt, countBase } from './sequence.ts'
import type { TagFault } from './tags.ts'
import { Track } from './track.ts'

const MAX_CACHED_LAYOUTS = 64
const MAX_NOTED_CODES = 512

/** The tracks for one combination of group heads. In practice there is one for each basecalling model. */
interface TrackLayout {
  heads: GroupHead[]
  tracks: Track[]
  flagless: boolean
}

/**
 * Decodes one read after another, and holds its calls as tracks, after the edge filter. They are valid until the next
 * read is loaded.
 */
export class ReadCalls {
  readonly decoder = new ModDecoder()
  /** The intervals of SEQ in which calls count. */
  kept: readonly Interval[] = []
  /** The intervals of SEQ in which the edge filter drops calls. */
  dropped: readonly Interval[] = []
  /** The codes of all the reads so far, after renaming. */
  readonly seenCodes = new Set<string>()
  /** The codes of all the reads so far, after renaming, each with its modified base: `C:m`. */
  readonly seenBaseCodes = new Set<string>()
  /** The codes of all the reads so far, as MM writes them. */
  readonly writtenCodes = new Set<string>()
  private readonly rules: CallRules
  private readonly layouts = new Map<string, TrackLayout>()
  private layout: TrackLayout = { heads: [], tracks: [], flagless: false }

  constructor(rules: CallRules) {
    this.rules = rules
  }

  get tracks(): readonly Track[] {
    return this.layout.tracks
  }

  /** Whether a group has neither `.` nor `?`. */
  get flagless(): boolean {
    return this.layout.flagless
  }

  /** Decodes a read. If its tags are invalid, this returns the fault, and the read has no tracks. */
  load(read: Read): TagFault | undefined {
    const fault = this.decoder.decode(read)
    this.selectLayout()
    this.applyEdgeFilter(read)
    const kept = this.rules.edges ? this.kept : undefined
    for (const track of this.tracks) track.fill(read, this.decoder, kept)
    return fault
  }

  /** Whether a track's code has a call, listed or implied, anywhere on the read. */
  hasCalls(track: Track, index: number): boolean {
    if (!track.codes[index].implicit) return track.lists(index)
    return track.count > 0 || this.kept.some(([start, end]) => countBase(track.storedBase, start, end) > 0)
  }

  /** How many calls an `N` group lists on bases other than A, C, G and T. No track holds them. */
  countCallsOnAmbiguousBases(): number {
    const { groups, groupCount } = this.decoder
    let calls = 0
    for (let i = 0; i < groupCount; i++) {
      const { head, positions, count } = groups[i]
      if (head.base !== ANY_BASE) continue
      for (let call = 0; call < count; call++) if (baseAt(positions[call]) < 0) calls++
    }
    return calls
  }

  private selectLayout(): void {
    const { groups, groupCount } = this.decoder
    const previousHeads = this.layout.heads
    if (previousHeads.length === groupCount && previousHeads.every((head, i) => head === groups[i].head)) return
    const heads = groups.slice(0, groupCount).map(group => group.head)
    const key = heads.map(head => head.text).join(';')
    if (this.layouts.size === MAX_CACHED_LAYOUTS) this.layouts.clear()
    this.layout = this.layouts.get(key) ?? {
      heads,
      tracks: Track.allOf(heads, this.rules),
      flagless: heads.some(head => head.mode === ''),
    }
    this.layouts.set(key, this.layout)
    if (this.writtenCodes.size < MAX_NOTED_CODES) this.noteCodes()
  }

  private noteCodes(): void {
    for (const { codes } of this.layout.heads) for (const code of codes) this.writtenCodes.add(code)
    for (const track of this.tracks) {
      for (const { code } of track.codes) {
        this.seenCodes.add(code)
        this.seenBaseCodes.add(`${BASES[track.base]}:${code}`)
      }
    }
  }

  private applyEdgeFilter({ length, reverse }: Read): void {
    const { edges, invertEdges } = this.rules
    if (!edges) {
      this.kept = [[0, length]]
      return
    }
    // The edges are given for the read as sequenced, so they swap ends on a reverse read.
    const start = Math.min(length, edges[reverse ? 1 : 0])
    const end = Math.max(start, length - edges[reverse ? 0 : 1])
    const inner: Interval[] = [[start, end]]
    const outer: Interval[] = [
      [0, start],
      [end, length],
    ]
    this.kept = invertEdges ? outer : inner
    this.dropped = invertEdges ? inner : outer
  }
}
