// What every per-read command does inside a piece: it selects the reads, decodes and filters their calls, and collects
// the evidence for the warnings.

import { Stream } from '../../core/stream.ts'
import type { ReadStream } from '../../io/bam/stream.ts'
import { type SkippedBases, skippedBaseRules } from '../../modbam/skipped-bases.ts'
import {
  addCallFilterEvidence,
  type CallFilterEvidence,
  CallFilterWarnings,
} from '../../ops/molecules/call-filter-warnings.ts'
import { addDecodeEvidence, type DecodeEvidence, DecodeEvidenceCollector } from '../../ops/molecules/decode-warnings.ts'
import { type CallFilter, prepareCallFilter } from '../../ops/molecules/filter-calls.ts'
import { type Molecule, moleculeDecoder } from '../../ops/molecules/molecule.ts'
import type { ReadFilter } from '../../ops/reads/filter.ts'
import type { Chunk, ParallelJob } from '../parallel/parallel-job.ts'
import { joinSelectionReports, readSelector, type SelectionReport } from '../selected-reads.ts'

/** The records of one piece, two ways. Only one may be read, and `reads` never looks at MM or ML. */
export interface PieceRecords {
  reads: ReadStream
  molecules: Stream<Molecule>
}

/** What one command does with the records of a piece. `Options`, `Result` and `Label` must be plain data. */
export interface MoleculeWork<Options, Result, Label> {
  /** Its key in job-table.ts. */
  name: string
  /** Whether only the modified calls matter to the output. */
  usesOnlyModified?(options: Options): boolean
  /** Yields the piece's output, and returns its result. */
  doPiece(records: PieceRecords, options: Options): AsyncGenerator<Chunk<Label>, Result>
  join(earlier: Result, later: Result): Result
}

export interface MoleculeSetup<Options> {
  filter: ReadFilter
  /** With a region, unmapped records are skipped, even those that are placed in it. */
  hasRegion: boolean
  calls: CallFilter
  skippedBases: SkippedBases | undefined
  strict: boolean | undefined
  options: Options
}

export interface MoleculeReport<Result> {
  selection: SelectionReport
  decoding: DecodeEvidence
  filtering: CallFilterEvidence
  result: Result
}

export type MoleculeJob<Options, Result, Label = undefined> = ParallelJob<
  MoleculeSetup<Options>,
  MoleculeReport<Result>,
  Label
>

/** Makes a job for the threads out of one command's work. */
export function moleculeJob<Options, Result, Label = undefined>(
  work: MoleculeWork<Options, Result, Label>,
): MoleculeJob<Options, Result, Label> {
  return {
    name: work.name,
    prepare({ filter, hasRegion, calls, skippedBases, strict, options }) {
      const select = readSelector(filter, ({ mapped, length }) => {
        if (hasRegion && !mapped) return 'unmapped'
        return length === 0 && !filter.includeZeroLen ? 'noSequence' : undefined
      })
      const { watched, filterMolecule } = prepareCallFilter(calls)
      // An implied call is never modified, and finding them is slow. But a filter's warning counts every call.
      const needsImpliedCalls = !work.usesOnlyModified?.(options) || watched.tests.length > 0
      const rules = needsImpliedCalls ? skippedBaseRules(skippedBases) : undefined
      const decodeEvidence = new DecodeEvidenceCollector()
      return async function* (piece) {
        const { reads, report } = select(piece.reads)
        const decode = moleculeDecoder(rules, strict, report.counts, decodeEvidence)
        const filterWarnings = new CallFilterWarnings(watched)
        const molecules = new Stream<Molecule>(async function* () {
          for await (const batch of reads.batches())
            yield batch.map(read => filterMolecule(decode(read), filterWarnings))
        })
        const result = yield* work.doPiece({ reads, molecules }, options)
        return { selection: report, decoding: decodeEvidence.take(), filtering: filterWarnings.evidence, result }
      }
    },
    join(earlier, later) {
      joinSelectionReports(earlier.selection, later.selection)
      addDecodeEvidence(earlier.decoding, later.decoding)
      addCallFilterEvidence(earlier.filtering, later.filtering)
      earlier.result = work.join(earlier.result, later.result)
      return earlier
    },
  }
}
