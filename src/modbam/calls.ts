import type { Read } from '../io/bam/read.ts'
import type { Interval } from '../io/genome/intervals.ts'
import { ANY_BASE, BASES } from './bases.ts'
import type { CallRules } from './call-rules.ts'
import { ModDecoder } from './decoder.ts'
import type { GroupHead } from './group-head.ts'
import { baseAt, countBase } from './sequence.ts'
import type { TagFault } from './tags.ts'
import { Track } from './track.ts'

const MAX_CACHED_MODELS = 64
const MAX_MET_CODES = 512

/** One combination of group heads: in practice, one basecalling model. */
interface Model {
  heads: GroupHead[]
  tracks: Track[]
  flagless: boolean
}

/** A read's calls as tracks, after the edge filter. They hold until the next read is loaded. */
export class ReadCalls {
  readonly decoder = new ModDecoder()
  /** The stretches of SEQ in which calls count, and those in which the edge filter drops them. */
  kept: readonly Interval[] = []
  dropped: readonly Interval[] = []
  /** Of all the reads so far, after renaming. */
  readonly metCodes = new Set<string>()
  /** Likewise, each with its modified base: `C:m`. */
  readonly metBaseCodes = new Set<string>()
  /** Of all the reads so far, before renaming. */
  readonly writtenCodes = new Set<string>()
  private readonly rules: CallRules
  private readonly models = new Map<string, Model>()
  private model: Model = { heads: [], tracks: [], flagless: false }

  constructor(rules: CallRules) {
    this.rules = rules
  }

  get tracks(): readonly Track[] {
    return this.model.tracks
  }

  /** Whether a group has neither `.` nor `?`. */
  get flagless(): boolean {
    return this.model.flagless
  }

  /** Returns what is wrong with the read's tags, if anything; it then has no tracks. */
  load(read: Read): TagFault | undefined {
    const fault = this.decoder.decode(read)
    this.findModel()
    this.findEdges(read)
    for (const track of this.tracks) track.fill(read, this.decoder, this.rules.edges && this.kept)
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

  private findModel(): void {
    const { groups, groupCount } = this.decoder
    const last = this.model.heads
    if (last.length === groupCount && last.every((head, i) => head === groups[i].head)) return
    const heads = groups.slice(0, groupCount).map(group => group.head)
    const key = heads.map(head => head.text).join(';')
    if (this.models.size === MAX_CACHED_MODELS) this.models.clear()
    this.model = this.models.get(key) ?? {
      heads,
      tracks: Track.allOf(heads, this.rules),
      flagless: heads.some(head => head.mode === ''),
    }
    this.models.set(key, this.model)
    if (this.writtenCodes.size < MAX_MET_CODES) this.noteCodes()
  }

  private noteCodes(): void {
    for (const { codes } of this.model.heads) for (const code of codes) this.writtenCodes.add(code)
    for (const track of this.tracks) {
      for (const { code } of track.codes) {
        this.metCodes.add(code)
        this.metBaseCodes.add(`${BASES[track.base]}:${code}`)
      }
    }
  }

  private findEdges({ length, reverse }: Read): void {
    const { edges, invertEdges } = this.rules
    if (!edges) {
      this.kept = [[0, length]]
      return
    }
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
