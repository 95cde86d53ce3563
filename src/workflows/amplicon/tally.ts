import { isPrimary, PAIRED, READ2 } from '../../io/bam/flags.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches, ReadStream } from '../../io/bam/stream.ts'
import { AMPLICON_TAG } from '../../ops/amplicons/amplicons.ts'
import { type Amplicon, insertOf } from '../../ops/amplicons/scheme.ts'
import { mapFragments } from '../../ops/reads/fragments.ts'
import { BaseCounts } from '../../ops/variants/counts.ts'
import type { AmpliconCoverage, AmpliconFindings } from './options.ts'
import type { LoadedTarget } from './target.ts'

/** Follows a sample's reads through the steps. */
export class Tally {
  readonly reads: AmpliconFindings['reads'] = { given: 0, screened: 0, complete: 0, kept: 0, aligned: 0 }
  readonly amplicons: Map<string, { amplicon: Amplicon; coverage: AmpliconCoverage }>
  readonly bases: BaseCounts
  withoutMate = 0
  hasCalls = false

  constructor({ segments, amplicons = [] }: LoadedTarget) {
    this.bases = new BaseCounts(segments.map(({ bases }) => bases))
    this.amplicons = new Map(
      amplicons.map(amplicon => [
        amplicon.name,
        { amplicon, coverage: { name: amplicon.name, complete: 0, kept: 0, aligned: 0, meanDepth: 0 } },
      ]),
    )
  }

  counting(step: 'given' | 'screened' | 'complete' | 'kept', reads: ReadStream): ReadStream {
    return mapFragments(reads, fragment => {
      this.reads[step]++
      if (step === 'given') this.withoutMate += Number(fragment.length === 1 && (fragment[0].flag & PAIRED) !== 0)
      else if (step !== 'screened') {
        const own = this.amplicons.get(`${fragment[0].tag(AMPLICON_TAG)}`)
        if (own) own.coverage[step]++
      }
      return fragment
    })
  }

  /** As the aligner writes them: a molecule's records are together, and begin with a primary one. */
  async *aligning(alignments: ReadBatches): ReadBatches {
    const records: Read[] = []
    for await (const batch of alignments) {
      for (const read of batch) {
        if (isPrimary(read) && !(read.flag & READ2)) this.add(records.splice(0))
        records.push(read)
      }
      yield batch
    }
    this.add(records)
  }

  private add(records: readonly Read[]): void {
    const mapped = records.filter(read => read.mapped && isPrimary(read))
    if (mapped.length === 0) return
    this.reads.aligned++
    this.bases.add(records)
    this.hasCalls ||= mapped[0].tag('MM') !== undefined
    const own = this.amplicons.get(`${mapped[0].tag(AMPLICON_TAG)}`)
    if (!own) return
    const [start, end] = insertOf(own.amplicon)
    if (mapped.some(read => read.contig === own.amplicon.contig && read.start < end && read.end > start))
      own.coverage.aligned++
  }
}
