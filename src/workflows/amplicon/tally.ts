import { countWithNoun, withCommas } from '../../core/numbers.ts'
import { optionName } from '../../core/option-spelling.ts'
import { tagsOf, withTags } from '../../io/bam/edit.ts'
import { isPrimary, PAIRED } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadStream } from '../../io/bam/stream.ts'
import { AMPLICON_TAG } from '../../ops/amplicons/amplicons.ts'
import type { Amplicon } from '../../ops/amplicons/geometry.ts'
import type { Placed } from '../../ops/amplicons/placement.ts'
import { mapFragments } from '../../ops/reads/fragments.ts'
import { BaseCounts } from '../../ops/variants/counts.ts'
import type { AmpliconCoverage, AmpliconFindings } from './options.ts'
import type { LoadedTarget } from './target.ts'

/** Fewer reads with one primer than this say nothing of how the library was made. */
const MIN_PARTIAL_READS = 5

function withoutAmpliconTag(read: Read): Read {
  const tags = tagsOf(read)
  tags.delete(AMPLICON_TAG)
  return withTags(read, tags)
}

/** Counts a sample's reads at each step of the workflow, and its bases at each position. */
export class Tally {
  readonly reads: AmpliconFindings['reads'] = { given: 0, screened: 0, complete: 0, kept: 0, aligned: 0 }
  readonly amplicons: Map<string, { amplicon: Amplicon; coverage: AmpliconCoverage }>
  readonly bases: BaseCounts
  /** Reads that have a primer, but not its partner. */
  partial = 0
  /** Whether any aligned read has modification calls. */
  hasCalls = false
  private withoutMate = 0
  private readonly doubts = { outscored: 0, elsewhere: 0 }
  private readonly hasFragments: boolean

  constructor({ segments, amplicons = [] }: Pick<LoadedTarget, 'segments' | 'amplicons'>, hasFragments = false) {
    this.hasFragments = hasFragments
    this.bases = new BaseCounts(segments.map(({ bases }) => bases))
    this.amplicons = new Map(
      amplicons.map(amplicon => [
        amplicon.name,
        { amplicon, coverage: { name: amplicon.name, complete: 0, kept: 0, aligned: 0, meanDepth: 0 } },
      ]),
    )
  }

  /** Passes reads through, counting them for `step`. */
  counting(step: 'given' | 'screened' | 'complete' | 'kept', reads: ReadStream): ReadStream {
    return mapFragments(reads, fragment => {
      this.reads[step]++
      const isLoneMate = fragment.length === 1 && (fragment[0].flag & PAIRED) !== 0
      if (step === 'given' && isLoneMate) this.withoutMate++
      if (step === 'complete' || step === 'kept') {
        const coverage = this.coverageOf(fragment[0].tag(AMPLICON_TAG))
        if (coverage) coverage[step]++
      }
      return fragment
    })
  }

  /** Counts one molecule. `tagged` is the amplicon that it had before it was aligned. */
  add({ amplicon, records, doubt }: Placed, tagged: unknown): void {
    if (doubt) this.doubts[doubt]++
    const primary = records.find(read => read.mapped && isPrimary(read))
    if (!primary) return
    this.reads.aligned++
    // To the variant caller, the tag says that a read ends at its amplicon's primers.
    this.bases.add(this.hasFragments ? records.map(withoutAmpliconTag) : records)
    this.hasCalls ||= primary.tag('MM') !== undefined
    const taggedCoverage = this.coverageOf(tagged)
    const placedCoverage = this.coverageOf(amplicon?.name)
    if (!taggedCoverage || !placedCoverage) return
    placedCoverage.aligned++
    // The alignment may have moved the read to another amplicon, and its earlier counts move with it.
    for (const step of ['complete', 'kept'] as const) {
      taggedCoverage[step]--
      placedCoverage[step]++
    }
  }

  /** Present if the reads look like those of a fragmented library. */
  get fragmentAdvice(): string | undefined {
    if (this.partial < MIN_PARTIAL_READS || this.partial <= this.reads.complete) return undefined
    return `If the library was fragmented, as by a rapid kit or tagmentation, use ${optionName('keepFragments')}`
  }

  get warnings(): string[] {
    const { withoutMate, fragmentAdvice, doubts } = this
    const warnings: string[] = []
    if (withoutMate > 0) warnings.push(`${countWithNoun(withoutMate, 'read')} had no mate, and stood alone.`)
    if (fragmentAdvice) {
      warnings.push(
        `${countWithNoun(this.partial, 'read')} had only one primer of an amplicon and were left out, while ${withCommas(this.reads.complete)} had both. ${fragmentAdvice}.`,
      )
    }
    if (doubts.elsewhere > 0) {
      warnings.push(
        `${countWithNoun(doubts.elsewhere, 'read')} aligned only away from the amplicon, and did not count.`,
      )
    }
    if (doubts.outscored > 0) {
      warnings.push(
        `${countWithNoun(doubts.outscored, 'read')} counted at the amplicon, but aligned slightly better elsewhere. If its primers amplify both places, variants there may be differences between the two.`,
      )
    }
    return warnings
  }

  private coverageOf(name: unknown): AmpliconCoverage | undefined {
    return this.amplicons.get(`${name}`)?.coverage
  }
}
