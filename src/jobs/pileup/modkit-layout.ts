// modkit's variants of bedMethyl. They are made from finished lines, so that the code which prints rows stays as fast as it is.
import { decodeText, encodeText } from '../../core/bytes.ts'
import { bedMethyl } from '../../ops/pileup/format/bedmethyl.ts'
import type { FileLayout } from '../table-output.ts'

export interface ModkitLayoutOptions {
  /** Start with the column names, after a `#`. */
  header?: boolean
  /** Put spaces between the columns from the tenth on. */
  mixedDelimiters?: boolean
  /** Leave the motif out of the name column, even if there are several motifs. */
  omitsMotifs?: boolean
  /** Makes the file bedRMod, with these lines before its column names. */
  bedRModHeader?: string
}

// Columns of bedMethyl, counted from 0.
const NAME_COLUMN = 3
const COVERAGE_COLUMN = 9
const FAILED_COLUMN = 15

function headerOf({ header, bedRModHeader }: ModkitLayoutOptions): string {
  const columnNames = `#${bedMethyl('valid').header}`
  if (bedRModHeader !== undefined) return bedRModHeader + columnNames.replace('valid_coverage', 'coverage')
  return header ? columnNames : ''
}

function rewriteLine(line: string, { mixedDelimiters, omitsMotifs, bedRModHeader }: ModkitLayoutOptions): string {
  const fields = line.split('\t')
  if (omitsMotifs) fields[NAME_COLUMN] = fields[NAME_COLUMN].split(',')[0]
  // bedRMod's coverage includes the calls that failed.
  if (bedRModHeader !== undefined) {
    fields[COVERAGE_COLUMN] = `${Number(fields[COVERAGE_COLUMN]) + Number(fields[FAILED_COLUMN])}`
  }
  const counts = fields.splice(COVERAGE_COLUMN).join(mixedDelimiters ? ' ' : '\t')
  return `${fields.join('\t')}\t${counts}\n`
}

/** The layout of one of modkit's bedMethyl files, for chunks of whole bedMethyl lines. */
export function modkitLayout(options: ModkitLayoutOptions): FileLayout {
  const changesLines = options.mixedDelimiters || options.omitsMotifs || options.bedRModHeader !== undefined
  function rewriteLines(chunk: Uint8Array): Uint8Array {
    const lines = decodeText(chunk).split('\n').slice(0, -1)
    return encodeText(lines.map(line => rewriteLine(line, options)).join(''))
  }
  return {
    start: () => encodeText(headerOf(options)),
    push: chunk => [changesLines ? rewriteLines(chunk) : chunk],
    finish: () => [],
  }
}
