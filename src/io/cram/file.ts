// This folder reads CRAM 3.0 and 3.1, and is loaded only when one is opened. Start here: `CramFile` does the reading for
// a `BamFile` whose input is a CRAM. It finds the containers that are needed (container.ts, crai.ts), checks their
// reference (reference.ts), and hands them to a decoder (decoder.ts), which gives the reads as BAM records.

import { collect } from '../../core/bytes.ts'
import { hasCode } from '../../core/errors.ts'
import { LIMITS, MB } from '../../core/limits.ts'
import { optionName } from '../../core/option-spelling.ts'
import { CRAM_INDEX_NAMES } from '../bam/indexed.ts'
import type { Opened } from '../bam/opened.ts'
import type { BamOptions } from '../bam/options.ts'
import { batchOverlapping, MAX_SLICES, MIN_SLICE_BYTES, spanToRead } from '../bam/ranges.ts'
import type { Origin } from '../bam/read.ts'
import type { ReadBatches, ReadHints, ReadSource, Slice } from '../bam/stream.ts'
import type { TruncationCheck } from '../bam/truncation.ts'
import type { Header } from '../genome/header.ts'
import { EVERYTHING, isEverything, type Span, widen } from '../genome/span.ts'
import type { Runtime } from '../runtime.ts'
import { openSibling, openSource } from '../source/open.ts'
import type { PeekableSource } from '../source/peekable.ts'
import {
  type Container,
  cutShort,
  EOF_CONTAINER,
  isEofContainer,
  NO_EOF_CONTAINER,
  SEVERAL_CONTIGS,
  splitContainers,
} from './container.ts'
import { type ByteRange, CramIndex, joinAdjacent, mayOverlap, REINDEX_CRAM, runsOf, sizeOf } from './crai.ts'
import { type CheckedContainer, decodeOnThisThread } from './decoder.ts'
import { inContainer } from './errors.ts'
import type { HeaderFacts } from './record-reader.ts'
import { CramReference } from './reference.ts'
import { readLayout, usesExternalReference } from './slices.ts'

/** A pass over fewer bytes than this is over too soon to be worth much preparation. */
const SHORT_PASS_BYTES = 8 * MB
/** This leaves room for the number in a read name that is made from the file's name. */
const MAX_NAME_PREFIX = 60

/** One pass over the file, or over parts of it. */
interface Pass {
  origin: Origin
  /** Only the reads that overlap this are given. */
  span: Span
  /** The containers to read. Without them, the whole file is. */
  containers?: readonly ByteRange[]
  isSampling: boolean
}

function headerFacts(header: Header, file: string): HeaderFacts {
  const readGroupLines = header.text.split('\n').filter(line => line.startsWith('@RG\t'))
  const readGroups = new Set(readGroupLines.map(line => /\tID:([^\t]*)/.exec(line)?.[1] ?? ''))
  const fileName = file.replace(/.*[/\\]/s, '')
  return {
    contigLengths: Int32Array.from(header.contigs, ({ length }) => length),
    readGroups: [...readGroups],
    // These are the characters that SAM allows in a read name.
    namePrefix: fileName.replace(/[^!-?A-~]/g, '_').slice(0, MAX_NAME_PREFIX),
  }
}

export class CramFile {
  private readonly source: PeekableSource
  /** Where the first container of records starts. */
  private readonly headerEnd: number
  private readonly runtime: Runtime
  private readonly options: BamOptions
  private readonly threads: number
  private readonly truncation: TruncationCheck
  private readonly facts: HeaderFacts
  private readonly reference: CramReference
  private loadedIndex: Promise<CramIndex | undefined> | undefined

  constructor({ source, header, size }: Opened, runtime: Runtime, options: BamOptions, truncation: TruncationCheck) {
    const { reference, cram } = options
    this.source = source
    this.headerEnd = size
    this.runtime = runtime
    this.options = options
    this.threads = options.threads ?? runtime.cores()
    this.truncation = truncation
    this.facts = headerFacts(header, source.name)
    this.reference = new CramReference(source, header, cram?.openReference ?? (async () => reference))
  }

  /** As `TruncationCheck.isComplete`, for the end-of-file container. */
  async isComplete(): Promise<boolean> {
    const { source } = this
    if (source.access !== 'random' || source.size === undefined) return true
    if (isEofContainer(await collect(source.read(Math.max(0, source.size - EOF_CONTAINER.length))))) return true
    this.truncation.warnOrThrow(cutShort(NO_EOF_CONTAINER, source.name, source.size))
    return false
  }

  readSource(origin: Origin): ReadSource {
    return {
      origin,
      rereadable: this.source.access !== 'once',
      // Opening a slice means decoding a whole container, so other threads had better start on the next ones.
      remote: this.source.remote || (this.options.cram !== undefined && this.threads > 1),
      fetch: hints => this.fetch(origin, hints),
      head: () => this.reads({ origin: { ...origin, region: EVERYTHING }, span: EVERYTHING, isSampling: true }),
      slices: hints => this.slices(origin, hints),
    }
  }

  /** The index, if the file can use one. It is loaded and checked on first use. */
  index(): Promise<CramIndex | undefined> {
    this.loadedIndex ??= this.loadIndex()
    return this.loadedIndex
  }

  private async *fetch(origin: Origin, hints: ReadHints): ReadBatches {
    const span = spanToRead(origin, hints)
    const needsWholeFile = isEverything(span) && !hints.intervalsOn
    const index = needsWholeFile ? undefined : await this.index()
    if (index)
      yield* this.reads({ origin, span, containers: index.containersIn(span, hints.intervalsOn), isSampling: false })
    else yield* this.reads({ origin, span: widen(origin.region, hints.margin ?? 0), isSampling: false })
  }

  private async slices(asked: Origin, hints: ReadHints): Promise<Slice[]> {
    const origin = hints.replacesRegion ? { ...asked, region: hints.span ?? EVERYTHING } : asked
    const index = await this.index()
    if (!index) {
      return [{ open: () => this.reads({ origin, span: widen(origin.region, hints.margin ?? 0), isSampling: true }) }]
    }
    const span = spanToRead(origin, hints)
    const all = index.containersIn(span, hints.intervalsOn)
    const runs = runsOf(all, Math.max(MIN_SLICE_BYTES, sizeOf(all) / MAX_SLICES))
    return runs.map(containers => ({ open: () => this.reads({ origin, span, containers, isSampling: true }) }))
  }

  private async *reads(pass: Pass): ReadBatches {
    const { source, facts, reference, runtime, threads } = this
    const { origin, span, containers, isSampling } = pass
    const passBytes = containers ? sizeOf(containers) : (source.size ?? Infinity)
    const isShort = isSampling || passBytes < SHORT_PASS_BYTES
    const decode = this.options.cram?.decode ?? decodeOnThisThread
    const { fetchBases } = reference
    const context = { origin, facts, reference, fetchBases, runtime, threads, fileBytes: source.size, isShort }
    try {
      for await (const batch of decode(this.checkedContainers(pass), context)) {
        this.options.signal?.throwIfAborted()
        yield* batchOverlapping(span, batch)
      }
    } catch (error) {
      this.options.signal?.throwIfAborted()
      // A reference that was cut short is not what `allowTruncated` allows.
      if (!hasCode(error, 'truncated') || error.file !== source.name) throw error
      this.truncation.warnOrThrow(error)
    }
  }

  /** The containers that may hold reads of the pass's span. The others need neither decoding nor a reference. */
  private async *checkedContainers(pass: Pass): AsyncIterable<CheckedContainer> {
    const totalBytes = pass.containers ? sizeOf(pass.containers) : this.source.size
    let bytes = pass.containers ? 0 : this.headerEnd
    for await (const container of pass.containers ? this.containersAt(pass.containers) : this.allContainers()) {
      bytes += container.totalBytes
      this.options.onProgress?.({ bytes, totalBytes, sampling: pass.isSampling })
      if (container.recordCount > 0 && mayOverlap(container, pass.span)) yield await this.checked(container)
    }
  }

  private async checked(container: Container): Promise<CheckedContainer> {
    try {
      const { compression, slices } = await readLayout(container, this.runtime)
      const toCheck = slices.filter(slice => usesExternalReference(slice, compression))
      for (const slice of toCheck) if (slice.contig !== SEVERAL_CONTIGS) await this.reference.checkSlice(slice)
      return { ...container, hasUncheckedContigs: toCheck.some(slice => slice.contig === SEVERAL_CONTIGS) }
    } catch (error) {
      throw inContainer(error, this.source.name, container.offset)
    }
  }

  private async *allContainers(): AsyncIterable<Container> {
    const { source, headerEnd } = this
    let last: Container | undefined
    for await (last of splitContainers(source.read(headerEnd), source.name, headerEnd)) yield last
    if (isEofContainer(last?.bytes)) return
    throw cutShort(NO_EOF_CONTAINER, source.name, last ? last.offset + last.totalBytes : headerEnd)
  }

  private async *containersAt(ranges: readonly ByteRange[]): AsyncIterable<Container> {
    const { source } = this
    for (const { start, end } of joinAdjacent(ranges)) {
      yield* splitContainers(source.read(start, end), source.name, start)
    }
  }

  private async loadIndex(): Promise<CramIndex | undefined> {
    const indexSource = await this.findIndex()
    if (!indexSource) return undefined
    try {
      return await CramIndex.read(indexSource, this.source, this.headerEnd, this.runtime)
    } catch (error) {
      if (!hasCode(error, 'bad-index')) throw error
      // An index that points past the end may be the right index, of a file that was cut short.
      if (!(await this.isComplete())) return undefined
      // A scan gives the same reads, so a bad index is only a warning, unless the user named that index.
      if (this.options.index) throw error
      const message = `${error.file}: ${error.problem}, so the whole CRAM is read instead. ${REINDEX_CRAM}`
      this.options.onNotice?.({ level: 'warning', message })
      return undefined
    }
  }

  /** Opens the index that the options name, or else the one beside the CRAM. */
  private async findIndex(): Promise<PeekableSource | undefined> {
    const { source, options } = this
    const note = (message: string): void => options.onNotice?.({ level: 'info', message })
    if (options.index === false) return undefined
    if (source.access !== 'random') {
      if (options.index !== undefined) note(`${source.name} cannot be read through an index, so it is scanned.`)
      return undefined
    }
    if (options.index)
      return openSource(options.index, this.runtime, { ...options, readsAll: false }, LIMITS.indexBytes)
    const sibling = await openSibling(source, CRAM_INDEX_NAMES, options, LIMITS.indexBytes)
    if (!sibling && source.remote) {
      note(
        `${source.name}: no index was found beside it, so the whole file is read. If there is one, name it with ${optionName('index')}.`,
      )
    }
    return sibling
  }
}
