import { fractionOf } from '../../../core/numbers.ts'
import { draft, floatText, putInteger, putText } from '../../../io/text/draft.ts'
import { LABEL, MODIFIED, ROW, RowBuffer, START, STRAND, VALID } from '../sites/rows.ts'
import { SiteBatch } from '../sites/site.ts'
import { type PercentOf, type RowFormat, totalOf } from './writer.ts'

const STRAND_NAMES = ['positive', 'negative', 'combined']
const LF = 10
const TAB = 9

/** Contig, start, end, fraction modified, coverage. */
export function bedGraph(percent: PercentOf, coverage: PercentOf = 'valid'): RowFormat {
  return {
    header: '',
    fixedBytes: 32,
    contigText: name => `${name}\t`,
    labelText: () => '',
    put(from, rows, row, contig) {
      const whole = percent === 'total' ? totalOf(rows, row) : rows[row + VALID]
      let at = putInteger(putText(from, contig), rows[row + START]) + 1
      at = putInteger(at, rows[row + START] + 1) + 1
      at = putText(at, floatText(fractionOf(rows[row + MODIFIED], whole)))
      draft[at] = TAB
      at = putInteger(at + 1, coverage === 'total' ? totalOf(rows, row) : rows[row + VALID])
      draft[at] = LF
      return at + 1
    },
  }
}

/** A bedGraph holds one track: this parts a batch by code, motif and strand, under names such as `m_positive`. */
export function splitTracks({ rows, legend }: SiteBatch): [name: string, batch: SiteBatch][] {
  const tracks = new Map<string, RowBuffer>()
  const trackOf: RowBuffer[] = []
  for (let row = 0; row < rows.length; row += ROW) {
    const key = 3 * rows[row + LABEL] + rows[row + STRAND]
    if (!trackOf[key]) {
      const { label } = legend.labels.all[rows[row + LABEL]]
      const name = `${label.replace(',', '_').replace(',', '')}_${STRAND_NAMES[rows[row + STRAND]]}`
      trackOf[key] = tracks.get(name) ?? new RowBuffer()
      tracks.set(name, trackOf[key])
    }
    trackOf[key].addCopy(rows, row)
  }
  return Array.from(tracks, ([name, track]) => [name, new SiteBatch(track.take(), legend)])
}
