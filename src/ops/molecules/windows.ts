import { badOption } from '../../core/errors.ts'
import type { Notice } from '../../core/notices.ts'
import { checkOptionNames } from '../../core/schema.ts'
import type { Items } from '../../core/stream.ts'
import type { Read } from '../../io/bam/read.ts'
import { fieldsOf, RowBatch, Table } from '../../io/table/table.ts'
import type { Op } from '../pipe.ts'
import { MeanQuality } from './mean-quality.ts'
import type { CallGroup, Molecule } from './molecule.ts'
import { noticingShortReads } from './short-reads.ts'
import { checkShape, density, gradient, type WindowShape } from './window-values.ts'

/** The options of `windows`. */
export interface WindowOptions extends WindowShape {
  /** Default `density`. A gradient needs a `win` of 2 or more; with 1 there are no rows. */
  measure?: 'density' | 'gradient'
  /** Called after the last read, about the reads that have too few calls for one window. */
  onNotice?: (notice: Notice) => void
}

/** One window along one read. The columns are nanalogue's. */
export interface WindowRow {
  /** `.` if the read is unmapped. */
  contig: string
  /** The reference span of the window's aligned calls. Both ends are -1 if it has none. */
  ref_win_start: number
  ref_win_end: number
  read_id: string
  /** The window's density or gradient. */
  win_val: number
  /** The strand of the alignment, or `.` if the read is unmapped. */
  strand: '+' | '-' | '.'
  base: string
  mod_strand: '+' | '-'
  mod_type: string
  /** The span of the window's calls, along SEQ as stored. */
  win_start: number
  win_end: number
  /** The Phred value of the mean error rate of all bases in the window; 255 without qualities. */
  basecall_qual: number
}

/** @internal */
export const WINDOW_FIELDS = fieldsOf<WindowRow>({
  contig: 'text',
  ref_win_start: 'int',
  ref_win_end: 'int',
  read_id: 'text',
  win_val: 'float',
  strand: 'text',
  base: 'text',
  mod_strand: 'text',
  mod_type: 'text',
  win_start: 'int',
  win_end: 'int',
  basecall_qual: 'int',
})

/** The rows for one group of one read. `values` holds the value of each window. */
function rowsOf(
  read: Read,
  group: CallGroup,
  values: Float32Array,
  { win, step }: WindowShape,
  quality: MeanQuality,
): RowBatch<WindowRow> {
  const { positions, referencePositions } = group
  const { length } = values
  // The five integer columns share one array, because a read has few windows and each allocation is costly.
  const integers = new Int32Array(5 * length)
  const column = (index: number): Int32Array => integers.subarray(index * length, (index + 1) * length)
  const referenceStarts = column(0)
  const referenceEnds = column(1)
  const starts = column(2)
  const ends = column(3)
  const qualities = column(4)
  // The window's first and last aligned calls. Both only move forward, so a window's size costs nothing.
  let firstAligned = 0
  let lastAligned = -1
  let nextCall = 0
  for (let i = 0; i < length; i++) {
    const first = i * step
    const last = first + win - 1
    for (; nextCall <= last; nextCall++) {
      if (referencePositions[nextCall] >= 0) lastAligned = nextCall
    }
    while (firstAligned < lastAligned && (firstAligned < first || referencePositions[firstAligned] < 0)) firstAligned++
    referenceStarts[i] = lastAligned < first ? -1 : referencePositions[firstAligned]
    referenceEnds[i] = lastAligned < first ? -1 : referencePositions[lastAligned] + 1
    starts[i] = positions[first]
    ends[i] = positions[last] + 1
    qualities[i] = quality.of(starts[i], ends[i])
  }
  const alignedStrand = read.reverse ? '-' : '+'
  return new RowBatch<WindowRow>(WINDOW_FIELDS, length, {
    contig: read.mapped ? (read.contig as string) : '.',
    ref_win_start: referenceStarts,
    ref_win_end: referenceEnds,
    read_id: read.name,
    win_val: values,
    strand: read.mapped ? alignedStrand : '.',
    base: group.base,
    mod_strand: group.strand,
    mod_type: group.code,
    win_start: starts,
    win_end: ends,
    basecall_qual: qualities,
  })
}

/**
 * Slides a window along the calls of each group of each molecule, and gives a row for each whole window.
 *
 * @example
 * const bam = await openBam('reads.bam')
 * const rows = pipe(bam.reads(), decodeCalls(), windows({ win: 10, step: 5 }))
 * for await (const row of rows) console.log(row.read_id, row.win_start, row.win_val)
 */
export function windows(options: WindowOptions): Op<Items<Molecule>, Table<WindowRow>> {
  checkOptionNames(options, { win: true, step: true, measure: true, onNotice: true }, 'windows')
  checkShape(options)
  const { measure = 'density' } = options
  if (measure !== 'density' && measure !== 'gradient') {
    throw badOption(`the measure must be "density" or "gradient", not ${measure}`)
  }
  const windowValues = measure === 'density' ? density(options) : gradient(options)
  return molecules =>
    new Table(WINDOW_FIELDS, async function* () {
      for await (const batch of noticingShortReads(molecules, options.win, options.onNotice)) {
        for (const { read, groups } of batch) {
          const quality = new MeanQuality(read.qualities)
          for (const group of groups) {
            const values = windowValues(group.ml)
            if (values.length > 0) yield rowsOf(read, group, values, options, quality)
          }
        }
      }
    })
}
