import { type Chunks, concat, decodeText, NO_BYTES } from '../../core/bytes.ts'
import { badOption, hasCode, locate, ModstreamError, quote } from '../../core/errors.ts'
import { INSPECT, labelled, shortList } from '../../core/inspect.ts'
import { type KnownOptions, refuseUnknown } from '../../core/known-options.ts'
import { KB, LIMITS, MB } from '../../core/limits.ts'
import { holdsReads } from '../bam/recognise.ts'
import { type Contig, contigHint } from '../genome/header.ts'
import type { Runtime } from '../runtime.ts'
import { closingOnError, type Input, openSibling, openSource } from '../source/open.ts'
import { INPUT_OPTIONS, type InputOptions } from '../source/options.ts'
import type { PeekableSource } from '../source/peekable.ts'
import { contentHead, unwrap, type Wrapping, wrappingOf } from '../text/encoding.ts'
import { checkEnd, checkLastSequence, checkTitle, END_BYTES, staleIndex } from './check-index.ts'
import { type ContentReader, contentReader } from './content.ts'
import { type Layout, type Layouts, type Piece, pieceAt, REFAIDX, readFai } from './layout.ts'
import { basesIn, scanFasta } from './scan.ts'

export interface FastaOptions extends InputOptions {
  /** The .fai. By default it is looked for beside the FASTA; without one, the file is scanned once. */
  index?: Input | false
  /** @internal What another thread has found already. */
  layouts?: Layouts
}

const KNOWN: KnownOptions<FastaOptions> = { ...INPUT_OPTIONS, index: true, layouts: true }

/** Read at once, so that many short contigs in a row cost one read. */
const READ_AHEAD = { local: { least: 32 * KB, most: 512 * KB }, remote: { least: 128 * KB, most: 8 * MB } }
/** A scan of more than this takes long enough to mention. */
const LARGE = 500 * MB

function refuseReads(head: Uint8Array): void {
  if (!holdsReads(head)) return
  throw new ModstreamError('wrong-format', 'this holds reads, but stands where the reference FASTA belongs', {
    remedy: 'Are the arguments swapped? Give the reference first, if any, then the BAM; name the output with -o.',
  })
}

async function* contentOf(read: ContentReader): Chunks {
  for (let at = 0; ; at += MB) {
    const chunk = await read(at, at + MB)
    if (chunk.length === 0) return
    yield chunk
  }
}

function warnOfIndex(source: PeekableSource, problem: string): void {
  source.warn('index', `its .fai does not fit (${problem}), so the FASTA is scanned instead. ${REFAIDX}`)
}

/** What the .fai beside a FASTA says, unless there is none or it does not fit. */
async function layoutsBeside(
  source: PeekableSource,
  wrapping: Wrapping,
  read: ContentReader,
  runtime: Runtime,
  options: InputOptions,
): Promise<Layouts | undefined> {
  const fai = await openSibling(source, [path => `${path}.fai`], options, LIMITS.indexBytes)
  if (!fai) return undefined
  try {
    const layouts = await readFai(fai, runtime)
    // Elsewhere a look at the end costs requests or a whole pass, so each sequence is checked only as it is read.
    const isCheap = !source.remote && wrapping.compression !== 'gzip'
    if (isCheap) await checkLastSequence(read, layouts)
    return layouts
  } catch (error) {
    if (!hasCode(error, 'bad-index', 'wrong-format')) throw error
    warnOfIndex(source, error.problem)
    return undefined
  }
}

/** An open FASTA file. Sequence is read as it is asked for, and nothing is ever written beside the file. */
export class FastaFile implements AsyncDisposable {
  /** Its path or URL, without any query or password. */
  readonly name: string
  /** @internal */ readonly layouts: Layouts
  /** @internal */ readonly rereadable: boolean
  private readonly source: PeekableSource
  private readonly read: ContentReader
  /** Its bytes stop short of `end` where the file does. */
  private window = { start: 0, end: 0, bytes: NO_BYTES }
  private recent: { layout: Layout; start: number; bases: Uint8Array } | undefined
  private confirmed: Layout | undefined
  private turn: Promise<unknown> = Promise.resolve()
  /** Absent if the .fai was asked for by name, which makes it an error if that does not fit. */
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
    refuseUnknown(options, KNOWN, 'openFasta')
    const source = await openSource(input, runtime, options)
    return closingOnError(source, async () => {
      try {
        const wrapping = await wrappingOf(source, runtime)
        refuseReads(await contentHead(source, runtime))
        const read = contentReader(source, wrapping, runtime, options)
        const scan = (): Promise<Layouts> =>
          scanFasta(source.access === 'once' ? contentOf(read) : unwrap(source.read(0), wrapping, runtime), source)
        let layouts = options.layouts
        if (!layouts && options.index !== false) {
          const listed = options.index
            ? await readFai(await openSource(options.index, runtime, options, LIMITS.indexBytes), runtime)
            : await layoutsBeside(source, wrapping, read, runtime, options)
          layouts = listed?.size ? listed : undefined
        }
        if (!layouts) {
          if ((source.size ?? 0) > LARGE || source.remote) {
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

  lengthOf(contig: string): number | undefined {
    return this.layouts.get(contig)?.length
  }

  /** The bases [start, end), 0-based, in the file's letter case. An end past the contig's is allowed. */
  async sequence(contig: string, start = 0, end = Infinity): Promise<string> {
    if (!Number.isInteger(start) || start < 0 || !(end >= start) || Math.floor(end) !== end)
      throw badOption(`${start}-${end} is not a range`)
    return decodeText(await this.bases(contig, start, end))
  }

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

  /** @internal As `sequence`, in bytes that must not be changed. */
  bases(contig: string, start: number, end: number): Promise<Uint8Array> {
    // Calls take turns, since they share one window on the file.
    const result = this.turn.then(() =>
      this.gather(contig, start, end).catch(async (error: unknown) => {
        await this.replaceStaleLayouts(error)
        return this.gather(contig, start, end)
      }),
    )
    this.turn = result.catch(() => {})
    return result
  }

  /** Rethrows the error, unless it is about a stale .fai whose lengths, which callers have used already, still hold. */
  private async replaceStaleLayouts(error: unknown): Promise<void> {
    if (!this.rescan || !hasCode(error, 'bad-index')) throw error
    const scanned = await this.rescan().catch((failure: unknown) =>
      Promise.reject(locate(failure, { file: this.name })),
    )
    if ([...this.layouts].some(([contig, { length }]) => scanned.get(contig)?.length !== length)) throw error
    for (const contig of this.layouts.keys()) this.layouts.set(contig, scanned.get(contig) as Layout)
    warnOfIndex(this.source, error.problem)
  }

  private async gather(contig: string, start: number, end: number): Promise<Uint8Array> {
    const layout = this.layouts.get(contig)
    if (!layout) {
      const remedy = contigHint(contig, this.contigs)
      throw new ModstreamError('unknown-contig', `there is no sequence ${quote(contig)}`, { file: this.name, remedy })
    }
    const stop = Math.min(end, layout.length)
    const parts: Uint8Array[] = []
    try {
      for (let at = start; at < stop; at += parts[parts.length - 1].length) {
        const piece = pieceAt(layout, at)
        if (this.recent?.layout !== layout || this.recent.start !== piece.start) {
          this.recent = { layout, start: piece.start, bases: await this.load(contig, layout, piece) }
        }
        parts.push(this.recent.bases.subarray(at - piece.start, stop - piece.start))
      }
    } catch (error) {
      throw locate(error, { file: this.name })
    }
    return concat(parts)
  }

  private async load(contig: string, layout: Layout, { start, end, byteStart, byteEnd }: Piece): Promise<Uint8Array> {
    const fromIndex = 'offset' in layout
    if (fromIndex && this.confirmed !== layout) {
      await checkTitle((from, to) => this.stored(from, to), contig, layout)
      this.confirmed = layout
    }
    const text = await this.stored(byteStart, byteEnd + END_BYTES)
    // A whole piece has too many or too few bases if the lines have changed, but a short last one may not.
    if (fromIndex && end === layout.length) checkEnd(contig, text.subarray(byteEnd - byteStart))
    const bases = basesIn(text.subarray(0, byteEnd - byteStart))
    if (bases?.length !== end - start) throw staleIndex(contig)
    return bases
  }

  /** It grows while reading moves forward, so a region costs few bytes and a genome few reads. */
  private readAhead(start: number): number {
    const { window, source } = this
    const limits = source.remote ? READ_AHEAD.remote : READ_AHEAD.local
    const continues = start >= window.start && start <= window.start + window.bytes.length + limits.least
    return continues ? Math.min(limits.most, Math.max(limits.least, 2 * window.bytes.length)) : limits.least
  }

  private async stored(start: number, end: number): Promise<Uint8Array> {
    if (start < this.window.start || end > this.window.end) {
      const windowEnd = Math.max(end, start + this.readAhead(start))
      this.window = { start, end: windowEnd, bytes: await this.read(start, windowEnd) }
    }
    return this.window.bytes.subarray(start - this.window.start, end - this.window.start)
  }
}
