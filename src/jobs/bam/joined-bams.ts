import { HeaderMerger } from '../../io/bam/merge-headers.ts'
import { Read } from '../../io/bam/read.ts'
import { renumbered } from '../../io/bam/renumber.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import { Header } from '../../io/genome/header.ts'
import { EVERYTHING } from '../../io/genome/span.ts'
import type { Inputs, JobListener } from '../inputs.ts'

interface Member {
  name: string
  /** Its contigs' numbers in the joined header, unless they are the same. */
  ids: Int32Array | undefined
  /** In its own header. */
  contigCount: number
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
  private totalBytes = 0
  private merged: Header | undefined

  private constructor(inputs: Inputs, listener: Partial<JobListener>) {
    this.inputs = inputs
    this.listener = listener
  }

  /** Reads every header, keeping open only what cannot be opened again: a sequencer leaves thousands of files. */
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
