import { shortestFloat } from '../../../core/numbers.ts'
import type { Origin } from '../../../io/bam/read.ts'
import { extentOn, isEverything } from '../../../io/genome/span.ts'
import type { Base } from '../../../modbam/bases.ts'
import type { Summary, SummaryRow } from '../../../ops/stats/summary.ts'
import { UNMODIFIED_CODE } from '../../../ops/stats/summary-counter.ts'
import { type Cell, paddedLines, tabbedLines } from './padded-table.ts'

const basesOf = ({ rows }: Summary): Base[] => [...new Set(rows.map(row => row.base))]

function regionRows({ region, header }: Origin): Cell[][] {
  const contig = header.contigs[region.from.contig]
  if (isEverything(region) || !contig) return []
  const [start, end] = extentOn(region, region.from.contig, contig.length)
  return [['region', `${contig.name}:${start}-${end}`]]
}

function codesOn(base: Base, { rows }: Summary): string {
  const modifiedRows = rows.filter(row => row.base === base && row.code !== UNMODIFIED_CODE)
  return modifiedRows.map(row => row.code).join(',')
}

/** The default layout. modkit prints a base's threshold only if it was estimated, or is among the `namedBases`. */
export function summaryTable(summary: Summary, origin: Origin, namedBases: readonly string[]): string[] {
  const { rows, reads } = summary
  const { thresholds } = summary.report
  const bases = basesOf(summary)
  const basesWithThreshold = bases.filter(base => thresholds.estimate || namedBases.includes(base))
  const totals = [
    ['bases', bases.join(',')],
    ['total_reads_used', reads.total],
    ...bases.map(base => [`count_reads_${base}`, reads[base] ?? 0]),
    ...basesWithThreshold.map(base => [`pass_threshold_${base}`, shortestFloat(thresholds.bases[base] ?? 0)]),
    ...regionRows(origin),
    ...bases.map(base => [`modification_codes_for_${base}`, codesOn(base, summary)]),
  ]
  const counts = rows.map(row => [
    row.base,
    row.code,
    row.pass_count,
    shortestFloat(row.pass_frac),
    row.all_count,
    shortestFloat(row.all_frac),
  ])
  const header = ['base', 'code', 'pass_count', 'pass_frac', 'all_count', 'all_frac']
  return [...paddedLines(totals, '#'), ...paddedLines([header, ...counts])]
}

/** A fraction in double precision, without the exponent that JavaScript gives one below a millionth. */
function plainFraction(part: number, whole: number): string {
  const text = `${whole > 0 ? part / whole : 0}`
  const [digits, exponent] = text.split('e-')
  return exponent === undefined ? text : `0.${'0'.repeat(Number(exponent) - 1)}${digits.replace('.', '')}`
}

function keyValuesOf(base: Base, rows: readonly SummaryRow[]): Cell[][] {
  const passed = rows.reduce((sum, row) => sum + row.pass_count, 0)
  const all = rows.reduce((sum, row) => sum + row.all_count, 0)
  const byState = rows.flatMap(({ code, pass_count, all_count }) => {
    const state = code === UNMODIFIED_CODE ? 'unmodified' : `modified_${code}`
    return [
      [`${base}_pass_calls_${state}`, pass_count],
      [`${base}_pass_frac_${state}`, plainFraction(pass_count, passed)],
      [`${base}_fail_calls_${state}`, all_count - pass_count],
    ]
  })
  return [...byState, [`${base}_total_mod_calls`, passed], [`${base}_total_fail_mod_calls`, all - passed]]
}

/** The layout of `--tsv`: a key and a value on each line. */
export function summaryKeyValues(summary: Summary): string[] {
  const { rows, reads } = summary
  const bases = basesOf(summary)
  const rowsOn = (base: Base): SummaryRow[] => rows.filter(row => row.base === base)
  return tabbedLines([
    ['mod_bases', bases.join(',')],
    ...bases.map(base => [`count_reads_${base}`, reads[base] ?? 0]),
    ...bases.flatMap(base => keyValuesOf(base, rowsOn(base))),
    ['total_reads_used', reads.total],
  ])
}
