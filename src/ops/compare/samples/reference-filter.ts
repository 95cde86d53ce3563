import { ModstreamError, quote } from '../../../core/errors.ts'
import { KB } from '../../../core/limits.ts'
import type { OnNotice } from '../../../core/notices.ts'
import { withCommas } from '../../../core/numbers.ts'
import type { FastaFile } from '../../../io/fasta/file.ts'
import { contigHint } from '../../../io/genome/header.ts'
import { baseIndex, complement } from '../../../modbam/bases.ts'
import { LABEL, MINUS, START, STRAND, VALID } from '../../pileup/sites/rows.ts'
import type { SampleSet } from './reader.ts'

/** The most bases that are fetched at once. Sparse rows can lie a whole chromosome apart. */
const WINDOW_BASES = 256 * KB
/**
 * A pileup without a reference also has rows where a read's base is an error or a variant. Those can be most of its rows,
 * but hold few of its calls. Another assembly has the right base for about a quarter of them.
 */
const MIN_MATCHING_SHARE = 0.5

function sumOfValid(rows: Int32Array, rowLength: number): number {
  let sum = 0
  for (let row = 0; row < rows.length; row += rowLength) sum += rows[row + VALID]
  return sum
}

/** For each byte, the index of the base that it stands for, or -1. */
function baseTable(mask: boolean): Int8Array {
  return Int8Array.from({ length: 256 }, (_, byte) => {
    const letter = String.fromCharCode(byte)
    return baseIndex(mask ? letter : letter.toUpperCase())
  })
}

/** Drops the rows whose base is not the one that the reference has at their position, on their strand. */
export class ReferenceFilter {
  private readonly reference: FastaFile
  private readonly samples: SampleSet
  private readonly baseOfByte: Int8Array
  private readonly missingContigs = new Set<string>()
  private hasKnownContig = false
  private readonly mask: boolean
  /** For each sample, its valid calls on the reference's contigs, and those of them that were kept. */
  private readonly checkedCalls: Float64Array
  private readonly matchingCalls: Float64Array

  constructor(reference: FastaFile, samples: SampleSet, mask = false) {
    this.reference = reference
    this.samples = samples
    this.mask = mask
    this.baseOfByte = baseTable(mask)
    this.checkedCalls = new Float64Array(samples.readers.length)
    this.matchingCalls = new Float64Array(samples.readers.length)
  }

  /** Filters the rows of all samples in place, and counts the dropped ones in their reports. */
  async filter(contig: string, rowsOfSamples: readonly Int32Array[]): Promise<Int32Array[]> {
    const { rowLength } = this.samples.readers[0]
    if (this.reference.lengthOf(contig) === undefined) {
      this.missingContigs.add(contig)
    } else {
      this.hasKnownContig = true
      for (const [sample, rows] of rowsOfSamples.entries()) this.checkedCalls[sample] += sumOfValid(rows, rowLength)
    }
    const kept = await this.keepMatching(contig, rowsOfSamples)
    for (const [sample, { report }] of this.samples.readers.entries()) {
      this.matchingCalls[sample] += sumOfValid(kept[sample], rowLength)
      const droppedRows = (rowsOfSamples[sample].length - kept[sample].length) / rowLength
      report.keptRows -= droppedRows
      report.dropped.otherReferenceBase += droppedRows
    }
    return kept
  }

  /** Moves the matching rows of each array to its front, and returns those parts. */
  async keepMatching(contig: string, arrays: readonly Int32Array[]): Promise<Int32Array[]> {
    const { rowLength } = this.samples.readers[0]
    const labels = this.samples.labels.all
    const contigLength = this.reference.lengthOf(contig) ?? 0
    const lastStart = Math.max(...arrays.map(rows => rows[rows.length - rowLength + START] ?? 0))
    const cursors = arrays.map(rows => ({ rows, next: 0, keptLength: 0 }))
    while (true) {
      const windowStart = Math.min(...cursors.map(({ rows, next }) => rows[next + START] ?? Infinity))
      if (windowStart >= contigLength) break
      const windowEnd = Math.min(contigLength, lastStart + 1, windowStart + WINDOW_BASES)
      const letters = await this.reference.bases(contig, windowStart, windowEnd)
      for (const cursor of cursors) {
        const { rows } = cursor
        let row = cursor.next
        for (; row < rows.length && rows[row + START] < windowEnd; row += rowLength) {
          const { base } = labels[rows[row + LABEL]]
          const expected = rows[row + STRAND] === MINUS ? complement(base) : base
          if (this.baseOfByte[letters[rows[row + START] - windowStart]] !== expected) continue
          if (cursor.keptLength < row) rows.copyWithin(cursor.keptLength, row, row + rowLength)
          cursor.keptLength += rowLength
        }
        cursor.next = row
      }
    }
    return cursors.map(({ rows, keptLength }) => rows.subarray(0, keptLength))
  }

  /** Throws if the reference has none of the samples' contigs, and warns if it fits them badly. */
  finish(onNotice: OnNotice | undefined): void {
    const { reference, missingContigs } = this
    const [firstMissing] = missingContigs
    if (firstMissing !== undefined) {
      const problem = `there is no sequence ${quote(firstMissing)}, which the samples have sites on`
      const hint = contigHint(firstMissing, reference.contigs)
      if (!this.hasKnownContig)
        throw new ModstreamError('unknown-contig', problem, { file: reference.name, remedy: hint })
      const more = missingContigs.size > 1 ? ` (nor ${withCommas(missingContigs.size - 1)} more)` : ''
      onNotice?.({
        level: 'warning',
        message: `${reference.name}: ${problem}${more}. Those sites are left out. ${hint}`,
      })
    }
    // A mask leaves out half of a human genome on purpose.
    if (this.mask) return
    for (const [sample, { name }] of this.samples.reports.entries()) {
      const share = this.matchingCalls[sample] / this.checkedCalls[sample]
      if (!(share > 0 && share < MIN_MATCHING_SHARE)) continue
      onNotice?.({
        level: 'warning',
        message: `${name}: only ${Math.round(100 * share)}% of the calls are on the base that ${reference.name} has, and the others are left out. Is it the reference that the reads were aligned to?`,
      })
    }
  }
}
