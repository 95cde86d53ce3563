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

interface Extent {
  start: number
  end: number
}

/** What the warnings of `filterCalls` rest on. It is plain data, so that threads can join theirs. */
export interface CallFilterEvidence {
  molecules: number
  withoutQualities: number
  hasCalls: boolean
  /** The kinds of group, by a key such as `C+m`. */
  kinds: Map<string, GroupKind>
  /** The options whose test has kept a call. Each test is tried alone, and only until it keeps one. */
  matchedOptions: Set<string>
  /** For each contig, the span of the reads with calls. It is complete only if some test has kept no call. */
  extents: Map<string, Extent>
}

function noEvidence(): CallFilterEvidence {
  return {
    molecules: 0,
    withoutQualities: 0,
    hasCalls: false,
    kinds: new Map(),
    matchedOptions: new Set(),
    extents: new Map(),
  }
}

function extendExtent(extents: Map<string, Extent>, contig: string, added: Extent): void {
  const { start, end } = extents.get(contig) ?? added
  extents.set(contig, { start: Math.min(start, added.start), end: Math.max(end, added.end) })
}

/** Adds the evidence of later molecules to `total`. */
export function addCallFilterEvidence(total: CallFilterEvidence, later: CallFilterEvidence): void {
  total.molecules += later.molecules
  total.withoutQualities += later.withoutQualities
  total.hasCalls ||= later.hasCalls
  for (const [key, kind] of later.kinds) total.kinds.set(key, kind)
  for (const option of later.matchedOptions) total.matchedOptions.add(option)
  for (const [contig, extent] of later.extents) extendExtent(total.extents, contig, extent)
}

/** Watches the molecules that go into `filterCalls`, to say afterwards which filter matched nothing. */
export class CallFilterWarnings {
  readonly evidence: CallFilterEvidence
  private readonly filters: WatchedFilters

  constructor(filters: WatchedFilters, evidence = noEvidence()) {
    this.filters = filters
    this.evidence = evidence
  }

  /** Notes one molecule. `selected` holds its groups of the code and strand that were asked for. */
  add({ read, groups }: Molecule, selected: readonly CallGroup[]): void {
    const { evidence } = this
    evidence.molecules++
    for (const { base, strand, code } of groups) evidence.kinds.set(base + strand + code, { base, strand, code })
    if (selected.every(group => group.ml.length === 0)) return
    evidence.hasCalls = true
    if (this.filters.needsQualities && !read.qualities) evidence.withoutQualities++
    const unmatched = this.unmatchedTests()
    if (unmatched.length === 0) return
    for (const test of unmatched) {
      if (selected.some(group => test.apply(read, group).ml.length > 0)) evidence.matchedOptions.add(test.option)
    }
    if (read.mapped) extendExtent(evidence.extents, read.contig as string, read)
  }

  /** The warnings about all the molecules that were added. */
  warnings(): string[] {
    if (this.evidence.molecules === 0) return []
    const removingAll = this.evidence.hasCalls ? this.unmatchedTests() : []
    const warnings = [
      this.codeWarning() ?? this.strandWarning(),
      ...removingAll.map(
        ({ option, isRegion }) => `${option} left no call.${isRegion ? ` ${this.describeExtents()}` : ''}`,
      ),
      this.qualityWarning(),
    ]
    return warnings.filter(warning => warning !== undefined)
  }

  private unmatchedTests(): CallTest[] {
    return this.filters.tests.filter(test => !this.evidence.matchedOptions.has(test.option))
  }

  private describeGroups(): string {
    if (this.evidence.kinds.size === 0) return 'The reads have no calls at all.'
    return `The reads have ${[...this.evidence.kinds.keys()].sort().join(', ')}.`
  }

  private describeExtents(): string {
    const places = Array.from(this.evidence.extents, ([contig, { start, end }]) => `${contig}:${start}-${end}`)
    if (places.length === 0) return 'The reads with calls are all unmapped.'
    const more = places.length > MAX_LISTED_CONTIGS ? ' and more' : ''
    return `The reads with calls lie in ${places.slice(0, MAX_LISTED_CONTIGS).join(', ')}${more}.`
  }

  private codeWarning(): string | undefined {
    const { code } = this.filters
    const codes = Array.from(this.evidence.kinds.values(), kind => kind.code)
    if (code === undefined || codes.includes(code)) return undefined
    const synonym = codes.find(present => preferredCode(present) === preferredCode(code))
    const advice = synonym === undefined ? '' : ` Spell the code as the file does: ${synonym}.`
    return `no read has the code ${code}, which ${optionName('code', '--tag')} names. ${this.describeGroups()}${advice}`
  }

  private strandWarning(): string | undefined {
    const { code, strand } = this.filters
    const kinds = [...this.evidence.kinds.values()].filter(kind => code === undefined || kind.code === code)
    if (strand === undefined || kinds.some(kind => kind.strand === strand)) return undefined
    const calls = code === undefined ? 'calls' : `calls of ${code}`
    const side = strand === '+' ? 'the basecalled strand (+)' : 'the complement of the basecalled strand (-)'
    return `no read has ${calls} on ${side}, which ${optionName('strand', '--mod-strand')} names. ${this.describeGroups()}`
  }

  private qualityWarning(): string | undefined {
    if (this.evidence.withoutQualities === 0) return undefined
    const option = optionName('minBaseQuality', '--base-qual-filter-mod')
    return `${option} dropped every call of ${countWithNoun(this.evidence.withoutQualities, 'read')} without base qualities.`
  }
}
