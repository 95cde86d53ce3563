import { BamFile, type Progress } from '../io/bam/file.ts'
import { INDEX_NAMES } from '../io/bam/indexed.ts'
import { type BedInterval, readBedWith } from '../io/bed.ts'
import { hasCode } from '../io/errors.ts'
import { FastaFile, HOLDS_READS } from '../io/fasta/file.ts'
import type { Layouts } from '../io/fasta/layout.ts'
import { leanFetch } from '../io/node/http.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { isUrl, originOf } from '../io/source/http/address.ts'
import type { HttpOptions } from '../io/source/http/request.ts'
import type { InputOptions, Notice } from '../io/source/options.ts'

/** The paths or URLs that a job reads, and how. It is plain data, so a worker can be handed it. */
export interface InputNames {
  bam: string
  index?: string
  reference?: string
  includeBed?: string
  threads: number
  allowTruncated?: boolean
  http?: Omit<HttpOptions, 'fetch'>
}

export interface JobListener {
  onProgress(progress: Progress): void
  onNotice(notice: Notice): void
}

/** Opens a job's inputs as they are asked for, and closes them together. */
export class Inputs {
  private readonly names: InputNames
  private readonly listener: Partial<JobListener>
  private readonly opened: { close(): Promise<void> }[] = []

  constructor(names: InputNames, listener: Partial<JobListener> = {}) {
    this.names = names
    this.listener = listener
  }

  /** Every file that may be read, so that no output replaces one. */
  get paths(): string[] {
    const { bam, index, reference, includeBed } = this.names
    const indexes = [
      ...INDEX_NAMES.map(rename => rename(bam)),
      ...(reference ? [`${reference}.fai`, `${reference}.gzi`] : []),
    ]
    return [bam, index, reference, includeBed, ...indexes].filter(path => path !== undefined)
  }

  /** `readsAll` says that it will be read once, from start to end. */
  async bam(readsAll = false): Promise<BamFile> {
    const { bam, index, threads, allowTruncated } = this.names
    const { onProgress } = this.listener
    const options = {
      ...this.optionsFor(isUrl(bam) ? bam : (index ?? bam)),
      index,
      threads,
      allowTruncated,
      onProgress,
      readsAll,
    }
    try {
      return this.keep(await BamFile.open(nodeRuntime, bam, options))
    } catch (error) {
      // modkit's order is `reads.bam out.bed`: then the fault to name is in the first argument.
      if (hasCode(error, 'not-found', 'wrong-format', 'empty')) await this.refuseReadsAsReference()
      throw error
    }
  }

  async reference(layouts?: Layouts): Promise<FastaFile | undefined> {
    const { reference } = this.names
    if (reference === undefined) return undefined
    return this.keep(await FastaFile.open(nodeRuntime, reference, { ...this.optionsFor(reference), layouts }))
  }

  async includeBed(): Promise<BedInterval[] | undefined> {
    const { includeBed } = this.names
    return includeBed === undefined ? undefined : readBedWith(nodeRuntime, includeBed, this.optionsFor(includeBed))
  }

  async close(): Promise<void> {
    await Promise.all(this.opened.map(file => file.close()))
  }

  private async refuseReadsAsReference(): Promise<void> {
    // With a layout given, opening looks only at the first bytes.
    await this.reference(new Map()).catch((error: unknown) => {
      if (hasCode(error, 'wrong-format') && error.problem === HOLDS_READS) throw error
    })
  }

  private keep<File extends { close(): Promise<void> }>(file: File): File {
    this.opened.push(file)
    return file
  }

  /** A token for a private BAM must not go to the server of a public reference. */
  private optionsFor(name: string): InputOptions {
    const { bam, http } = this.names
    const isElsewhere = isWeb(bam) && isWeb(name) && originOf(name) !== originOf(bam)
    return { ...http, fetch: leanFetch, ...(isElsewhere && { headers: undefined }), onNotice: this.listener.onNotice }
  }
}

const isWeb = (name: string): boolean => isUrl(name) && !name.startsWith('file:')
