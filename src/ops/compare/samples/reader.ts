import { badOption, quote } from '../../../core/errors.ts'
import { intervalsByContig } from '../../../io/bed.ts'
import type { Runtime } from '../../../io/runtime.ts'
import { closingOnError } from '../../../io/source/open.ts'
import type { Base } from '../../../modbam/bases.ts'
import { checkBasesOfCodes } from '../../pileup/sites/read-bedmethyl.ts'
import { type InputBatch, type OpenInput, type OpenOptions, openInput, type SampleInput } from './input.ts'
import { SampleLabels } from './labels.ts'
import { type PackedRows, packRows, unpackRows } from './packed-rows.ts'
import { type RowSelection, RowSelector, type Run, type SampleReport, unsortedError } from './selection.ts'

/** Once a sample holds this many integers, further rows are packed. Samples that keep in step never get there. */
const MAX_UNPACKED_LENGTH = 2 ** 20

/** The rows of one contig that have been read, and not yet taken. */
interface HeldContig {
  contig: string
  /** An entry is cleared when it is taken. */
  runs: (Int32Array | PackedRows | undefined)[]
  takenRuns: number
}

/**
 * Gives one sample's rows for any contig that is asked for. Rows that it passes on the way are held until their own
 * contig is asked for.
 */
export class SampleReader {
  readonly rowLength: number
  readonly group: string | undefined
  private readonly input: OpenInput
  private readonly batches: AsyncIterator<InputBatch>
  private readonly selector: RowSelector
  private hasEnded = false
  private readonly held = new Map<string, HeldContig>()
  /** The contigs that have had rows held, in the sample's order. Those before `firstHeld` have been taken. */
  private readonly heldOrder: string[] = []
  private firstHeld = 0
  private unpackedLength = 0
  /** The contigs that this sample was found to have no more rows on. */
  private readonly finished = new Set<string>()
  /** The place of each contig in the input's own list of them, once that has been asked for. */
  private listedOrder: Promise<Map<string, number> | undefined> | undefined

  constructor(
    input: OpenInput,
    group: string | undefined,
    selection: RowSelection,
    shared: ConstructorParameters<typeof RowSelector>[2],
  ) {
    this.input = input
    this.group = group
    this.rowLength = selection.rowLength
    this.batches = input.batches[Symbol.asyncIterator]()
    this.selector = new RowSelector(input, selection, shared, run => this.hold(run))
  }

  get report(): SampleReport {
    return this.selector.report
  }

  /** The place of each contig that the sample may have. It is undefined if only reading on can tell. */
  listContigs(): Promise<Map<string, number> | undefined> {
    this.listedOrder ??= this.input.listContigs().then(names => names && new Map(names.map((name, i) => [name, i])))
    return this.listedOrder
  }

  /** Reads until the report has a row, or the sample ends. */
  async readFirstRow(): Promise<void> {
    while (this.report.rows === 0 && !this.hasEnded) await this.readBatch()
  }

  /** The first contig, in the sample's own order, whose rows have not been taken. It is undefined at the end. */
  async nextContig(): Promise<string | undefined> {
    while (true) {
      while (this.firstHeld < this.heldOrder.length && !this.held.has(this.heldOrder[this.firstHeld])) this.firstHeld++
      if (this.firstHeld < this.heldOrder.length || this.hasEnded) return this.heldOrder[this.firstHeld]
      await this.readBatch()
    }
  }

  /** Whether rows on this contig may be still to come. If the input cannot list its contigs, this reads ahead. */
  async mayHave(contig: string): Promise<boolean> {
    while (!this.held.has(contig)) {
      if (await this.isPast(contig)) return false
      if (await this.listedOrder) return true
      await this.readBatch()
    }
    return true
  }

  /** Takes the next rows on a contig. Returns undefined if it has no more. */
  async take(contig: string): Promise<Int32Array | undefined> {
    while (true) {
      const held = this.held.get(contig)
      if (held && held.takenRuns < held.runs.length) return this.takeRun(held)
      if (await this.isPast(contig)) break
      await this.readBatch()
    }
    this.held.delete(contig)
    this.finished.add(contig)
    return undefined
  }

  /** Gives the sample's rows from its start, and keeps them for `take`. It is for use before any have been taken. */
  async *lookAhead(): AsyncIterable<Run> {
    let contigIndex = 0
    let runIndex = 0
    while (true) {
      const held = this.held.get(this.heldOrder[contigIndex])
      const run = held?.runs[runIndex]
      if (held && run) {
        runIndex++
        yield { contig: held.contig, rows: run instanceof Int32Array ? run : unpackRows(run, this.rowLength) }
      } else if (contigIndex + 1 < this.heldOrder.length) {
        contigIndex++
        runIndex = 0
      } else if (this.hasEnded) {
        return
      } else {
        await this.readBatch()
      }
    }
  }

  async close(): Promise<void> {
    await this.input.close()
    await this.batches.return?.()
  }

  /** Whether it is certain that the input has no more rows on this contig. */
  private async isPast(contig: string): Promise<boolean> {
    const current = this.selector.contig
    if (this.hasEnded) return true
    if (current === undefined || current === contig) return false
    if (this.report.contigs.has(contig)) return true
    const order = await this.listContigs()
    return order !== undefined && (order.get(contig) ?? -1) < (order.get(current) ?? 0)
  }

  private async readBatch(): Promise<void> {
    const step = await this.batches.next()
    if (step.done) {
      this.selector.finish()
      this.hasEnded = true
    } else {
      this.selector.add(step.value)
    }
  }

  private hold({ contig, rows }: Run): void {
    // This can happen only if the input's list of contigs was wrong, as it may be for an unsorted file.
    if (this.finished.has(contig)) throw unsortedError(this.report.name, `the contig ${quote(contig)} is out of place`)
    let held = this.held.get(contig)
    if (!held) {
      held = { contig, runs: [], takenRuns: 0 }
      this.held.set(contig, held)
      this.heldOrder.push(contig)
    }
    if (this.unpackedLength >= MAX_UNPACKED_LENGTH) {
      held.runs.push(packRows(rows, this.rowLength))
    } else {
      held.runs.push(rows)
      this.unpackedLength += rows.length
    }
  }

  private takeRun(held: HeldContig): Int32Array {
    const run = held.runs[held.takenRuns] as Int32Array | PackedRows
    held.runs[held.takenRuns] = undefined
    held.takenRuns++
    if (!(run instanceof Int32Array)) return unpackRows(run, this.rowLength)
    this.unpackedLength -= run.length
    return run
  }
}

/** How samples are opened, and which of their rows are kept. */
export interface SampleSetOptions extends OpenOptions, RowSelection {
  bases?: Readonly<Record<string, Base>>
}

/** The open samples of one run, with the labels that their rows refer to. */
export class SampleSet {
  readonly readers: SampleReader[] = []
  readonly labels: SampleLabels

  private constructor(labels: SampleLabels) {
    this.labels = labels
  }

  static async open(runtime: Runtime, samples: readonly SampleInput[], options: SampleSetOptions): Promise<SampleSet> {
    if (samples.length === 0) throw badOption('no sample was given')
    const set = new SampleSet(new SampleLabels(checkBasesOfCodes(options.bases)))
    const shared = { labels: set.labels, regions: options.regions && intervalsByContig(options.regions) }
    return closingOnError(set, async () => {
      for (const [index, sample] of samples.entries()) {
        const input = await openInput(runtime, sample, index, options)
        set.readers.push(new SampleReader(input, sample.group, options, shared))
      }
      return set
    })
  }

  get reports(): SampleReport[] {
    return this.readers.map(reader => reader.report)
  }

  async close(): Promise<void> {
    await Promise.all(this.readers.map(reader => reader.close()))
  }
}
