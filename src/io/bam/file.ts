// This folder reads and writes BAM. Start here: `BamFile` is what `openBam` returns. It gets reads either by a scan
// of the whole file (scan.ts) or through the index (load-index.ts, ranges.ts). records.ts splits the decompressed
// bytes into records, read.ts gives each record its fields, and stream.ts is the stream of reads that ops take.
// A CRAM is read by ../cram, which gives the same records.

import { locate } from '../../core/errors.ts'
import { INSPECT, labelled, shortList } from '../../core/inspect.ts'
import { checkOptionNames } from '../../core/schema.ts'
import type { VirtualRange } from '../bgzf/range.ts'
import type { CramFile } from '../cram/file.ts'
import type { Header } from '../genome/header.ts'
import { type Region, regionLookup, resolveRegion } from '../genome/region.ts'
import { EVERYTHING, isEverything, type Span, widen } from '../genome/span.ts'
import type { Runtime } from '../runtime.ts'
import { closingOnError, type Input, openSource } from '../source/open.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { type GmodBamFile, gmodInput, isGmodBamFile, renameContigs } from './gmod-file.ts'
import type { IndexedBam } from './indexed.ts'
import { loadIndex } from './load-index.ts'
import { type Opened, readFileStart } from './opened.ts'
import { type BamOptions, checkBamOptions, type Progress } from './options.ts'
import { type Bookmark, type ReadRangesOptions, readRanges, sliceRanges, spanToRead } from './ranges.ts'
import type { Origin } from './read.ts'
import { scanReads } from './scan.ts'
import { type ReadBatches, type ReadHints, ReadStream, type Slice } from './stream.ts'
import { TruncationCheck } from './truncation.ts'

export type { BamOptions, Progress }

/** Why a file is being read: for the result, or to sample reads for a threshold. */
type Pass = 'main' | 'sampling'

/** An open BAM, CRAM or SAM file, as `openBam` returns it. */
export class BamFile implements AsyncDisposable {
  /** The file's path or URL, without any query or password. */
  readonly name: string
  /** The file's contigs and header lines. */
  readonly header: Header
  /** @internal */ readonly opened: Opened
  private readonly runtime: Runtime
  private readonly options: BamOptions
  private readonly threads: number
  private readonly truncation: TruncationCheck
  /** Does all the reading, if the file is a CRAM. */
  private cram: CramFile | undefined
  private loadedIndex: Promise<IndexedBam | undefined> | undefined
  private hasReportedMissingIndex = false

  private constructor(opened: Opened, runtime: Runtime, options: BamOptions) {
    this.name = opened.source.name
    this.header = opened.header
    this.opened = opened
    this.runtime = runtime
    this.options = options
    this.threads = options.threads ?? runtime.cores()
    this.truncation = new TruncationCheck(opened, options)
  }

  /** @internal Opens an input and reads its header. */
  static async open(
    runtime: Runtime,
    input: Input | PeekableSource | GmodBamFile,
    options: BamOptions = {},
  ): Promise<BamFile> {
    checkBamOptions(options)
    if (!isGmodBamFile(input)) return BamFile.openInput(runtime, input, options)
    const gmod = gmodInput(input, options)
    return BamFile.openInput(runtime, gmod.input, gmod.options, header => renameContigs(header, input))
  }

  private static async openInput(
    runtime: Runtime,
    input: Input | PeekableSource,
    options: BamOptions,
    changeHeader = (header: Header): Header => header,
  ): Promise<BamFile> {
    const source = await openSource(input, runtime, options)
    return closingOnError(source, async () => {
      try {
        const opened = await readFileStart(source, runtime)
        const file = new BamFile({ ...opened, header: changeHeader(opened.header) }, runtime, options)
        if (opened.format === 'cram') {
          const { CramFile } = await import('../cram/file.ts')
          file.cram = new CramFile(file.opened, runtime, options, file.truncation)
        }
        // Truncation is better found now than after an hour's work. For a URL that would cost a request, so there it
        // is found when the index is checked or the end is reached.
        if (!source.remote) await (file.cram ?? file.truncation).isComplete()
        return file
      } catch (error) {
        throw locate(error, { file: source.name })
      }
    })
  }

  /**
   * Every record in file order, or only those that overlap a region. A region is read through the index if there
   * is one, and otherwise by scanning the file.
   *
   * @example
   * for await (const read of bam.reads({ region: 'chr1:1000-2000' })) console.log(read.name, read.start)
   */
  reads(options: { region?: Region } = {}): ReadStream {
    checkOptionNames(options, { region: true }, 'reads')
    const origin: Origin = { file: this.name, header: this.header, region: this.regionSpan(options.region) }
    if (this.cram) return new ReadStream(this.cram.readSource(origin))
    return new ReadStream({
      origin,
      rereadable: this.opened.source.access !== 'once',
      remote: this.remote,
      fetch: hints => this.fetch(origin, hints),
      head: () => this.scan({ ...origin, region: EVERYTHING }, {}, 'sampling'),
      slices: (hints, sampleSize) => this.slices(origin, hints, sampleSize),
    })
  }

  /** A region's contig, start and end in this file, with the end kept inside the contig. Throws if it is invalid. */
  resolveRegion(region: Region): { contig: string; start: number; end: number } {
    const { contig, start, end } = regionLookup(region)({ file: this.name, header: this.header })
    return { contig: this.header.contigs[contig].name, start, end }
  }

  /** Closes the file. `await using` does this by itself. */
  close(): Promise<void> {
    return this.opened.source.close()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  /** The file's name and header. The options are left out, because they may hold a password. */
  toJSON(): { name: string; header: Header } {
    return { name: this.name, header: this.header }
  }

  /** @internal */
  [INSPECT](): object {
    const { contigs } = this.header
    return labelled('BamFile', { name: this.name, contigs: shortList(contigs, contigs.length) })
  }

  /** @internal Whether the file is read over the network. */
  get remote(): boolean {
    return this.opened.source.remote
  }

  /** @internal Whether a region can be read without a scan of the whole file. */
  async hasIndex(): Promise<boolean> {
    return (await (this.cram ? this.cram.index() : this.indexed())) !== undefined
  }

  /** @internal A BAM's index, if it can use one. It is loaded and checked on first use. */
  async indexed(): Promise<IndexedBam | undefined> {
    if (this.cram) return undefined
    this.loadedIndex ??= loadIndex(this.opened, this.runtime, this.options, this.truncation)
    return this.loadedIndex
  }

  /** @internal The index for a caller that can do without one: whatever is wrong with it is neither thrown nor reported. */
  async indexedQuietly(): Promise<IndexedBam | undefined> {
    const quietOptions = { ...this.options, onNotice: undefined }
    const loading = this.loadedIndex ?? loadIndex(this.opened, this.runtime, quietOptions, this.truncation)
    return loading.catch(() => undefined)
  }

  private regionSpan(region: Region | undefined): Span {
    try {
      return region === undefined ? EVERYTHING : resolveRegion(region, this.header)
    } catch (error) {
      throw locate(error, { file: this.name })
    }
  }

  private async *fetch(origin: Origin, hints: ReadHints): ReadBatches {
    const span = spanToRead(origin, hints)
    const needsWholeFile = isEverything(span) && !hints.intervalsOn
    const indexed = needsWholeFile ? undefined : await this.indexed()
    if (indexed) {
      yield* this.seek(origin, span, indexed.ranges(span, hints.intervalsOn), 'main')
      return
    }
    if (!isEverything(origin.region)) this.reportMissingIndex()
    yield* this.scan(origin, hints, 'main')
  }

  private async slices(asked: Origin, hints: ReadHints, sampleSize: number): Promise<Slice[]> {
    const origin = hints.replacesRegion ? { ...asked, region: hints.span ?? EVERYTHING } : asked
    const indexed = await this.indexed()
    if (!indexed) return [{ open: () => this.scan(origin, hints, 'sampling') }]
    const span = spanToRead(origin, hints)
    const slices = sliceRanges(indexed, span, sampleSize, hints.intervalsOn)
    return slices.map(ranges => this.sliceOf(origin, span, ranges))
  }

  private sliceOf(origin: Origin, span: Span, ranges: VirtualRange[]): Slice {
    let latest: Bookmark = { readsBefore: 0, ranges }
    const onBookmark = (bookmark: Bookmark): void => {
      latest = bookmark
    }
    return {
      open: expectedReads => this.seek(origin, span, ranges, 'sampling', { onBookmark, expectedReads }),
      ranges: this.remote ? undefined : { path: this.name, ranges, span },
      remainder: readsTaken => ({
        slice: this.sliceOf(origin, span, latest.ranges),
        skip: readsTaken - latest.readsBefore,
      }),
    }
  }

  private scan(origin: Origin, { margin = 0 }: ReadHints, pass: Pass): ReadBatches {
    return scanReads(this.opened, origin, this.runtime, {
      span: widen(origin.region, margin),
      threads: this.threads,
      truncation: this.truncation,
      onProgress: progress => this.reportProgress(progress, pass),
    })
  }

  private seek(
    origin: Origin,
    span: Span,
    ranges: readonly VirtualRange[],
    pass: Pass,
    options?: Pick<ReadRangesOptions, 'onBookmark' | 'expectedReads'>,
  ): ReadBatches {
    return readRanges(this.opened.source, ranges, origin, this.runtime, {
      span,
      threads: this.threads,
      ...options,
      onProgress: progress => this.reportProgress(progress, pass),
    })
  }

  private reportProgress(progress: Progress, pass: Pass): void {
    this.options.onProgress?.({ ...progress, sampling: pass === 'sampling' })
  }

  /** Says once that an index would have saved a scan, if this is a file that the user could index. */
  private reportMissingIndex(): void {
    const { source, format } = this.opened
    const isLocalBam = format === 'bam' && source.sibling !== undefined && !source.remote
    if (!isLocalBam || this.hasReportedMissingIndex) return
    this.hasReportedMissingIndex = true
    this.options.onNotice?.({
      level: 'info',
      message: `${this.name} has no usable index, so all of it is read for the region; modstream sort and index make one.`,
    })
  }
}
