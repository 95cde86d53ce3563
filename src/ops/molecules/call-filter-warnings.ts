import { countWithNoun } from '../../core/numbers.ts'
import { optionName } from '../../core/option-spelling.ts'
import type { Read } from '../../io/bam/read.ts'
import { preferredCode } from '../../modbam/codes.ts'
import type { CallGroup, GroupKind, Molecule } from './molecule.ts'

/** One of the filters that remove single calls. */
export interface CallTest {
  /** The option's name, as the user would write it. */
  option: string
  /** Returns the group with only the calls that this filter keeps. */
  apply(read: Read, group: CallGroup): CallGroup
  /** Whether the warning for this filter should say where the calls lie. */
  isRegion?: boolean
}

/** What `filterCalls` was asked for. */
export interface WatchedFilters {
  code: string | undefined
  strand: '+' | '-' | undefined
  tests: readonly CallTest[]
  needsQualities: boolean
}

const MAX_LISTED_CONTIGS = 3

/** Watches the molecules that go into `filterCalls`, to say afterwards which filter matched nothing. */
export class CallFilterWarnings {
  private readonly filters: WatchedFilters
  private molecules = 0
  private withoutQualities = 0
  private hasCalls = false
  /** The kinds of group seen so far, by a key such as `C+m`. */
  private readonly kinds = new Map<string, GroupKind>()
  /** The tests that have not kept a call so far. Each is tried alone, and only until it keeps one. */
  private unmatched: readonly CallTest[]
  /** For each contig, the span from the first to the last base of the reads with calls. */
  private readonly extents = new Map<string, { start: number; end: number }>()

  constructor(filters: WatchedFilters) {
    this.filters = filters
    this.unmatched = filters.tests
  }

  /** Notes one molecule. `selected` holds its groups of the code and strand that were asked for. */
  add({ read, groups }: Molecule, selected: readonly CallGroup[]): void {
    this.molecules++
    for (const { base, strand, code } of groups) this.kinds.set(base + strand + code, { base, strand, code })
    if (selected.every(group => group.ml.length === 0)) return
    this.hasCalls = true
    if (this.filters.needsQualities && !read.qualities) this.withoutQualities++
    if (this.unmatched.length === 0) return
    this.unmatched = this.unmatched.filter(test => selected.every(group => test.apply(read, group).ml.length === 0))
    if (read.mapped) this.extendExtent(read)
  }

  /** The warnings about all the molecules that were added. */
  warnings(): string[] {
    if (this.molecules === 0) return []
    const removingAll = this.hasCalls ? this.unmatched : []
    const warnings = [
      this.codeWarning() ?? this.strandWarning(),
      ...removingAll.map(
        ({ option, isRegion }) => `${option} left no call.${isRegion ? ` ${this.describeExtents()}` : ''}`,
      ),
      this.qualityWarning(),
    ]
    return warnings.filter(warning => warning !== undefined)
  }

  private extendExtent(read: Read): void {
    const contig = read.contig as string
    const { start, end } = this.extents.get(contig) ?? read
    this.extents.set(contig, { start: Math.min(start, read.start), end: Math.max(end, read.end) })
  }

  private describeGroups(): string {
    if (this.kinds.size === 0) return 'The reads have no calls at all.'
    return `The reads have ${[...this.kinds.keys()].sort().join(', ')}.`
  }

  private describeExtents(): string {
    const places = Array.from(this.extents, ([contig, { start, end }]) => `${contig}:${start}-${end}`)
    if (places.length === 0) return 'The reads with calls are all unmapped.'
    const more = places.length > MAX_LISTED_CONTIGS ? ' and more' : ''
    return `The reads with calls lie in ${places.slice(0, MAX_LISTED_CONTIGS).join(', ')}${more}.`
  }

  private codeWarning(): string | undefined {
    const { code } = this.filters
    const codes = Array.from(this.kinds.values(), kind => kind.code)
    if (code === undefined || codes.includes(code)) return undefined
    const synonym = codes.find(present => preferredCode(present) === preferredCode(code))
    const advice = synonym === undefined ? '' : ` Spell the code as the file does: ${synonym}.`
    return `no read has the code ${code}, which ${optionName('code', '--tag')} names. ${this.describeGroups()}${advice}`
  }

  private strandWarning(): string | undefined {
    const { code, strand } = this.filters
    const kinds = [...this.kinds.values()].filter(kind => code === undefined || kind.code === code)
    if (strand === undefined || kinds.some(kind => kind.strand === strand)) return undefined
    const calls = code === undefined ? 'calls' : `calls of ${code}`
    const side = strand === '+' ? 'the basecalled strand (+)' : 'the complement of the basecalled strand (-)'
    return `no read has ${calls} on ${side}, which ${optionName('strand', '--mod-strand')} names. ${this.describeGroups()}`
  }

  private qualityWarning(): string | undefined {
    if (this.withoutQualities === 0) return undefined
    const option = optionName('minBaseQuality', '--base-qual-filter-mod')
    return `${option} dropped every call of ${countWithNoun(this.withoutQualities, 'read')} without base qualities.`
  }
}
