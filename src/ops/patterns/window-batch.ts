import type { Header } from '../../io/genome/header.ts'
import { type Field, fieldsOf, RowBatch } from '../../io/table/table.ts'
import { STRAND_SIGNS } from '../pileup/sites/rows.ts'

/** One window of `entropy`. */
export interface EntropyRow {
  chrom: string
  /** The window's least position, 0-based. */
  start: number
  /** One past its greatest position. */
  end: number
  /** In bits for each site. With two states, it is from 0 to 1. */
  entropy: number
  /** `.` where strands are combined. */
  strand: '+' | '-' | '.'
  /** The reads whose patterns were counted. */
  num_reads: number
}

/** A window that passed. `strand` is an index into `STRAND_SIGNS`. */
export interface PassingWindow {
  start: number
  end: number
  entropy: number
  strand: number
  reads: number
}

/** Windows of one contig, in order of start and then of strand. */
export interface WindowBatch {
  contig: number
  windows: PassingWindow[]
}

export function entropyFields(): Field[] {
  return fieldsOf<EntropyRow>({
    chrom: 'text',
    start: 'int',
    end: 'int',
    entropy: 'float',
    strand: 'text',
    num_reads: 'int',
  })
}

/** The windows that are written: all of them, or those with an entropy above 0. */
export function shownWindows({ windows }: WindowBatch, dropZeros: boolean): PassingWindow[] {
  return dropZeros ? windows.filter(({ entropy }) => entropy > 0) : windows
}

/** A batch as rows of a table. `signs` spells the strands. */
export function entropyRows(
  batch: WindowBatch,
  header: Header,
  dropZeros: boolean,
  signs: readonly string[] = STRAND_SIGNS,
): RowBatch<EntropyRow> {
  const windows = shownWindows(batch, dropZeros)
  return new RowBatch<EntropyRow>(entropyFields(), windows.length, {
    chrom: header.contigs[batch.contig].name,
    start: new Int32Array(windows.map(window => window.start)),
    end: new Int32Array(windows.map(window => window.end)),
    entropy: new Float32Array(windows.map(window => window.entropy)),
    strand: { codes: new Int32Array(windows.map(window => window.strand)), labels: signs },
    num_reads: new Int32Array(windows.map(window => window.reads)),
  })
}
