// Reads reference sequences from a FASTA file: plain, gzipped or bgzipped, local or remote. Start with `FastaFile` here.
// layout.ts says where each sequence is (from the .fai, or from scan.ts), check-index.ts detects a stale .fai, and
// content.ts and bgzipped.ts read ranges of bytes.

import { type Chunks, concat, decodeText, NO_BYTES } from '../../core/bytes.ts'
import { badOption, hasCode, locate, ModstreamError, quote } from '../../core/errors.ts'
import { INSPECT, labelled, shortList } from '../../core/inspect.ts'
import { KB, LIMITS, MB } from '../../core/limits.ts'
import { checkOptionNames, type KnownOptions } from '../../core/schema.ts'
import { holdsReads } from '../bam/recognise.ts'
import { type Contig, contigHint } from '../genome/header.ts'
import type { Runtime } from '../runtime.ts'
import { closingOnError, type Input, openSibling, openSource } from '../source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from '../source/options.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { contentHead, decodeContent, detectFileEncoding, type FileEncoding } from '../text/encoding.ts'
import { checkEnd, checkLastSequence, checkTitle, END_BYTES, staleIndex } from './check-index.ts'
import { type ContentReader, contentReader } from './content.ts'
import { type Layout, type Layouts, type Piece, pieceAt, REINDEX_ADVICE, readFai } from './layout.ts'
import { basesIn, scanFasta } from './scan.ts'

/** Options of `openFasta`. */
export interface FastaOptions extends InputOptions {
  /** The .fai. By default it is looked for beside the FASTA. Without one, or with `false`, the file is scanned once. */
  index?: Input | false
  /** @internal The layouts that another thread has already found. */
  layouts?: Layouts
}

const FASTA_OPTIONS: KnownOptions<FastaOptions> = { ...INPUT_OPTIONS, index: true, layouts: true }

/** How many bytes are read at once, so that many short contigs in a row cost one read. */
const READ_AHEAD = { local: { min: 32 * KB, max: 512 * KB }, remote: { min: 128 * KB, max: 8 * MB } }
/** Scanning a file larger than this takes long enough to tell the user. */
const SLOW_SCAN_BYTES = 500 * MB

function refuseReadsFile(head: Uint8Array): void {
  if (!holdsReads(head)) return
  throw new ModstreamError('wrong-format', 'this holds reads, but stands where the reference FASTA belongs', {
    remedy: 'Are the arguments swapped? Give the reference first, if any, then the BAM; name the output with -o.',
  })
}

async function* contentChunks(read: ContentReader): Chunks {
  for (let position = 0; ; position += MB) {
    const chunk = await read(position, position + MB)
    if (chunk.length === 0) return
    yield chunk
  }
}

function warnOfStaleIndex(source: PeekableSource, problem: string): void {
  source.warn('index', `its .fai does not fit (${problem}), so the FASTA is scanned instead. ${REINDEX_ADVICE}`)
}

/** Reads the .fai beside a FASTA. Returns undefined if there is none, or if it does not match the FASTA. */
async function readSiblingFai(
  source: PeekableSource,
  wrapping: FileEncoding,
  read: ContentReader,
  runtime: Runtime,
  options: InputOptions,
): Promise<Layouts | undefined> {
  const fai = await openSibling(source, [path => `${path}.fai`], options, LIMITS.indexBytes)
  if (!fai) return undefined
  try {
    const layouts = await readFai(fai, runtime)
    // Checking the end of a remote or gzipped file costs requests or a whole pass. There, each sequence is checked
    // only when it is read.
    const canSeekCheaply = !source.remote && wrapping.compression !== 'gzip'
    if (canSeekCheaply) await checkLastSequence(read, layouts)
    return layouts
  } catch (error) {
    if (!hasCode(error, 'bad-index', 'wrong-format')) throw error
    warnOfStaleIndex(source, error.problem)
    return undefined
  }
}

/**
 * An open FASTA file, as `openFasta` returns it. Bases are read on demand, and nothing is written beside the file.
 *
 * @example
 * const fasta = await openFasta('ref.fa')
 * console.log(await fasta.sequence('chr1', 0, 60))
 * await fasta.close()
 */
export class FastaFile implements AsyncDisposable {
  /** Its path or URL, without any query or password. */
  readonly name: string
  /** @internal */ readonly layouts: Layouts
  /** @internal */ readonly rereadable: boolean
  private readonly source: PeekableSource
  private readonly read: ContentReader
  /** The bytes that were read last. There are fewer than `end - start` at the end of the file. */
  private window = { start: 0, end: 0, bytes: NO_BYTES }
  private lastPiece: { layout: Layout; start: number; bases: Uint8Array } | undefined
  private layoutWithCheckedTitle: Layout | undefined
  /** Settles when the latest call of `bases` has finished. */
  private queue: Promise<unknown> = Promise.resolve()
  /**
   * Scans the file if the .fai proves stale. It is undefined if the user named the .fai: a stale one is then an error.
   */
  private readonly rescan: (() => Promise<Layouts>) | undefined

  private constructor(source: PeekableSource, read: ContentReader, layouts: Layouts, rescan?: () => Promise<Layouts>) {
    this.rescan = rescan
    this.name = source.name
    this.layouts = layouts
    this.rereadable = source.access !== 'once'
    this.source = source
    this.read = read
  }

  /** @internal */
  static async open(runtime: Runtime, input: Input | PeekableSource, options: FastaOptions = {}): Promise<FastaFile> {
    checkOptionNames(options, FASTA_OPTIONS, 'openFasta')
    const source = await openSource(input, runtime, options)
    return closingOnError(source, async () => {
      try {
        const wrapping = await detectFileEncoding(source, runtime)
        refuseReadsFile(await contentHead(source, runtime))
        const read = contentReader(source, wrapping, runtime, options)
        const scan = (): Promise<Layouts> =>
          scanFasta(
            source.access === 'once' ? contentChunks(read) : decodeContent(source.read(0), wrapping, runtime),
            source,
          )
        let layouts = options.layouts
        if (!layouts && options.index !== false) {
          const listed = options.index
            ? await readFai(await openSource(options.index, runtime, options, LIMITS.indexBytes), runtime)
            : await readSiblingFai(source, wrapping, read, runtime, options)
          layouts = listed?.size ? listed : undefined
        }
        if (!layouts) {
          if ((source.size ?? 0) > SLOW_SCAN_BYTES || source.remote) {
            options.onNotice?.({
              level: 'info',
              message: `${source.name} has no usable .fai, so it is scanned first; samtools faidx saves that time.`,
            })
          }
          layouts = await scan()
        }
        return new FastaFile(source, read, layouts, options.index ? undefined : scan)
      } catch (error) {
        throw locate(error, { file: source.name })
      }
    })
  }

  /** The names of its sequences, in file order. */
  get contigs(): string[] {
    return [...this.layouts.keys()]
  }

  /** The number of bases in a sequence, or undefined if the file has none of that name. */
  lengthOf(contig: string): number | undefined {
    return this.layouts.get(contig)?.length
  }

  /** @internal Sends a warning about this file to the `onNotice` that it was opened with, once for each `kind`. */
  warn(kind: string, problem: string): void {
    this.source.warn(kind, problem)
  }

  /** Returns the bases [start, end), 0-based, in the file's letter case. `end` may be past the end of the contig. */
  async sequence(contig: string, start = 0, end = Infinity): Promise<string> {
    if (!Number.isInteger(start) || start < 0 || !(end >= start) || Math.floor(end) !== end) {
      throw badOption(`${start}-${end} is not a range`)
    }
    return decodeText(await this.bases(contig, start, end))
  }

  /** Closes the file or the connection. */
  close(): Promise<void> {
    return this.source.close()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  /** Its name, and the name and length of each sequence. */
  toJSON(): { name: string; contigs: Contig[] } {
    const contigs = Array.from(this.layouts, ([name, { length }]) => ({ name, length }))
    return { name: this.name, contigs }
  }

  /** @internal */
  [INSPECT](): object {
    const { name, contigs } = this.toJSON()
    return labelled('FastaFile', { name, contigs: shortList(contigs, contigs.length) })
  }

  /** @internal Like `sequence`, but returns bytes, which the caller must not change. */
  bases(contig: string, start: number, end: number): Promise<Uint8Array> {
    // Calls run one after another, because they share `window`.
    const result = this.queue.then(() =>
      this.readBases(contig, start, end).catch(async (error: unknown) => {
        await this.replaceStaleLayouts(error)
        return this.readBases(contig, start, end)
      }),
    )
    this.queue = result.catch(() => {})
    return result
  }

  /**
   * Recovers from a stale .fai by scanning the file. Any other error is rethrown. So is this one if a sequence's
   * length has changed, because callers have already used the old lengths.
   */
  private async replaceStaleLayouts(error: unknown): Promise<void> {
    if (!this.rescan || !hasCode(error, 'bad-index')) throw error
    const scanned = await this.rescan().catch((failure: unknown) =>
      Promise.reject(locate(failure, { file: this.name })),
    )
    const lengthChanged = [...this.layouts].some(([contig, { length }]) => scanned.get(contig)?.length !== length)
    if (lengthChanged) throw error
    for (const contig of this.layouts.keys()) this.layouts.set(contig, scanned.get(contig) as Layout)
    warnOfStaleIndex(this.source, error.problem)
  }

  private async readBases(contig: string, start: number, end: number): Promise<Uint8Array> {
    const layout = this.layouts.get(contig)
    if (!layout) {
      const remedy = contigHint(contig, this.contigs)
      throw new ModstreamError('unknown-contig', `there is no sequence ${quote(contig)}`, { file: this.name, remedy })
    }
    const stop = Math.min(end, layout.length)
    const parts: Uint8Array[] = []
    try {
      let position = start
      while (position < stop) {
        const piece = pieceAt(layout, position)
        if (this.lastPiece?.layout !== layout || this.lastPiece.start !== piece.start) {
          this.lastPiece = { layout, start: piece.start, bases: await this.readPiece(contig, layout, piece) }
        }
        const part = this.lastPiece.bases.subarray(position - piece.start, stop - piece.start)
        parts.push(part)
        position += part.length
      }
    } catch (error) {
      throw locate(error, { file: this.name })
    }
    return concat(parts)
  }

  /** Reads the bases of one piece, and throws `bad-index` if the file does not match the layout. */
  private async readPiece(
    contig: string,
    layout: Layout,
    { start, end, byteStart, byteEnd }: Piece,
  ): Promise<Uint8Array> {
    const fromIndex = 'offset' in layout
    if (fromIndex && this.layoutWithCheckedTitle !== layout) {
      await checkTitle((from, to) => this.readBytes(from, to), contig, layout)
      this.layoutWithCheckedTitle = layout
    }
    const text = await this.readBytes(byteStart, byteEnd + END_BYTES)
    // If the line width has changed, a full piece has the wrong number of bases. A short last piece may not, so the
    // end of the sequence is checked too.
    if (fromIndex && end === layout.length) checkEnd(contig, text.subarray(byteEnd - byteStart))
    const bases = basesIn(text.subarray(0, byteEnd - byteStart))
    if (bases?.length !== end - start) throw staleIndex(contig)
    return bases
  }

  /**
   * How many bytes to read from `start`. The amount doubles while reading moves forward, so that one region costs few
   * bytes and a whole genome costs few reads.
   */
  private readAhead(start: number): number {
    const { window, source } = this
    const limits = source.remote ? READ_AHEAD.remote : READ_AHEAD.local
    const continues = start >= window.start && start <= window.start + window.bytes.length + limits.min
    return continues ? Math.min(limits.max, Math.max(limits.min, 2 * window.bytes.length)) : limits.min
  }

  /** Returns bytes [start, end) of the content, from `window` if they are in it. */
  private async readBytes(start: number, end: number): Promise<Uint8Array> {
    if (start < this.window.start || end > this.window.end) {
      const windowEnd = Math.max(end, start + this.readAhead(start))
      this.window = { start, end: windowEnd, bytes: await this.read(start, windowEnd) }
    }
    return this.window.bytes.subarray(start - this.window.start, end - this.window.start)
  }
}
