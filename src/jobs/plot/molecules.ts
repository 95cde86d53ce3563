import { encodeText } from '../../core/bytes.ts'
import type { Cell, Columns, Molecule } from '../../figures/molecule-plot.ts'
import type { Read } from '../../io/bam/read.ts'
import { preferredCode } from '../../modbam/codes.ts'
import type { ScopeOptions, ThresholdOptions } from '../../ops/calling/options.ts'
import { extractCalls } from '../../ops/extract/extract.ts'
import { sipHash13 } from '../../ops/reads/siphash.ts'

/** Counts the reads of one group, and keeps a sample of them. The sample depends only on their names, not their order. */
export class ReadSampler {
  count = 0
  /** The reads whose names have the lowest hashes, in order of hash. */
  private kept: { read: Read; hash: number }[] = []
  private readonly maxReads: number

  constructor(maxReads: number) {
    this.maxReads = maxReads
  }

  add(read: Read): void {
    const hash = sipHash13(encodeText(read.name))
    this.count++
    if (this.kept.length < this.maxReads || hash < this.kept[this.maxReads - 1].hash) {
      this.kept.push({ read: read.copy(true), hash })
      this.kept = this.kept.sort((a, b) => a.hash - b.hash).slice(0, this.maxReads)
    }
  }

  /** Returns up to `count` of the sampled reads, sorted by position. */
  take(count: number): Read[] {
    return this.kept
      .slice(0, count)
      .map(({ read }) => read)
      .sort((a, b) => a.start - b.start || a.end - b.end)
  }
}

/** Decides which calls of a read are drawn. */
export interface CallFilter {
  showsSite(position: number, strand: string, base: string): boolean
  /** A call of a code that is not shown still counts as a call, and is drawn as unmodified. */
  showsCode(code: string): boolean
}

/** The code that `extractCalls` gives an unmodified call. */
const UNMODIFIED = '-'

/** Counts a read's passing calls in each column of the plot. */
export async function moleculeOf(
  read: Read,
  columns: Columns,
  options: ScopeOptions & ThresholdOptions,
  filter: CallFilter,
): Promise<Molecule> {
  const cells = new Map<number, Cell>()
  const hasCalls = read.tag('MM') !== undefined || read.tag('Mm') !== undefined
  const calls = hasCalls ? extractCalls({ ...options, mappedOnly: true, passOnly: true })([read]) : []
  for await (const call of calls) {
    const column = columns.indexOf(call.ref_position)
    if (column < 0 || !filter.showsSite(call.ref_position, call.ref_mod_strand, call.modified_primary_base)) continue
    const cell = cells.get(column) ?? { calls: 0, modified: new Map() }
    cells.set(column, cell)
    cell.calls++
    const code = preferredCode(call.call_code)
    if (code !== UNMODIFIED && filter.showsCode(code)) cell.modified.set(code, (cell.modified.get(code) ?? 0) + 1)
  }
  return { start: read.start, end: read.end, cells }
}
