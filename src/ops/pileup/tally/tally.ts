import { firstIndex } from '../../../core/arrays.ts'
import { ModstreamError } from '../../../core/errors.ts'
import { LIMITS } from '../../../core/limits.ts'
import { ALIGNS, INTRON, USES_QUERY, USES_REFERENCE } from '../../../io/bam/cigar.ts'
import type { Read } from '../../../io/bam/read.ts'
import type { RowBuffer } from '../sites/rows.ts'
import { type Columns, NOWHERE } from './columns.ts'
import { Page } from './page.ts'
import { compareProjection, projectBases, projectGap } from './projection.ts'
import { RowMaker } from './row-maker.ts'
import { cellOf, clear, EDGE, move, PAGE, PAGE_BITS, sum } from './table.ts'

/** What one read adds to one strand of the reference. */
export interface Layer {
  strand: number
  /** By packed base, or `GAP`: the column that a position counts in unless a move says otherwise. */
  readonly columnOf: Uint8Array
  /** Those columns, and the columns of the codes that the read has calls for. */
  readonly running: number[]
  readonly moves: MoveList[]
}

/** Positions that count in another column than `from`. */
export interface MoveList {
  from: number
  count: number
  /** Rising reference positions, with negative ones among them for bases that are not aligned. */
  positions: Int32Array
  to: Int32Array
}

const MAX_SPARE_PAGES = 64

/**
 * Counts sorted reads on one contig at a time, without visiting each base.
 *
 * Nearly all of a read agrees with the reads before it. So a read is recorded as two edges, saying "from here to
 * there, count one more of whatever the backbone has", and a move for each exception: a differing base, a deletion or
 * a listed call. Moves are appended to the page that they fall on, and summed only when no more reads can reach it.
 */
export class Tally {
  private readonly columns: Columns
  private readonly sparePages: Page[]
  private readonly rowMaker: RowMaker
  /** The open pages, rising. Introns and gaps between reads have none. */
  private readonly pages: Page[] = []

  /** The tallies of a run share their `sparePages`. */
  constructor(columns: Columns, sparePages: Page[]) {
    this.columns = columns
    this.sparePages = sparePages
    this.rowMaker = new RowMaker(columns)
  }

  get isEmpty(): boolean {
    return this.pages.length === 0
  }

  /** Counts the part of a read that lies before `limit`. Its sequence must be the one that is loaded. */
  add(read: Read, layer: Layer, limit: number): void {
    this.addBases(read, layer, limit)
    for (const list of layer.moves) this.addMoves(list, layer.strand, limit)
  }

  /** If the first open page ends by `position`, writes its rows within [low, high), closes it, and returns true. */
  closePage(position: number, rows: RowBuffer, contig: number, low: number, high: number): boolean {
    if (this.isEmpty || (this.pages[0].index + 1) * PAGE > position) return false
    const page = this.pages.shift() as Page
    sum(page.subtotal, page.moves, page.length, this.columns.marks)
    this.rowMaker.writePage(page, rows, contig, low, high)
    clear(page.low, page.high)
    page.reset()
    if (this.sparePages.length < MAX_SPARE_PAGES) this.sparePages.push(page)
    return true
  }

  private addBases({ view, cigarAt, cigarEnd, start }: Read, layer: Layer, limit: number): void {
    let query = 0
    let position = start
    // Where the exon began, and where the part of it that is not compared yet begins.
    let exon = start
    let stretch = start
    for (let at = cigarAt; at < cigarEnd && position < limit; at += 4) {
      const word = view.getInt32(at, true)
      const op = word & 15
      if (!((USES_REFERENCE >> op) & 1)) {
        query += (word >>> 4) & -((USES_QUERY >> op) & 1)
        continue
      }
      const end = Math.min(limit, position + (word >>> 4))
      if (op === INTRON) {
        this.endExon(exon, stretch, position, layer)
        exon = stretch = position = end
      }
      while (position < end) {
        const offset = position & (PAGE - 1)
        const count = Math.min(end - position, PAGE - offset)
        if ((ALIGNS >> op) & 1) {
          projectBases(query, offset, count)
          query += count
        } else projectGap(offset, count)
        position += count
        if (offset + count < PAGE) break
        this.compare(stretch, position, layer)
        stretch = position
      }
    }
    this.endExon(exon, stretch, position, layer)
  }

  private compare(start: number, end: number, { strand, columnOf }: Layer): void {
    const offset = start & (PAGE - 1)
    compareProjection(this.pageAt(start), offset, offset + end - start, strand, columnOf, this.columns)
  }

  private endExon(start: number, stretch: number, end: number, layer: Layer): void {
    if (stretch < end) this.compare(stretch, end, layer)
    if (start === end) return
    this.addEdge(start, layer, true)
    this.addEdge(end, layer, false)
  }

  private addEdge(position: number, { strand, running }: Layer, entering: boolean): void {
    const page = this.pageAt(position)
    const offset = position & (PAGE - 1)
    const cell = EDGE + cellOf(offset, strand)
    page.touch(offset, offset + 1)
    page.reserve(running.length, this.columns)
    for (const column of running)
      page.moves[page.length++] = entering ? move(cell, NOWHERE, column) : move(cell, column, NOWHERE)
  }

  private addMoves({ from, count, positions, to }: MoveList, strand: number, limit: number): void {
    for (let i = 0; i < count && positions[i] < limit; ) {
      if (positions[i] < 0) {
        i++
        continue
      }
      const page = this.pageAt(positions[i])
      const end = Math.min(limit, (page.index + 1) * PAGE)
      page.reserve(Math.min(count - i, PAGE), this.columns)
      const { moves } = page
      let { length } = page
      for (; i < count && positions[i] < end; i++) {
        if (positions[i] >= 0) moves[length++] = move(cellOf(positions[i] & (PAGE - 1), strand), from, to[i])
      }
      page.length = length
    }
  }

  private pageAt(position: number): Page {
    const { pages } = this
    const index = position >> PAGE_BITS
    // Without introns, open pages have no gaps, and this is where the page is.
    const guess = pages.length > 0 ? index - pages[0].index : 0
    if (guess >= 0 && guess < pages.length && pages[guess].index === index) return pages[guess]
    return this.findPage(index)
  }

  private findPage(index: number): Page {
    const { pages } = this
    const at = firstIndex(pages.length, i => pages[i].index >= index)
    if (at < pages.length && pages[at].index === index) return pages[at]
    if (pages.length * PAGE >= LIMITS.openPositions) {
      throw new ModstreamError(
        'too-large',
        `overlapping alignments cover more than ${LIMITS.openPositions} positions`,
        { remedy: 'A CIGAR with a deletion that long is probably damaged.' },
      )
    }
    const page = this.sparePages.pop() ?? new Page()
    page.index = index
    pages.splice(at, 0, page)
    return page
  }
}
