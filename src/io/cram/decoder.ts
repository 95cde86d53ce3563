// What a decoder of containers is. The one here works on the calling thread. A job may use samtools or worker threads
// instead: see src/jobs/cram-decoder.ts.

import { locate } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'
import type { Origin } from '../bam/read.ts'
import { RecordSplitter } from '../bam/records.ts'
import type { ReadBatches } from '../bam/stream.ts'
import type { Container } from './container.ts'
import { type DecodeContext, decodeContainer } from './decode.ts'
import { inContainer } from './errors.ts'
import type { CramReference } from './reference.ts'

/** Reads are given out in batches of about this size, as those of a BAM are. */
const BATCH_BYTES = MB

/** A container whose slices on one contig have been checked against the reference. */
export interface CheckedContainer extends Container {
  /** Whether it has a slice on several contigs. Which those are shows only in decoding, so they are checked then. */
  hasUncheckedContigs: boolean
}

/** One pass over some containers of a file. */
export interface DecodePass extends DecodeContext {
  origin: Origin
  reference: CramReference
  threads: number
  /** The size of the whole file, unless that is a pipe. */
  fileBytes: number | undefined
  /** Whether the pass is for a sample or a small region, and so will not last. */
  isShort: boolean
}

/** Gives all the reads of some containers, in order. If the containers end in an error, that follows their reads. */
export type CramDecoder = (containers: AsyncIterable<CheckedContainer>, pass: DecodePass) => ReadBatches

/** Containers whose error is put off, so that a decoder which reads ahead can first give the reads before the fault. */
export class DeferredErrors<Item> {
  private readonly source: AsyncIterable<Item>
  private failure: { error: unknown } | undefined

  constructor(source: AsyncIterable<Item>) {
    this.source = source
  }

  /** Ends quietly at an error. */
  async *items(): AsyncIterable<Item> {
    try {
      yield* this.source
    } catch (error) {
      this.failure = { error }
    }
  }

  throwIfFailed(): void {
    if (this.failure) throw this.failure.error
  }
}

/** Waits for the BAM records of a container, and gives them as reads. */
export async function* readsOf(container: Container, decoding: Promise<Uint8Array>, origin: Origin): ReadBatches {
  const records = await decoding.catch((error: unknown) => {
    throw inContainer(error, origin.file, container.offset)
  })
  const splitter = new RecordSplitter(origin)
  try {
    for (let offset = 0; offset < records.length; offset += BATCH_BYTES) {
      yield splitter.push(records.subarray(offset, offset + BATCH_BYTES))
    }
  } catch (error) {
    throw locate(error, { file: origin.file, place: splitter.place })
  }
}

export async function* decodeOnThisThread(containers: AsyncIterable<Container>, pass: DecodePass): ReadBatches {
  for await (const container of containers) yield* readsOf(container, decodeContainer(container, pass), pass.origin)
}
