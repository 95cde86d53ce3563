import { encodeText } from '../../core/bytes.ts'
import type { Read } from '../../io/bam/read.ts'
import { preferredCode } from '../../modbam/codes.ts'
import type { ScopeOptions, ThresholdOptions } from '../../ops/calling/options.ts'
import { extractCalls } from '../../ops/extract/extract.ts'
import { sipHash13 } from '../../ops/reads/siphash.ts'

/** A stretch of the region, which is drawn as one column. */
export class Columns {
  readonly start: number
  readonly end: number
  /** In bases. */
  readonly width: number
  readonly count: number

  constructor(start: number, end: number, most: number) {
    this.start = start
    this.end = end
    this.width = Math.ceil((end - start) / most)
    this.count = Math.ceil((end - start) / this.width)
  }

  /** -1 outside the region. */
  of(position: number): number {
    return position >= this.start && position < this.end ? Math.floor((position - this.start) / this.width) : -1
  }
}

/** The passing calls of one read in one column. */
export interface Cell {
  calls: number
  modified: Map<string, number>
}

export interface Molecule {
  start: number
  end: number
  cells: Map<number, Cell>
}

/** The reads of one group: how many, and a sample of them that depends only on their names. */
export class Sampled {
  count = 0
  private kept: { read: Read; rank: number }[] = []
  private readonly most: number

  constructor(most: number) {
    this.most = most
  }

  add(read: Read): void {
    const rank = sipHash13(encodeText(read.name))
    this.count++
    if (this.kept.length < this.most || rank < this.kept[this.most - 1].rank) {
      this.kept.push({ read: read.copy(true), rank })
      this.kept = this.kept.sort((a, b) => a.rank - b.rank).slice(0, this.most)
    }
  }

  /** By position. */
  take(count: number): Read[] {
    return this.kept
      .slice(0, count)
      .map(({ read }) => read)
      .sort((a, b) => a.start - b.start || a.end - b.end)
  }
}

/** `shows` tells whether a call at this position and strand is drawn; a code that it refuses counts as another state. */
export async function moleculeOf(
  read: Read,
  columns: Columns,
  options: ScopeOptions & ThresholdOptions,
  shown: { site(position: number, strand: string, base: string): boolean; code(code: string): boolean },
): Promise<Molecule> {
  const cells = new Map<number, Cell>()
  const hasCalls = read.tag('MM') !== undefined || read.tag('Mm') !== undefined
  for await (const row of hasCalls ? extractCalls({ ...options, mappedOnly: true, passOnly: true })([read]) : []) {
    const column = columns.of(row.ref_position)
    if (column < 0 || !shown.site(row.ref_position, row.ref_mod_strand, row.modified_primary_base)) continue
    const [cell, code] = [cells.get(column) ?? { calls: 0, modified: new Map() }, preferredCode(row.call_code)]
    cells.set(column, cell)
    cell.calls++
    if (code !== '-' && shown.code(code)) cell.modified.set(code, (cell.modified.get(code) ?? 0) + 1)
  }
  return { start: read.start, end: read.end, cells }
}
