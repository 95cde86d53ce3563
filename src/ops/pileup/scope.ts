import { ModstreamError } from '../../core/errors.ts'
import type { Origin, Read } from '../../io/bam/read.ts'
import { intersect, type Span, shardOf } from '../../io/genome/span.ts'
import { KEEP_TAGS } from '../calling/report.ts'
import { Scope } from '../calling/scope.ts'
import type { SkipReason } from '../reads/counts.ts'
import type { Settings } from './options.ts'

/** The error for a file of unaligned reads. `evidence` says how that is known. */
export function notAligned(file: string, evidence: string): ModstreamError {
  return new ModstreamError('unaligned', `the reads are not aligned (${evidence})`, {
    file,
    remedy: `Align them, keeping their tags (${KEEP_TAGS}), and sort them.`,
  })
}

/**
 * Decides which reads and positions a pileup counts. Unlike a plain `Scope`, it has a shard, and rejects unaligned
 * files.
 */
export class PileupScope extends Scope<Settings> {
  /** The region, cut down to the shard. */
  readonly window: Span

  constructor(origin: Origin, settings: Settings) {
    super(origin, settings)
    const { shard } = settings.options
    const { region, header } = origin
    this.window = shard ? intersect(region, shardOf(region, header.contigs, shard.index, shard.count)) : region
  }

  /**
   * Throws if the header has no contigs. Call it only after trying to read a record, because SAM that has lost its
   * header has no contigs either, and gets a more specific error then.
   */
  checkAligned(): void {
    if (this.origin.header.contigs.length === 0) throw notAligned(this.origin.file, 'the header has no contigs')
  }

  override skipReason(read: Read, unaligned: boolean, allowNonPrimary?: boolean): SkipReason | undefined {
    this.checkAligned()
    return super.skipReason(read, unaligned, allowNonPrimary)
  }
}
