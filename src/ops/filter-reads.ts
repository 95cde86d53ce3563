import type { Read } from '../io/bam/read.ts'
import { ReadStream } from '../io/bam/stream.ts'
import { badOption } from '../io/errors.ts'
import { type KnownOptions, refuseUnknown } from '../io/known-options.ts'
import type { Op } from './pipe.ts'

/** A read is kept if it passes all that are given. Minimums are inclusive. */
export interface ReadFilter {
  minMapq?: number
  /** Bases in SEQ. */
  minSeqLen?: number
  /** Reference bases that the alignment spans. Unmapped reads never pass. */
  minAlignLen?: number
  /** Any test of your own. It may see a read twice, when a threshold is estimated. */
  where?: (read: Read) => boolean
}

const KNOWN: KnownOptions<ReadFilter> = { minMapq: true, minSeqLen: true, minAlignLen: true, where: true }

export function filterReads(filter: ReadFilter): Op<AsyncIterable<Read> | Iterable<Read>, ReadStream> {
  refuseUnknown(filter, KNOWN, 'filterReads')
  const { minMapq = 0, minSeqLen = 0, minAlignLen, where } = filter
  for (const [name, value] of Object.entries({ minMapq, minSeqLen, minAlignLen })) {
    if (value !== undefined && !(value >= 0)) throw badOption(`${name} must be 0 or more, not ${value}`)
  }
  const keep = (read: Read): boolean =>
    read.mapq >= minMapq &&
    read.length >= minSeqLen &&
    (minAlignLen === undefined || (read.mapped && read.reach - read.start >= minAlignLen)) &&
    (!where || where(read))
  return reads => ReadStream.from(reads).filter(keep)
}
