import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { RowBatch } from '../../io/table/table.ts'
import { PositionFilter } from '../calling/position-filter.ts'
import type { CallingCounts } from '../calling/report.ts'
import type { Scope } from '../calling/scope.ts'
import { ScopedCalls } from '../calling/scoped-calls.ts'
import { CalledBases } from './called-bases.ts'
import { FLANK, type ReferenceStretch } from './rows.ts'
import type { RowMaker } from './tables.ts'

/** Without a limit, a read of megabases would be printed in one piece. */
const MAX_BASES_PER_BATCH = 2 ** 13

/** Turns reads into the rows of either table. It may be used for one part of the input after another. */
export class Extractor<Row> {
  private readonly scope: Scope
  private readonly rowsOf: RowMaker<Row>
  private readonly scopedCalls: ScopedCalls
  private readonly calledBases: CalledBases
  private readonly positionFilter: PositionFilter | undefined

  constructor(scope: Scope, rowsOf: RowMaker<Row>, ignoreImplicit = false) {
    this.scope = scope
    this.rowsOf = rowsOf
    this.scopedCalls = new ScopedCalls(scope)
    this.calledBases = new CalledBases(scope, !ignoreImplicit)
    this.positionFilter = PositionFilter.of(scope)
  }

  async *rows(reads: ReadBatches): AsyncIterable<RowBatch<Row>> {
    const { scopedCalls, calledBases, positionFilter } = this
    const { strict, reference: fasta } = this.scope.settings.options
    for await (const batch of reads) {
      for (const read of batch) {
        if (!scopedCalls.admit(read)) continue
        const isWanted = positionFilter && (await positionFilter.testFor(read))
        if (!scopedCalls.load(read, strict)) continue
        calledBases.find(read, scopedCalls.calls, isWanted)
        const reference = fasta && read.mapped ? await this.referenceUnder(read) : undefined
        const context = { read, reference, calledBases }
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
    const start = Math.max(0, read.start - FLANK)
    return reference && { start, letters: await reference.bases(read.contig as string, start, read.end + FLANK) }
  }
}
