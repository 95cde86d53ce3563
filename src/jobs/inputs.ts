import { badOption, hasCode, locate, withRemedy } from '../core/errors.ts'
import type { Notice } from '../core/notices.ts'
import { BamFile, type Progress } from '../io/bam/file.ts'
import { CRAM_INDEX_NAMES, INDEX_NAMES } from '../io/bam/indexed.ts'
import { holdsReads } from '../io/bam/recognise.ts'
import type { ReadBatches } from '../io/bam/stream.ts'
import { type BedInterval, readBedWith } from '../io/bed.ts'
import type { CheckedContainer, DecodePass } from '../io/cram/decoder.ts'
import { FastaFile } from '../io/fasta/file.ts'
import type { Layouts } from '../io/fasta/layout.ts'
import { expandFolders, filesUnder, hasExtension, isFolder } from '../io/node/folders.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { readIdList } from '../io/read-lists.ts'
import { isRemoteUrl, originOf } from '../io/source/http/address.ts'
import type { HttpOptions } from '../io/source/http/request.ts'
import { closingOnError, openSource } from '../io/source/open.ts'
import type { InputOptions } from '../io/source/options.ts'
import type { PeekableSource } from '../io/source/peekable.ts'
import { contentHead } from '../io/text/encoding.ts'
import { type ReadFilter, randomSeed } from '../ops/reads/filter.ts'
import type { CramDecoding, OpenedReference } from './cram-decoder.ts'
import type { CramOptions } from './cram-options.ts'

/** The paths or URLs that a job reads, and how. It is plain data, so a worker can be handed it. */
export interface InputNames extends CramOptions {
  /**
   * The main inputs: reads, or bedMethyl files for a job that takes those. A folder among them stands for the BAMs in
   * it, or for its CRAMs if it has no BAM.
   */
  bams: readonly string[]
  /** An argument before those, whose content says whether it is the reference or one more of them. */
  referenceOrBam?: string
  index?: string
  reference?: string
  includeBed?: string
  excludeBed?: string
  readIdList?: string
  /** Any other, which the job opens by `source`. */
  others?: readonly (string | undefined)[]
  threads: number
  /** From 0 to 9, for outputs whose names end in .gz. */
  gzipLevel?: number
  allowTruncated?: boolean
  http?: Omit<HttpOptions, 'fetch'>
}

/** Whether a reference was named, as far as can be told before any file is opened. */
export const namesReference = ({ reference, referenceOrBam }: InputNames): boolean =>
  (reference ?? referenceOrBam) !== undefined

export interface JobListener {
  onProgress(progress: Progress): void
  onNotice(notice: Notice): void
}

/** Each open BAM inflates megabytes ahead, which is too much memory for more than a few at once. */
const MAX_INFLATING_AHEAD = 8

/** Opens a job's inputs as they are asked for, and closes them together. */
export class Inputs {
  /** With folders expanded, and `referenceOrBam` settled. */
  names: InputNames
  private readonly listener: Partial<JobListener>
  private readonly sources = new Map<string, PeekableSource>()
  /** By name. A FASTA without an index takes a scan to open, and one from a pipe can be opened only once. */
  private readonly fastas = new Map<string, Promise<FastaFile>>()
  private cramDecoding: Promise<CramDecoding> | undefined

  private constructor(names: InputNames, listener: Partial<JobListener>) {
    this.names = names
    this.listener = listener
  }

  static async open(names: InputNames, listener: Partial<JobListener> = {}): Promise<Inputs> {
    const { referenceOrBam: first, ...rest } = names
    const inputs = new Inputs(rest, listener)
    if (inputs.paths.concat(first ?? []).filter(path => path === '-').length > 1)
      throw badOption('only one input can come from stdin')
    return closingOnError(inputs, async () => {
      const isBam = first !== undefined && (isFolder(first) || (await inputs.holdsReads(first)))
      const given = isBam ? [first, ...names.bams] : names.bams
      const bams = expandFolders(given, 'bam')
      for (const folder of given.filter(isFolder)) inputs.warnOfSkippedCrams(folder, bams)
      if (bams.length > 1 && names.index !== undefined) throw badOption('--index is for a single BAM')
      inputs.names = { ...rest, bams, reference: isBam ? undefined : (first ?? names.reference) }
      return inputs
    })
  }

  /** Every file that may be read, so that no output replaces one. */
  get paths(): string[] {
    const { bams, index, reference, includeBed, excludeBed, readIdList, others = [] } = this.names
    const fastas = [...new Set([reference, this.names.cramReference])].filter(name => name !== undefined)
    const indexes = [
      ...bams.flatMap(bam => [...INDEX_NAMES, ...CRAM_INDEX_NAMES].map(rename => rename(bam))),
      ...fastas.flatMap(fasta => [`${fasta}.fai`, `${fasta}.gzi`]),
    ]
    return [...bams, index, ...fastas, includeBed, excludeBed, readIdList, ...others, ...indexes].filter(
      path => path !== undefined,
    )
  }

  /** Opened once, however often it is asked for, since it may be a pipe. */
  async source(name: string, readsAll = false): Promise<PeekableSource> {
    const source =
      this.sources.get(name) ?? (await openSource(name, nodeRuntime, { ...(await this.optionsFor(name)), readsAll }))
    this.sources.set(name, source)
    return source
  }

  async holdsReads(name: string): Promise<boolean> {
    const source = await this.source(name)
    return holdsReads(
      await contentHead(source, nodeRuntime).catch(error => Promise.reject(locate(error, { file: source.name }))),
    )
  }

  /** `readsAll` says that it will be read once, from start to end. */
  async bam(
    name: string,
    readsAll = false,
    onProgress = this.listener.onProgress,
    threads = this.names.threads,
  ): Promise<BamFile> {
    const { index, allowTruncated } = this.names
    return BamFile.open(nodeRuntime, await this.source(name, readsAll), {
      ...(await this.optionsFor(isRemoteUrl(name) ? name : (index ?? name))),
      index,
      threads,
      allowTruncated,
      onProgress,
      cram: {
        openReference: async () => (await this.cramReference())?.fasta,
        decode: (containers, pass) => this.decodeCram(containers, pass),
      },
    })
  }

  /** All of them, open at once. Their progress is reported as one. */
  async bams(readsAll: boolean): Promise<BamFile[]> {
    const { bams: names, threads } = this.names
    const progress = new Map<string, Progress>()
    const sumOf = (key: 'bytes' | 'totalBytes'): number =>
      [...progress.values()].reduce((sum, each) => sum + (each[key] ?? Number.NaN), 0)
    const bams: BamFile[] = []
    for (const name of names) {
      const onProgress = (own: Progress): void => {
        if (!own.sampling) progress.set(name, own)
        this.listener.onProgress?.({ ...own, bytes: sumOf('bytes'), totalBytes: sumOf('totalBytes') || undefined })
      }
      const opening = this.bam(name, readsAll, onProgress, names.length > MAX_INFLATING_AHEAD ? 1 : threads)
      bams.push(
        await opening.catch(error =>
          Promise.reject(bams.length === 1 && names.length === 2 ? maybeOutput(error) : error),
        ),
      )
    }
    // Merged reads follow the first header, which must therefore have the contigs of all the others.
    return bams.sort((a, b) => b.header.contigs.length - a.header.contigs.length)
  }

  async reference(layouts?: Layouts): Promise<FastaFile | undefined> {
    const { reference } = this.names
    return reference === undefined ? undefined : this.fasta(reference, layouts)
  }

  /** The FASTA that any CRAM among the reads is decoded with. */
  get cramReferenceName(): string | undefined {
    return this.names.cramReference ?? this.names.reference
  }

  async cramReference(): Promise<OpenedReference | undefined> {
    const name = this.cramReferenceName
    return name === undefined ? undefined : { fasta: await this.fasta(name), source: await this.source(name) }
  }

  async bed(name: string | undefined): Promise<BedInterval[] | undefined> {
    return name === undefined ? undefined : readBedWith(nodeRuntime, name, await this.optionsFor(name))
  }

  /** The filter with its list of names, and with a seed, so that every thread draws the same sample. */
  async readFilter(filter: ReadFilter): Promise<ReadFilter> {
    const { readIdList: list } = this.names
    const readIds = list === undefined ? filter.readIds : await readIdList(await this.source(list, true), nodeRuntime)
    if (filter.sampleFraction === undefined || filter.sampleSeed !== undefined) return { ...filter, readIds }
    const sampleSeed = randomSeed()
    this.listener.onNotice?.({ level: 'info', message: `--sample-seed ${sampleSeed} repeats this sample.` })
    return { ...filter, readIds, sampleSeed }
  }

  /** Closes one input that can be opened again later. */
  async release(name: string): Promise<void> {
    await this.sources.get(name)?.close()
    this.sources.delete(name)
  }

  async close(): Promise<void> {
    await Promise.all([...this.sources.values()].map(source => source.close()))
    await (await this.cramDecoding)?.close()
  }

  private fasta(name: string, layouts?: Layouts): Promise<FastaFile> {
    const open = async (): Promise<FastaFile> =>
      FastaFile.open(nodeRuntime, await this.source(name), { ...(await this.optionsFor(name)), layouts })
    const fasta = this.fastas.get(name) ?? open()
    this.fastas.set(name, fasta)
    return fasta
  }

  private async *decodeCram(containers: AsyncIterable<CheckedContainer>, pass: DecodePass): ReadBatches {
    const { cramDecoder: decoder, threads } = this.names
    const options = { decoder, threads, openReference: () => this.cramReference(), onNotice: this.listener.onNotice }
    this.cramDecoding ??= import('./cram-decoder.ts').then(({ CramDecoding }) => new CramDecoding(options))
    yield* (await this.cramDecoding).decode(containers, pass)
  }

  private warnOfSkippedCrams(folder: string, used: readonly string[]): void {
    const [cram] = filesUnder(folder, hasExtension('cram'))
    if (cram === undefined || used.includes(cram)) return
    const message = `${folder} has BAMs, so its CRAMs, such as ${cram}, are left out. To read them too, name them.`
    this.listener.onNotice?.({ level: 'warning', message })
  }

  /** A token for a private BAM must not go to the server of a public reference. */
  private async optionsFor(name: string): Promise<InputOptions> {
    const { bams, http } = this.names
    const urls = bams.filter(isRemoteUrl)
    const isElsewhere = urls.length > 0 && isRemoteUrl(name) && !(await isBesideAny(name, urls))
    return {
      ...http,
      usesEnvironment: true,
      ...(isElsewhere && { headers: undefined }),
      onNotice: this.listener.onNotice,
    }
  }
}

/** Whether a URL names the same server or bucket as one of some others, and no endpoint leads the two apart. */
async function isBesideAny(url: string, others: readonly string[]): Promise<boolean> {
  if (others.includes(url)) return true
  const { originIn } = await import('../io/node/network/open-url.ts')
  const origin = await originIn(process.env, url, nodeRuntime)
  for (const other of others.filter(each => originOf(each) === originOf(url))) {
    if ((await originIn(process.env, other, nodeRuntime)) === origin) return true
  }
  return false
}

/** modkit's order is `reads.bam out.bed`. */
function maybeOutput(error: unknown): unknown {
  if (!hasCode(error, 'not-found', 'wrong-format', 'empty')) return error
  return withRemedy(error, `${error.remedy} If it is meant as the output, name it with -o.`)
}
