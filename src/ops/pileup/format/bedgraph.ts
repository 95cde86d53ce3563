import { fractionOf } from '../../../core/numbers.ts'
import { floatText, type PackedText, putInteger, putText, rowBuffer } from '../../../io/text/row-buffer.ts'
import { LABEL, MODIFIED, ROW_LENGTH, RowBuffer, START, STRAND, VALID } from '../sites/rows.ts'
import { SiteBatch } from '../sites/site.ts'
import { type PercentOf, type RowFormat, totalOf } from './writer.ts'

const STRAND_NAMES = ['positive', 'negative', 'combined']
const LF = 10
const TAB = 9

/** The fractions of fewer calls than this are kept in a table, which is much faster than working them out for each row. */
const MAX_TABLED_CALLS = 256

/** Makes a function that gives the text of `modified / calls`. */
function fractionPrinter(): (modified: number, calls: number) => PackedText {
  const textsByCalls: (PackedText | undefined)[][] = Array.from({ length: MAX_TABLED_CALLS }, () => [])
  return (modified, calls) => {
    if (calls >= MAX_TABLED_CALLS) return floatText(fractionOf(modified, calls))
    const texts = textsByCalls[calls]
    texts[modified] ??= floatText(fractionOf(modified, calls))
    return texts[modified]
  }
}

/** The bedGraph format, with the columns contig, start, end, fraction modified and coverage. */
export function bedGraph(percent: PercentOf, coverage: PercentOf = 'valid'): RowFormat {
  const fractionText = fractionPrinter()
  return {
    header: '',
    fixedBytes: 32,
    contigText: name => `${name}\t`,
    labelText: () => '',
    put(from, rows, row, contig) {
      const denominator = percent === 'total' ? totalOf(rows, row) : rows[row + VALID]
      // `putInteger` leaves a tab after the number, and adding 1 keeps that tab.
      let cursor = putInteger(putText(from, contig), rows[row + START]) + 1
      cursor = putInteger(cursor, rows[row + START] + 1) + 1
      cursor = putText(cursor, fractionText(rows[row + MODIFIED], denominator))
      rowBuffer[cursor] = TAB
      cursor = putInteger(cursor + 1, coverage === 'total' ? totalOf(rows, row) : rows[row + VALID])
      rowBuffer[cursor] = LF
      return cursor + 1
    },
  }
}

/**
 * Splits a batch by code, motif and strand, since a bedGraph file holds one track. The names are like `m_positive`.
 * Passing the same `buffers` each time saves allocating them, but the batches are then valid only until the next call.
 */
export function splitTracks(
  { rows, legend }: SiteBatch,
  buffers = new Map<string, RowBuffer>(),
): [name: string, batch: SiteBatch][] {
  const tracks = new Map<string, RowBuffer>()
  const tracksByKey: RowBuffer[] = []
  for (let row = 0; row < rows.length; row += ROW_LENGTH) {
    const key = STRAND_NAMES.length * rows[row + LABEL] + rows[row + STRAND]
    if (!tracksByKey[key]) {
      const { label } = legend.labels.all[rows[row + LABEL]]
      const name = `${label.replace(',', '_').replace(',', '')}_${STRAND_NAMES[rows[row + STRAND]]}`
      tracksByKey[key] = buffers.get(name) ?? new RowBuffer()
      buffers.set(name, tracksByKey[key])
      tracks.set(name, tracksByKey[key])
    }
    tracksByKey[key].addCopy(rows, row)
  }
  return Array.from(tracks, ([name, track]) => [name, new SiteBatch(track.lend(), legend)])
}
