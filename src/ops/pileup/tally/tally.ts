// This folder turns sorted reads into counts at each reference position. Start reading here.
//
// Adding 1 to a counter for every base of every read would be simple but slow. Nearly all of a read agrees with the
// reads before it, so only its extent and its exceptions are recorded. These terms are used throughout the folder:
//
//   cell       One strand of one reference position.
//   column     One of a cell's counters: deletions, failed calls, Cs without a call, 5mC calls... (columns.ts).
//   backbone   At each position, the base (or deletion) of the first read to cover it. No reference is needed.
//   boundary   A note that a read starts or ends at a position. Between its boundaries, the read is assumed to have
//              the backbone's base, and counts in its default column for that base: "unmodified" if its MM group
//              implies calls on unlisted bases, and otherwise "no call".
//   move       A correction to that assumption in one cell: take 1 from one column, and add it to another.
//              Each mismatch and deleted base is one move, and so is each call that differs from the default.
//   page       The backbone, boundaries and moves of 2,048 consecutive positions (page.ts).
//
// For example, take two forward reads with `C+m?` groups:
//
//   position   100 101 102 103
//   read 1      A   C   G   T     Its C has a passing 5mC call.
//   read 2      A   T   G   T
//
// Read 1 sets the backbone to ACGT. Both reads add boundaries at 100 and 104, and each adds one move at 101:
//
//   at 101                no call on C   no call on T   5mC
//   two covering reads         +2
//   move of read 1             -1                       +1
//   move of read 2             -1             +1
//   total                       0              1         1
//
// So the row for 5mC at 101 has 1 valid call, which is modified, and 1 read with a different base. The other positions
// have no calls and give no rows.
//
// A read goes through these steps:
//
//   1. contributions.ts finds its default columns, and the moves for its listed calls (call-columns.ts, move-lists.ts).
//   2. `Tally.add` follows its CIGAR. projection.ts compares it with the backbone, eight bases at a time.
//   3. Once no later read can reach a page, `Tally.closePage` sums the page's moves (table.ts).
//   4. row-builder.ts adds the covering reads to those sums, and writes the rows.

import { firstIndex } from '../../../core/arrays.ts'
import { ModstreamError } from '../../../core/errors.ts'
import { LIMITS } from '../../../core/limits.ts'
import {
  CIGAR_WORD_BYTES,
  cigarOperation,
  INTRON,
  isAligned,
  queryLength,
  referenceLength,
} from '../../../io/bam/cigar.ts'
import type { Read } from '../../../io/bam/read.ts'
import type { RowBuffer } from '../sites/rows.ts'
import { type Columns, NO_COLUMN } from './columns.ts'
import type { StrandContribution } from './contributions.ts'
import { type MoveList, moveColumns, movePositions } from './move-lists.ts'
import { Page } from './page.ts'
import { compareWithBackbone, projectBases, projectDeletion } from './projection.ts'
import { RowBuilder } from './row-builder.ts'
import { BOUNDARY_CELLS, cellOf, clearTable, offsetInPage, PAGE_BITS, PAGE_SIZE, packMove, sumMoves } from './table.ts'

const MAX_SPARE_PAGES = 64

/** Counts sorted reads on one contig at a time, as the top of this file describes. */
export class Tally {
  private readonly columns: Columns
  private readonly sparePages: Page[]
  private readonly rowBuilder: RowBuilder
  /** The open pages, in order of position. Introns and gaps between reads have no pages. */
  private readonly pages: Page[] = []

  /** Closed pages are kept in `sparePages` for reuse. The tallies of one run share that list. */
  constructor(columns: Columns, sparePages: Page[]) {
    this.columns = columns
    this.sparePages = sparePages
    this.rowBuilder = new RowBuilder(columns)
  }

  get isEmpty(): boolean {
    return this.pages.length === 0
  }

  /** Counts the part of a read that lies before the reference position `limit`. It must be the read decoded last. */
  add(read: Read, contribution: StrandContribution, limit: number): void {
    this.addAlignment(read, contribution, limit)
    for (const list of contribution.moves) this.addMoves(list, contribution.strand, limit)
  }

  /** If the first open page ends by `position`, writes its rows within [low, high), closes it, and returns true. */
  closePage(position: number, rows: RowBuffer, contig: number, low: number, high: number): boolean {
    if (this.isEmpty || (this.pages[0].index + 1) * PAGE_SIZE > position) return false
    const page = this.pages.shift() as Page
    sumMoves(page.subtotal, page.moves, page.moveCount, this.columns.marks)
    this.rowBuilder.writePage(page, rows, contig, low, high)
    clearTable(page.low, page.high)
    page.reset()
    if (this.sparePages.length < MAX_SPARE_PAGES) this.sparePages.push(page)
    return true
  }

  /** Follows the CIGAR, adding boundaries around each exon and moves where the read differs from the backbone. */
  private addAlignment(read: Read, contribution: StrandContribution, limit: number): void {
    const { view, cigarAt, cigarEnd, start } = read
    let queryPosition = 0
    let position = start
    // A read without introns is one exon.
    let exonStart = start
    // The bases from here to `position` have been projected, but not yet compared with the backbone.
    let pendingStart = start
    for (let wordAt = cigarAt; wordAt < cigarEnd && position < limit; wordAt += CIGAR_WORD_BYTES) {
      const word = view.getInt32(wordAt, true)
      const length = referenceLength(word)
      const isIntron = cigarOperation(word) === INTRON
      if (length === 0 && !isIntron) {
        queryPosition += queryLength(word)
        continue
      }
      const end = Math.min(limit, position + length)
      if (isIntron) {
        this.endExon(exonStart, pendingStart, position, contribution)
        position = end
        exonStart = end
        pendingStart = end
      }
      // The projection holds one page, so an operation that crosses pages is taken in parts.
      while (position < end) {
        const offset = offsetInPage(position)
        const count = Math.min(end - position, PAGE_SIZE - offset)
        if (isAligned(word)) {
          projectBases(queryPosition, offset, count)
          queryPosition += count
        } else {
          projectDeletion(offset, count)
        }
        position += count
        if (offset + count < PAGE_SIZE) break
        this.addDifferences(pendingStart, position, contribution)
        pendingStart = position
      }
    }
    this.endExon(exonStart, pendingStart, position, contribution)
  }

  /** Adds the moves for the projected positions [start, end), which lie on one page. */
  private addDifferences(start: number, end: number, { strand, defaultColumns }: StrandContribution): void {
    const offset = offsetInPage(start)
    compareWithBackbone(this.pageAt(start), offset, offset + end - start, strand, defaultColumns, this.columns)
  }

  private endExon(start: number, pendingStart: number, end: number, contribution: StrandContribution): void {
    if (pendingStart < end) this.addDifferences(pendingStart, end, contribution)
    if (start === end) return
    this.addBoundary(start, contribution, true)
    this.addBoundary(end, contribution, false)
  }

  /** A boundary is stored as moves too, in cells that are set aside for boundaries. */
  private addBoundary(position: number, { strand, coverageColumns }: StrandContribution, isStart: boolean): void {
    const page = this.pageAt(position)
    const offset = offsetInPage(position)
    const cell = BOUNDARY_CELLS + cellOf(offset, strand)
    page.markUsed(offset, offset + 1)
    page.reserve(coverageColumns.length, this.columns)
    for (const column of coverageColumns) {
      page.moves[page.moveCount++] = isStart ? packMove(cell, NO_COLUMN, column) : packMove(cell, column, NO_COLUMN)
    }
  }

  /** Appends each move of a list to the page that it falls on. */
  private addMoves({ from, start, end }: MoveList, strand: number, limit: number): void {
    const positions = movePositions.integers
    const columns = moveColumns.integers
    let i = start
    while (i < end && positions[i] < limit) {
      const page = this.pageAt(positions[i])
      const pageEnd = Math.min(limit, (page.index + 1) * PAGE_SIZE)
      page.reserve(Math.min(end - i, PAGE_SIZE), this.columns)
      const { moves } = page
      let { moveCount } = page
      for (; i < end && positions[i] < pageEnd; i++) {
        moves[moveCount++] = packMove(cellOf(offsetInPage(positions[i]), strand), from, columns[i])
      }
      page.moveCount = moveCount
    }
  }

  /** The page that holds a reference position. It is opened if necessary. */
  private pageAt(position: number): Page {
    const { pages } = this
    const index = position >> PAGE_BITS
    // Without introns the open pages are consecutive, so the page can be found without a search.
    const guess = pages.length > 0 ? index - pages[0].index : 0
    if (guess >= 0 && guess < pages.length && pages[guess].index === index) return pages[guess]
    return this.findOrOpenPage(index)
  }

  private findOrOpenPage(index: number): Page {
    const { pages } = this
    const slot = firstIndex(pages.length, i => pages[i].index >= index)
    if (slot < pages.length && pages[slot].index === index) return pages[slot]
    if (pages.length * PAGE_SIZE >= LIMITS.openPositions) {
      throw new ModstreamError(
        'too-large',
        `overlapping alignments cover more than ${LIMITS.openPositions} positions`,
        { remedy: 'A CIGAR with a deletion that long is probably damaged.' },
      )
    }
    const page = this.sparePages.pop() ?? new Page()
    page.index = index
    pages.splice(slot, 0, page)
    return page
  }
}
