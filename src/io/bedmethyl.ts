import { ModstreamError, quote } from './errors.ts'
import type { Runtime } from './runtime.ts'
import type { PeekableSource } from './source/peekable.ts'
import { Stream } from './stream.ts'
import { separatorOf, splitFields, wholeField } from './text/fields.ts'
import { parseLines } from './text/read.ts'

/** The part of a site that a bedMethyl row is needed for. */
export interface SiteCounts {
  contig: string
  start: number
  strand: string
  /** The code, followed by the motif if the pileup had several. */
  label: string
  valid: number
  modified: number
}

const COLUMNS = 18
const FORM = `bedMethyl has ${COLUMNS} columns, as modstream pileup and modkit pileup write them.`

function parseRow(line: string): SiteCounts | undefined {
  const separator = separatorOf(line)
  // Older modkit parts the last columns with spaces.
  const fields = separator === '\t' && !line.includes('"') ? line.trim().split(/\s+/) : splitFields(line, separator)
  if (fields.every(field => field === '') || /^(track\b|browser\b|"?chrom"?\W+chromStart\b)/i.test(line))
    return undefined
  if (fields.length !== COLUMNS)
    throw new ModstreamError('wrong-format', `${quote(line)} has ${fields.length} columns`, { remedy: FORM })
  const [contig, start, , label, , strand, , , , valid, , modified] = fields
  const site = {
    contig,
    start: wholeField(start, 'start', FORM),
    strand,
    label,
    valid: wholeField(valid, 'valid count', FORM),
    modified: wholeField(modified, 'modified count', FORM),
  }
  if (site.modified <= site.valid && /^[-+.]$/.test(strand)) return site
  throw new ModstreamError('corrupt', 'the row has no strand, or more modified calls than valid ones', { remedy: FORM })
}

export function bedMethylSites(source: PeekableSource, runtime: Runtime): Stream<SiteCounts> {
  return new Stream(() => parseLines(source, runtime, parseRow))
}
