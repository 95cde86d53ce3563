import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { RowBatch } from '../../io/table/table.ts'
import { PositionFilter } from '../calling/position-filter.ts'
import type { CallingCounts } from '../calling/report.ts'
import type { Scope } from '../calling/scope.ts'
import { ScopedCalls } from '../calling/scoped-calls.ts'
import { referenceBits } from '../motif.ts'
import { CalledBases } from './called-bases.ts'
import { DEFAULT_KMER_SIZE } from './kmers.ts'
import type { NamedMotifs, ReferenceStretch } from './read-context.ts'
import type { RowMaker } from './tables.ts'

/** Without a limit, a read of megabases would be printed in one piece. */
const MAX_BASES_PER_BATCH = 2 ** 13

/** The options that decide which bases get a row, and what the columns of both tables hold. */
export interface ExtractRowOptions {
  /** Leave out the calls that MM implies but does not list. */
  ignoreImplicit?: boolean
  /** The length of `ref_kmer` and `query_kmer`, from 1 to 50. Default 5. */
  kmerSize?: number
  /** Keep the calls outside the motifs too, and name each call's motifs in a last column, `motifs`. */
  annotateMotifs?: boolean
  /** @internal Add that column, but keep only the calls in the motifs. */
  motifColumn?: boolean
}

export const hasMotifColumn = (options: ExtractRowOptions): boolean =>
  Boolean(options.annotateMotifs || options.motifColumn)

/** Turns reads into the rows of either table. It may be used for one part of the input after another. */
export class Extractor<Row> {
  private readonly scope: Scope
  private readonly rowsOf: RowMaker<Row>
  private readonly scopedCalls: ScopedCalls
  private readonly calledBases: CalledBases
  private readonly positionFilter: PositionFilter | undefined
  private readonly kmerSize: number
  private readonly motifs: NamedMotifs | undefined
  /** How far beyond a read the reference is needed. */
  private readonly flank: number

  constructor(scope: Scope, rowsOf: RowMaker<Row>, options: ExtractRowOptions) {
    const { ignoreImplicit, kmerSize = DEFAULT_KMER_SIZE, annotateMotifs } = options
    const patterns = scope.settings.motifs
    const letterBits = referenceBits(scope.settings.options.mask === true)
    this.scope = scope
    this.rowsOf = rowsOf
    this.scopedCalls = new ScopedCalls(scope)
    this.calledBases = new CalledBases(scope, !ignoreImplicit)
    this.positionFilter = PositionFilter.of(scope, { keepsOutsideMotifs: annotateMotifs })
    this.kmerSize = kmerSize
    this.motifs = hasMotifColumn(options) ? { patterns, letterBits } : undefined
    this.flank = Math.max(kmerSize, ...patterns.map(pattern => pattern.length))
  }

  async *rows(reads: ReadBatches): AsyncIterable<RowBatch<Row>> {
    const { scopedCalls, calledBases, positionFilter, kmerSize, motifs } = this
    const { strict, reference: fasta } = this.scope.settings.options
    for await (const batch of reads) {
      for (const read of batch) {
        if (!scopedCalls.admit(read)) continue
        const isWanted = positionFilter && (await positionFilter.testFor(read))
        if (!scopedCalls.load(read, strict)) continue
        calledBases.find(read, scopedCalls.calls, isWanted)
        const reference = fasta && read.mapped ? await this.referenceUnder(read) : undefined
        const context = { read, reference, calledBases, kmerSize, motifs }
        const { order } = calledBases
        for (let from = 0; from < order.length; from += MAX_BASES_PER_BATCH) {
          const rows = this.rowsOf(context, order.subarray(from, from + MAX_BASES_PER_BATCH), scopedCalls.counts)
          if (rows.length > 0) yield rows
        }
      }
    }
  }

  /** Gives away the counts of the records so far, and starts them again. */
  takeCounts(): CallingCounts {
    return this.scopedCalls.takeCounts()
  }

  private async referenceUnder(read: Read): Promise<ReferenceStretch | undefined> {
    const { reference } = this.scope.settings.options
    this.scope.checkReference(read.contigId)
    const start = Math.max(0, read.start - this.flank)
    return reference && { start, letters: await reference.bases(read.contig as string, start, read.end + this.flank) }
  }
}
