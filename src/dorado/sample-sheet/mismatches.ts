import { quote } from '../../core/errors.ts'
import type { Header } from '../../io/genome/header.ts'
import type { Pod5Run } from '../../io/pod5/file.ts'
import { readGroupsOf } from '../../ops/reads/read-groups.ts'
import type { SampleSheet } from './read.ts'

/**
 * What identifies a sequencing run in a sheet. Missing fields are not compared: a BAM has no position, and an old one
 * has no experiment.
 */
export type RunIdentity = Partial<Pick<Pod5Run, 'flowCell' | 'position' | 'experiment'>>

/** Each column of a sheet that identifies a run, with the run's field that it must equal. */
const RUN_COLUMNS = [
  ['flow_cell_id', 'flowCell'],
  ['position_id', 'position'],
  ['experiment_id', 'experiment'],
] as const

/** The flow cell and experiment of each read group. */
export const runsInHeader = (header: Header): RunIdentity[] =>
  Array.from(readGroupsOf(header).values(), ({ fields, described }) => ({
    flowCell: fields.PU,
    experiment: described.experiment_id,
  }))

const LOSES_BARCODES = "dorado's basecaller gives the reads of such a run no barcode at all, and does not say so."

/** A warning for each run that no row of the sheet fits. */
export function sheetMismatches(
  { file, columns, rows }: SampleSheet,
  runs: readonly RunIdentity[],
  outcome = LOSES_BARCODES,
): string[] {
  if (!columns.includes('barcode') || rows.length === 0) return []
  const warnings = runs.flatMap(run => {
    const keys = RUN_COLUMNS.filter(([column, key]) => columns.includes(column) && run[key] !== undefined)
    const [closest] = rows
      .map(({ row, values }) => ({ row, values, unequal: keys.filter(([column, key]) => values[column] !== run[key]) }))
      .sort((a, b) => a.unequal.length - b.unequal.length)
    const differences = closest.unequal.map(
      ([column, key]) =>
        `${column} is ${quote(closest.values[column] ?? '')}, but the data has ${quote(run[key] ?? '')}`,
    )
    return differences.length > 0
      ? [`${file}, row ${closest.row}: ${differences.join('; ')}. No row fits. ${outcome}`]
      : []
  })
  const flowCells = new Set(runs.flatMap(run => run.flowCell ?? []))
  if (flowCells.size > 1 && !columns.includes('flow_cell_id') && !columns.includes('position_id')) {
    warnings.push(
      `${file} names no flow cell, so its aliases are given to the reads of all: ${[...flowCells].join(', ')}.`,
    )
  }
  return [...new Set(warnings)]
}

/** A warning if the sheet's kit column disagrees with the kit in use. dorado never compares the two. */
export function kitMismatches({ file, rows }: SampleSheet, kitName: string | undefined): string[] {
  const other = rows.find(({ values: { kit } }) => kitName && kit && !kit.toUpperCase().includes(kitName.toUpperCase()))
  return other
    ? [`${file}, row ${other.row}: the kit is ${quote(other.values.kit ?? '')}, but ${kitName} is used.`]
    : []
}
