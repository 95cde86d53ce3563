// Samples the reads for a threshold on all threads. The sample is exactly the one that a single thread takes.

import { ReadCursor } from '../io/bam/read-cursor.ts'
import type { FileRanges, ReadBatches } from '../io/bam/stream.ts'
import { Estimator, type SampleData } from '../ops/calling/estimate.ts'
import { type CallingSettings, callingSettings } from '../ops/calling/options.ts'
import { findThresholds } from '../ops/calling/passes.ts'
import type { FoundThresholds } from '../ops/calling/report.ts'
import { fillQuota, type OpenSlice, quotaOf, type Sampler } from '../ops/calling/sample.ts'
import { Scope } from '../ops/calling/scope.ts'
import { forEachChunk, type ParallelJob, withoutOutput } from './parallel/parallel-job.ts'
import type { ParallelReads } from './parallel/parallel-reads.ts'
import { plainOptions } from './plain-options.ts'

/** Fewer records than this are not worth the trip to a worker. */
const MIN_RECORDS_FOR_WORKERS = 256

interface SampleSetup {
  options: Parameters<typeof callingSettings>[0]
  unaligned: boolean
  strict: boolean | undefined
}

/** Which part of a slice to sample: skip so many records, and then take so many reads with calls. */
interface Portion {
  skip: number
  quota: number
}

interface SampledPiece {
  samples: SampleData[]
  /** How many records of the piece have been offered or skipped. */
  position: number
  isAtEnd: boolean
}

/** Samples a portion of each piece, or all of it if the piece's argument gives none. */
export const SAMPLE_READS: ParallelJob<SampleSetup, SampledPiece> = {
  name: 'sample',
  prepare({ options, unaligned, strict }, { origin }) {
    const estimator = new Estimator(new Scope(origin, callingSettings(options, unaligned)), strict)
    return withoutOutput(async piece => {
      const { skip, quota } = (piece.argument as Portion | undefined) ?? { skip: 0, quota: Infinity }
      const cursor = new ReadCursor(piece.reads)
      await cursor.skip(skip)
      await fillQuota(cursor, estimator, quota)
      const isAtEnd = await cursor.isAtEnd()
      await cursor.close()
      return { samples: [estimator.takeData()], position: cursor.position, isAtEnd }
    })
  },
  join: (earlier, later) => ({ ...later, samples: [...earlier.samples, ...later.samples] }),
}

/** How far one slice has been sampled in a round. */
interface SliceProgress extends OpenSlice {
  ranges: FileRanges
  /** Undefined until the slice has been opened. */
  used: number | undefined
  isAtEnd: boolean
}

/** What each slice still owes, if those that have not ended all fill their quotas. */
function portionsDue(slices: readonly SliceProgress[], roomAtStart: number): Map<SliceProgress, Portion> {
  const due = new Map<SliceProgress, Portion>()
  let room = roomAtStart
  for (const [i, slice] of slices.entries()) {
    const quota = quotaOf(room, slices.length - i)
    const { used, skip, isAtEnd } = slice
    room -= isAtEnd ? (used ?? 0) : quota
    if (!isAtEnd && (used === undefined || used < quota)) due.set(slice, { skip, quota: quota - (used ?? 0) })
  }
  return due
}

/** Fills an estimator through the workers. */
export class ParallelSampler implements Sampler {
  private readonly reads: ParallelReads
  private readonly estimator: Estimator
  private readonly setup: SampleSetup

  constructor(reads: ParallelReads, estimator: Estimator, settings: CallingSettings, strict?: boolean) {
    this.reads = reads
    this.estimator = estimator
    this.setup = { options: plainOptions(settings.callingOptions), unaligned: settings.unaligned, strict }
  }

  get room(): number {
    return this.estimator.room
  }

  async offer(batches: ReadBatches, count: number): Promise<number> {
    if (count < MIN_RECORDS_FOR_WORKERS) return this.estimator.offer(batches)
    const output = this.reads.run(SAMPLE_READS, this.setup, { reads: batches })
    return this.add(await forEachChunk(output, () => {}))
  }

  /**
   * A slice's quota depends on what the slices before it gave. All are first sampled as if each filled its quota. One that
   * ends short can only raise the quotas of the later ones, which are then topped up, until nothing is due.
   */
  async sampleRoundInParallel(open: readonly OpenSlice[]): Promise<OpenSlice[] | undefined> {
    const slices: SliceProgress[] = []
    for (const { slice, skip } of open) {
      // A single slice is better cut into pieces as it streams by.
      if (!slice.ranges || open.length === 1) return undefined
      slices.push({ slice, skip, ranges: slice.ranges, used: undefined, isAtEnd: false })
    }
    const { room } = this
    for (let due = portionsDue(slices, room); due.size > 0; due = portionsDue(slices, room)) {
      const parts = Array.from(due, ([{ ranges }, portion]) => ({ ranges, argument: portion }))
      const results = await this.reads.runRanges(SAMPLE_READS, this.setup, parts)
      for (const [i, slice] of [...due.keys()].entries()) {
        slice.used = (slice.used ?? 0) + this.add(results[i])
        slice.skip = results[i].position
        slice.isAtEnd = results[i].isAtEnd
      }
    }
    return slices.filter(slice => !slice.isAtEnd)
  }

  /** Returns how many reads with calls the piece had. */
  private add({ samples }: SampledPiece): number {
    for (const sample of samples) this.estimator.addData(sample)
    return samples.reduce((sum, sample) => sum + sample.reads, 0)
  }
}

/** The thresholds that were given, or else those of a sample, taken on all threads if the input is large. */
export async function findThresholdsInParallel(reads: ParallelReads, scope: Scope): Promise<FoundThresholds> {
  const isEstimated = scope.settings.baseThresholds === undefined
  if (!isEstimated || !(await reads.usesWorkers(scope.origin.region, scope.intervalsOn))) {
    return findThresholds(reads.passes, scope)
  }
  return findThresholds(reads.passes, scope, estimator => new ParallelSampler(reads, estimator, scope.settings))
}
