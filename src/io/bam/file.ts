import { libraryOrCommand, optionName } from '../../core/audience.ts'
import { type Chunks, collect, decodeText, sliceChunks } from '../../core/bytes.ts'
import { badOption, hasCode, locate, ModstreamError, withRemedy } from '../../core/errors.ts'
import { INSPECT, labelled, shortList } from '../../core/inspect.ts'
import { type KnownOptions, refuseUnknown } from '../../core/known-options.ts'
import { LIMITS, MB } from '../../core/limits.ts'
import { EOF_BLOCK } from '../bgzf/block.ts'
import { NO_EOF_BLOCK, truncated } from '../bgzf/frame.ts'
import { inflateRange, type VirtualRange } from '../bgzf/range.ts'
import type { Header } from '../genome/header.ts'
import { type Region, regionLookup, resolveRegion } from '../genome/region.ts'
import { EVERYTHING, intersect, isEverything, overlaps, precedes, type Span, widen } from '../genome/span.ts'
import { REINDEX } from '../index/parse.ts'
import type { Runtime } from '../runtime.ts'
import { readSamHeader, SamSplitter } from '../sam/reader.ts'
import { closingOnError, type Input, openSibling, openSource } from '../source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from '../source/options.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { contentHead, unwrap, type Wrapping, wrappingOf } from '../text/encoding.ts'
import { type ParsedHeader, readBamHeader } from './header.ts'
import { INDEX_NAMES, IndexedBam, readIndex, splitRanges } from './indexed.ts'
import type { Origin, Read } from './read.ts'
import { KEEP_LOGS_APART, recognise } from './recognise.ts'
import { RecordSplitter } from './records.ts'
import { type ReadBatches, type ReadHints, ReadStream } from './stream.ts'

export interface BamOptions extends InputOptions {
  /** The BAI or CSI index. By default it is looked for beside the BAM when it would help; `false` uses none. */
  index?: Input | false
  /** Threads that inflate, in Node. The default is the available cores. */
  threads?: number
  /** Read what is whole of a file that was cut short, with a warning, instead of throwing. */
  allowTruncated?: boolean
  /** Hears how far each pass over the file has come, in bytes as stored. */
  onProgress?: (progress: Progress) => void
}

const KNOWN: KnownOptions<BamOptions> = {
  ...INPUT_OPTIONS,
  index: true,
  threads: true,
  allowTruncated: true,
  onProgress: true,
}

export interface Progress {
  bytes: number
  /** Unknown for a stream. */
  totalBytes: number | undefined
  /** These are short passes over parts of the file, to estimate a threshold. */
  sampling?: boolean
}

/** @internal */
export interface Opened extends ParsedHeader {
  source: PeekableSource
  wrapping: Wrapping
  format: 'bam' | 'sam'
}

/** A sample is spread over up to this many parts of a file, of at least `MIN_SLICE` each. */
const SLICES = 32
const MIN_SLICE = MB / 4

/** An open BAM or SAM file. */
export class BamFile implements AsyncDisposable {
  /** Its path or URL, without any query or password. */
  readonly name: string
  readonly header: Header
  /** @internal */ readonly opened: Opened
  private readonly runtime: Runtime
  private readonly options: BamOptions
  private readonly threads: number
  private indexing: Promise<IndexedBam | undefined> | undefined
  private warned = false
  private toldOfScan = false

  private constructor(opened: Opened, runtime: Runtime, options: BamOptions) {
    this.name = opened.source.name
    this.header = opened.header
    this.opened = opened
    this.runtime = runtime
    this.options = options
    this.threads = options.threads ?? runtime.cores()
  }

  /** @internal */
  static async open(runtime: Runtime, input: Input | PeekableSource, options: BamOptions = {}): Promise<BamFile> {
    refuseUnknown(options, KNOWN, 'openBam')
    const { threads = 1 } = options
    if (!Number.isInteger(threads) || threads < 1) throw badOption(`threads must be 1 or more, not ${threads}`)
    const source = await openSource(input, runtime, options)
    return closingOnError(source, async () => {
      try {
        const wrapping = await wrappingOf(source, runtime)
        const head = (): Chunks => unwrap(source.head(), wrapping, runtime, { sparing: true })
        const format = recognise(await contentHead(source, runtime))
        const parsed = format === 'bam' ? await readBamHeader(head()) : await readSamHeader(head(), source.name)
        const file = new BamFile({ ...parsed, source, wrapping, format }, runtime, options)
        // Better now than after an hour's work. A URL's end is met soon enough, or looked at with its index.
        if (!source.remote) await file.isWhole()
        return file
      } catch (error) {
        throw locate(error, { file: source.name })
      }
    })
  }

  /** Every record in file order, or those that overlap a region: through the index, or else by scanning. */
  reads(options: { region?: Region } = {}): ReadStream {
    refuseUnknown(options, { region: true }, 'reads')
    const { region } = options
    const origin: Origin = { file: this.name, header: this.header, region: this.resolve(region) }
    return new ReadStream({
      origin,
      rereadable: this.opened.source.access !== 'once',
      remote: this.remote,
      fetch: focus => this.fetch(origin, focus),
      head: () => this.scan({ ...origin, region: EVERYTHING }, {}, true),
      slices: (focus, wanted) => this.slices(origin, focus, wanted),
    })
  }

  /** What a region means in this file, with its end inside the contig. Throws if it means nothing. */
  resolveRegion(region: Region): { contig: string; start: number; end: number } {
    const { contig, start, end } = regionLookup(region)({ file: this.name, header: this.header })
    return { contig: this.header.contigs[contig].name, start, end }
  }

  close(): Promise<void> {
    return this.opened.source.close()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  /** Its name and header, without the options that it was opened with, which may hold a password. */
  toJSON(): { name: string; header: Header } {
    return { name: this.name, header: this.header }
  }

  /** @internal */
  [INSPECT](): object {
    const { contigs } = this.header
    return labelled('BamFile', { name: this.name, contigs: shortList(contigs, contigs.length) })
  }

  /** @internal */
  get remote(): boolean {
    return this.opened.source.remote
  }

  /** @internal The index, if the file can use one. It is loaded and checked on first use. */
  indexed(): Promise<IndexedBam | undefined> {
    this.indexing ??= this.loadIndex()
    return this.indexing
  }

  private resolve(region: Region | undefined): Span {
    try {
      return region === undefined ? EVERYTHING : resolveRegion(region, this.header)
    } catch (error) {
      throw locate(error, { file: this.name })
    }
  }

  private async loadIndex(): Promise<IndexedBam | undefined> {
    const { opened, runtime, options } = this
    const { source } = opened
    if (options.index === false) return undefined
    if (opened.format !== 'bam' || opened.wrapping.compression !== 'bgzf' || source.access !== 'random') {
      if (options.index !== undefined) {
        options.onNotice?.({
          level: 'info',
          message: `${this.name} cannot be read through an index, so it is scanned.`,
        })
      }
      return undefined
    }
    const found = options.index
      ? await openSource(options.index, runtime, { ...options, readsAll: false }, LIMITS.indexBytes)
      : await openSibling(source, INDEX_NAMES, options, LIMITS.indexBytes)
    if (!found) {
      const message = `${this.name}: no index was found beside it, so the whole file is read. If there is one, name it with ${optionName('index')}.`
      if (source.remote) options.onNotice?.({ level: 'info', message })
      return undefined
    }
    const index = await readIndex(found, runtime).catch((error: unknown) => this.doWithoutIndex(error))
    // Such a file is not sorted, and only a scan shows that to those who need it to be.
    if (!index?.contigsAreInOrder) return undefined
    try {
      const indexed = await IndexedBam.join(source, opened, index, runtime)
      // Reads up to the very last byte leave no room for the end-of-file block.
      if (indexed.endsAt === source.size) await this.isWhole()
      return indexed
    } catch (error) {
      // An index that overshoots may be the right one, for a file that was cut short.
      const mayBeCut = options.allowTruncated && source.size === undefined
      if (hasCode(error, 'bad-index') && (mayBeCut || !(await this.isWhole()))) return undefined
      return this.doWithoutIndex(error)
    }
  }

  /** A scan gives the same reads, so a bad index is an error only if it was asked for by name. */
  private doWithoutIndex(error: unknown): undefined {
    if (this.options.index || !hasCode(error, 'bad-index')) throw error
    const message = `${error.file}: ${error.problem}, so the whole BAM is read instead. ${REINDEX}`
    this.options.onNotice?.({ level: 'warning', message })
    return undefined
  }

  /** Looks for the end-of-file block where that needs no scan. Without it, throws or warns. */
  private async isWhole(): Promise<boolean> {
    const { source, wrapping } = this.opened
    if (wrapping.compression !== 'bgzf' || source.access !== 'random' || source.size === undefined) return true
    const tail = await collect(source.read(Math.max(0, source.size - EOF_BLOCK.length)))
    // Bytes 4 to 9 are a time and a system, which vary by writer.
    if (EOF_BLOCK.every((byte, i) => tail[i] === byte || (i >= 4 && i < 10))) return true
    if (/[ -~]{8}\r?\n$/.test(decodeText(tail))) {
      throw new ModstreamError('corrupt', 'log text follows the compressed data', {
        file: this.name,
        place: `byte ${source.size}`,
        remedy: KEEP_LOGS_APART,
      })
    }
    this.tolerate(locate(truncated(NO_EOF_BLOCK, source.size), { file: this.name }))
    return false
  }

  /** Turns truncation into one warning, if that is allowed; throws anything else. */
  private tolerate(error: unknown): void {
    if (!hasCode(error, 'truncated')) throw error
    // Only here does the option help: not for a cut inside the header, nor for other compressed files.
    if (!this.options.allowTruncated) throw withRemedy(error, cutShortRemedy())
    if (!this.warned) this.options.onNotice?.({ level: 'warning', message: truncationWarning(error) })
    this.warned = true
  }

  private async *fetch(origin: Origin, focus: ReadHints): ReadBatches {
    const span = spanOf(origin, focus)
    const indexed = isEverything(span) && !focus.intervalsOn ? undefined : await this.indexed()
    const { source, format } = this.opened
    if (
      !indexed &&
      !isEverything(origin.region) &&
      format === 'bam' &&
      source.sibling &&
      !source.remote &&
      !this.toldOfScan
    ) {
      this.toldOfScan = true
      this.options.onNotice?.({
        level: 'info',
        message: `${this.name} has no usable index, so all of it is read for the region; modstream sort and index make one.`,
      })
    }
    yield* indexed
      ? this.seek(origin, span, indexed, indexed.ranges(span, focus.intervalsOn))
      : this.scan(origin, focus)
  }

  private async slices(origin: Origin, focus: ReadHints, wanted: number): Promise<(() => ReadBatches)[]> {
    const indexed = await this.indexed()
    if (!indexed) return [() => this.scan(origin, focus, true)]
    const span = spanOf(origin, focus)
    const ranges = indexed.ranges(span, focus.intervalsOn)
    const sliceBytes = Math.max(MIN_SLICE, indexed.sizeOf(ranges) / SLICES)
    const cuts = indexed.index.holdsAtMost(wanted, span) ? [] : indexed.cuts(span, ranges, sliceBytes)
    return splitRanges(ranges, cuts).map(part => () => this.seek(origin, span, indexed, part, true))
  }

  /** Reads to the end even for a region: only the data can tell whether the file is sorted. */
  private async *scan(origin: Origin, { margin = 0 }: ReadHints, sampling = false): ReadBatches {
    const { source, wrapping, format, size } = this.opened
    const content = unwrap(this.counted(source.read(0), sampling), wrapping, this.runtime, { threads: this.threads })
    const splitter = format === 'bam' ? new RecordSplitter(origin) : new SamSplitter(origin, size, source)
    const span = widen(origin.region, margin)
    try {
      for await (const chunk of format === 'bam' ? sliceChunks(content, size) : content) {
        yield* within(span, splitter.push(chunk))
      }
      yield* within(span, splitter.finish())
    } catch (error) {
      this.tolerate(locate(error, { file: this.name, place: splitter.place }))
    }
  }

  private async *seek(
    origin: Origin,
    span: Span,
    indexed: IndexedBam,
    ranges: readonly VirtualRange[],
    sampling = false,
  ): ReadBatches {
    const totalBytes = indexed.sizeOf(ranges)
    let done = 0
    for (const range of ranges) {
      const splitter = new RecordSplitter(origin)
      try {
        for await (const { bytes, run } of inflateRange(this.opened.source, range, this.runtime, this.threads)) {
          done += run.blocks.length
          this.options.onProgress?.({ bytes: Math.min(done, totalBytes), totalBytes, sampling })
          const reads = splitter.push(bytes)
          yield* within(span, reads)
          const last = reads.at(-1)
          if (last && !precedes(last.sortContig, last.start, span.to)) return
        }
        splitter.finish()
      } catch (error) {
        throw locate(error, { file: this.name, place: splitter.place })
      }
    }
  }

  private async *counted(chunks: Chunks, sampling: boolean): Chunks {
    let bytes = 0
    for await (const chunk of chunks) {
      bytes += chunk.length
      this.options.onProgress?.({ bytes, totalBytes: this.opened.source.size, sampling })
      yield chunk
    }
  }
}

function spanOf({ region }: Origin, { span = EVERYTHING, margin = 0 }: ReadHints): Span {
  const wanted = intersect(region, span)
  return isEverything(wanted) ? wanted : widen(wanted, margin)
}

/** The reads that overlap a span, as one batch or none. */
function within(span: Span, reads: Read[]): Read[][] {
  const kept = isEverything(span)
    ? reads
    : reads.filter(read => overlaps(span, read.sortContig, read.start, read.reach))
  return kept.length > 0 ? [kept] : []
}

/** Not every command that reads a BAM has the flag, but view can save what is whole for any of them. */
function cutShortRemedy(): string {
  return libraryOrCommand(
    'Copy or make it again, or set `allowTruncated` to read what is whole.',
    'Copy or make it again. To use what is whole, pass --allow-truncated, or save it with modstream view --allow-truncated.',
  )
}

function truncationWarning({ file, problem }: ModstreamError): string {
  return `${file}: ${problem}. Only the reads before the cut are used, so results near and past it are incomplete.`
}
