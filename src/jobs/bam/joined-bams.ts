import { HeaderMerger } from '../../io/bam/merge-headers.ts'
import { Read } from '../../io/bam/read.ts'
import { renumbered } from '../../io/bam/renumber.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { Header } from '../../io/genome/header.ts'
import { EVERYTHING } from '../../io/genome/span.ts'
import type { Inputs, JobListener } from '../inputs.ts'

/** One of the joined files. */
interface Member {
  name: string
  /** The id of each of its contigs in the joined header. Undefined if the ids are unchanged. */
  ids: Int32Array | undefined
  /** The number of contigs in the file's header. */
  contigCount: number
  /** The total size of the files before it, for reporting progress. */
  bytesBefore: number
}

/** A job's BAMs under one header, to be read one after the other. */
export class JoinedBams {
  readonly members: Member[] = []
  /** False if one of them is a pipe. */
  rereadable = true
  private readonly merger = new HeaderMerger()
  private readonly inputs: Inputs
  private readonly listener: Partial<JobListener>
  /** NaN if the size of any file is unknown. */
  private totalBytes = 0
  private merged: Header | undefined

  private constructor(inputs: Inputs, listener: Partial<JobListener>) {
    this.inputs = inputs
    this.listener = listener
  }

  /** Reads every header. Only pipes are kept open, because a sequencer writes thousands of files. */
  static async open(inputs: Inputs, listener: Partial<JobListener>): Promise<JoinedBams> {
    const joined = new JoinedBams(inputs, listener)
    for (const name of inputs.names.bams) {
      const { header, name: file, opened } = await inputs.bam(name)
      const ids = joined.merger.add({ file, header })
      joined.members.push({ name, ids, contigCount: header.contigs.length, bytesBefore: joined.totalBytes || 0 })
      joined.totalBytes += opened.source.size ?? Number.NaN
      if (opened.source.access === 'once') joined.rereadable = false
      else await inputs.release(name)
    }
    for (const id of joined.merger.clashes) {
      listener.onNotice?.({
        level: 'warning',
        message: `The files describe the read group ${id} differently. All its reads get the first description.`,
      })
    }
    return joined
  }

  get header(): Header {
    this.merged ??= this.merger.merged()
    return this.merged
  }

  /** The reads of each file in turn, with the contig ids of the joined header. */
  async *batches(members: readonly Member[] = this.members): ReadBatches {
    const { inputs, header } = this
    const totalBytes = this.totalBytes || undefined
    for (const { name, ids, contigCount, bytesBefore } of members) {
      const bam = await inputs.bam(name, true, ({ bytes }) =>
        this.listener.onProgress?.({ bytes: bytesBefore + bytes, totalBytes }),
      )
      const origin = { file: bam.name, header, region: EVERYTHING }
      // A file may have only the first of the contigs, or none. Its reads must still agree with the others on them.
      const lacksContigs = contigCount < header.contigs.length
      const widened = { ...origin, header: new Header(header.contigs, () => bam.header.text) }
      for await (const batch of bam.reads().batches()) {
        if (ids) yield batch.map(read => renumbered(read, ids, origin))
        else if (lacksContigs) yield batch.map(read => new Read(widened, read.bytes, read.view, read.recordAt))
        else yield batch
      }
      await inputs.release(name)
    }
  }
}
