// The table of results. Its rows are made when they are asked for, so that millions of them need no memory.

import { type CodedColumn, type Column, fieldsOf, RowBatch, Table } from '../../io/table/table.ts'
import { STRAND_SIGNS } from '../pileup/sites/rows.ts'
import type { DmrMethod, DmrReport } from './report.ts'
import { RowCounts } from './row-counts.ts'
import { type Row, type Rows, rowAt } from './rows.ts'
import type { SiteTable } from './site-table.ts'
import type { PValues } from './statistics/p-values.ts'

type FixedColumns = {
  chrom: string
  /** 0-based, with the end not included. */
  start: number
  end: number
  /** The name of a given region, or `.`. */
  name: string
  /** How many sites were compared. */
  sites: number
  strand: '+' | '-' | '.'
  /** The mean of the levels of the group's samples, from 0 to 1. */
  a_level: number
  b_level: number
  /** `a_level - b_level`. */
  effect: number
  p_value: number
  /** The false discovery rate among all the rows whose p-value is at most this one's. */
  q_value: number
  test: DmrMethod
}

/** One tested region or site. Each sample adds its counts there, as `a1_modified` and `a1_valid`. */
export type DmrRow = FixedColumns & Record<`${'a' | 'b'}${number}_${'modified' | 'valid'}`, number>

/** The outcome of the tests. */
export interface Tested {
  table: SiteTable
  rows: Rows
  pValues: PValues
}

const FIXED_FIELDS = fieldsOf<FixedColumns>({
  chrom: 'text',
  start: 'int',
  end: 'int',
  name: 'text',
  sites: 'int',
  strand: 'text',
  a_level: 'float',
  b_level: 'float',
  effect: 'float',
  p_value: 'float',
  q_value: 'float',
  test: 'text',
})

const BATCH_ROWS = 1024
/** Levels have four decimals. */
const LEVEL_STEPS = 10_000

/** The levels of the row that is loaded, as the table gives them. */
export function levelsOf(counts: RowCounts, table: SiteTable): { a: number; b: number; effect: number } {
  const a = Math.round(LEVEL_STEPS * counts.meanLevel(0, table.samplesInA))
  const b = Math.round(LEVEL_STEPS * counts.meanLevel(table.samplesInA, table.sampleCount))
  return { a: a / LEVEL_STEPS, b: b / LEVEL_STEPS, effect: (a - b) / LEVEL_STEPS }
}

function textColumn(rows: readonly Row[], textOf: (row: Row) => string): CodedColumn {
  const labels: string[] = []
  const codes = new Int32Array(rows.length)
  for (let i = 0; i < rows.length; i++) {
    const text = textOf(rows[i])
    if (text !== labels[labels.length - 1]) labels.push(text)
    codes[i] = labels.length - 1
  }
  return { codes, labels }
}

function columnsOf(indices: readonly number[], tested: Tested, report: DmrReport): Record<string, Column> {
  const { table, pValues } = tested
  const rows = indices.map(index => rowAt(tested.rows, index))
  const integers = (): Int32Array => new Int32Array(rows.length)
  const floats = (): Float32Array => new Float32Array(rows.length)
  const columns = {
    chrom: textColumn(rows, row => row.contig),
    start: integers(),
    end: integers(),
    name: textColumn(rows, row => row.name ?? '.'),
    sites: integers(),
    strand: { codes: integers(), labels: STRAND_SIGNS },
    a_level: floats(),
    b_level: floats(),
    effect: floats(),
    p_value: floats(),
    q_value: floats(),
    test: report.method,
  }
  const modified = report.samples.map(integers)
  const valid = report.samples.map(integers)
  const counts = new RowCounts(table)
  for (let i = 0; i < rows.length; i++) {
    counts.load(rows[i])
    const levels = levelsOf(counts, table)
    columns.start[i] = rows[i].start
    columns.end[i] = rows[i].end
    columns.sites[i] = counts.sites
    columns.strand.codes[i] = rows[i].strand
    columns.a_level[i] = levels.a
    columns.b_level[i] = levels.b
    columns.effect[i] = levels.effect
    columns.p_value[i] = pValues.p(indices[i])
    columns.q_value[i] = pValues.q(indices[i])
    for (let sample = 0; sample < table.sampleCount; sample++) {
      modified[sample][i] = counts.modified[sample]
      valid[sample][i] = counts.valid[sample]
    }
  }
  const sampleColumns = report.samples.flatMap(({ id }, sample) => [
    [`${id}_modified`, modified[sample]],
    [`${id}_valid`, valid[sample]],
  ])
  return { ...columns, ...Object.fromEntries(sampleColumns) }
}

/** The rows whose q-value is at most `maxQValue`. It can be read more than once. */
export function resultTable(tested: Tested, report: DmrReport, maxQValue: number): Table<DmrRow> {
  const sampleNames = report.samples.flatMap(({ id }) => [`${id}_modified`, `${id}_valid`])
  const fields = [...FIXED_FIELDS, ...sampleNames.map(name => ({ name, type: 'int' as const }))]
  return new Table(fields, async function* () {
    let next = 0
    while (next < tested.rows.length) {
      const indices: number[] = []
      for (; next < tested.rows.length && indices.length < BATCH_ROWS; next++) {
        if (tested.pValues.q(next) <= maxQValue) indices.push(next)
      }
      if (indices.length === 0) return
      yield new RowBatch(fields, indices.length, columnsOf(indices, tested, report)) as RowBatch<DmrRow>
    }
  })
}
