// The columns of a bedMethyl row, and how one row of text is split and checked. bedmethyl.ts reads whole files.

import { ModstreamError, quote } from '../core/errors.ts'
import type { PeekableSource } from './source/peekable.ts'
import { parseWholeNumber, separatorOf, splitFields } from './text/fields.ts'

/** The columns of a bedMethyl row that are read: where the site is, and its counts. */
export interface SiteCounts {
  contig: string
  /** 0-based. */
  start: number
  strand: string
  /** The modification code, followed by the motif if the pileup had several motifs. */
  label: string
  /** The number of valid calls, modified or not. */
  valid: number
  /** The number of calls of this modification. */
  modified: number
}

/** The number of columns. */
export const COLUMNS = 18

// The 0-based indexes of the columns that are read.
export const CONTIG_COLUMN = 0
export const START_COLUMN = 1
export const LABEL_COLUMN = 3
export const STRAND_COLUMN = 5
export const VALID_COLUMN = 9
export const MODIFIED_COLUMN = 11
/** Older versions of modkit separate the columns from this one on with spaces. */
export const FIRST_SPACED_COLUMN = 9

/** The counts that `parseRow` leaves out, as errors name them. They fill the columns after the modified count. */
export const FURTHER_COUNTS = [
  'canonical count',
  'count of other modifications',
  'count of deletions',
  'count of failed calls',
  'count of other bases',
  'count of bases without a call',
] as const

/** Parses one of `FURTHER_COUNTS`, by its index there, from a row that `splitRow` has split. */
export function parseFurtherCount(fields: readonly string[], index: number): number {
  return parseWholeNumber(fields[MODIFIED_COLUMN + 1 + index], FURTHER_COUNTS[index], FORMAT_ADVICE)
}

const HEADING = /^(track\b|browser\b|"?chrom"?\W+chromStart\b)/i
export const FORMAT_ADVICE = `bedMethyl has ${COLUMNS} columns, as modstream pileup and modkit pileup write them.`

/** Warns that a row has more columns than bedMethyl. */
export function warnOfExtraColumns(source: PeekableSource, line: number): void {
  source.warn('columns', `the columns after bedMethyl's ${COLUMNS} are ignored.`, `line ${line}`)
}

/** Splits a row in any form that is accepted. Returns undefined for a heading or an empty row. */
export function splitRow(line: string, onExtraColumns: () => void): string[] | undefined {
  const separator = separatorOf(line)
  // Older versions of modkit separate the last columns with spaces.
  const fields = separator === '\t' && !line.includes('"') ? line.trim().split(/\s+/) : splitFields(line, separator)
  if (fields.every(field => field === '') || HEADING.test(line)) return undefined
  if (fields.length < COLUMNS) {
    throw new ModstreamError('wrong-format', `${quote(line)} has ${fields.length} columns`, { remedy: FORMAT_ADVICE })
  }
  if (fields.length > COLUMNS) onExtraColumns()
  return fields
}

/** Parses and checks the place and the main counts of a row that `splitRow` has split. */
export function parseRow(fields: readonly string[]): SiteCounts {
  const strand = fields[STRAND_COLUMN]
  const site = {
    contig: fields[CONTIG_COLUMN],
    start: parseWholeNumber(fields[START_COLUMN], 'start', FORMAT_ADVICE),
    strand,
    label: fields[LABEL_COLUMN],
    valid: parseWholeNumber(fields[VALID_COLUMN], 'valid count', FORMAT_ADVICE),
    modified: parseWholeNumber(fields[MODIFIED_COLUMN], 'modified count', FORMAT_ADVICE),
  }
  if (site.modified <= site.valid && /^[-+.]$/.test(strand)) return site
  throw new ModstreamError('corrupt', 'the row has no strand, or more modified calls than valid ones', {
    remedy: FORMAT_ADVICE,
  })
}
