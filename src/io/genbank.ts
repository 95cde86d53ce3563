import { ModstreamError, quote } from '../core/errors.ts'
import type { Runtime } from './runtime.ts'
import type { PeekableSource } from './source/peekable.ts'
import { readLines } from './text/read.ts'

/** A stretch of a coding sequence: 0-based and half-open. */
export interface Exon {
  start: number
  end: number
  reverse: boolean
}

/** A coding sequence: one CDS feature of a GenBank record. */
export interface Cds {
  gene: string
  /** The exons, in the order in which they are translated. */
  exons: Exon[]
  /** The number of bases before the first whole codon. */
  skipped: number
  /** NCBI's number for the genetic code. */
  table: number
  /** Whether the exons show only roughly where the CDS is, so that it cannot be translated. */
  isInexact?: boolean
}

/** One sequence of a GenBank file, with its coding sequences. */
export interface GenbankRecord {
  /** The record's version, accession and locus name. */
  names: string[]
  length: number
  /** The bases in upper case, or an empty string if the record has none. */
  sequence: string
  coding: Cds[]
}

const FORMAT_ADVICE = 'Give a GenBank flat file, which starts with LOCUS and ends with //.'

/** Splits at the commas that are outside any parentheses. */
function splitAtTopLevelCommas(list: string): string[] {
  const parts = ['']
  let depth = 0
  for (const character of list) {
    if (character === '(') depth++
    if (character === ')') depth--
    if (character === ',' && depth === 0) parts.push('')
    else parts[parts.length - 1] += character
  }
  return parts
}

/** A part in another record, parts that need not be joined, a site between bases, or a base that is one of a range. */
const INEXACT_LOCATION = /:|order\(|\^|\d\.\d/

/** Parses a location such as `complement(join(100..200,300..400))`, which is 1-based and includes its ends. */
function parseLocation(location: string): Exon[] {
  const [, operator, inside] = /^(join|order|complement)\((.*)\)$/.exec(location) ?? []
  if (operator) {
    const exons = splitAtTopLevelCommas(inside).flatMap(parseLocation)
    return operator === 'complement' ? exons.reverse().map(exon => ({ ...exon, reverse: !exon.reverse })) : exons
  }
  const isInOtherRecord = /^[\w.]+:/.test(location)
  if (isInOtherRecord) return []
  const positions = /^[<>(]?\d+([.^<>()]+\d+)*\)?$/.test(location) ? location.match(/\d+/g) : null
  if (positions) return [{ start: Number(positions[0]) - 1, end: Number(positions.at(-1)), reverse: false }]
  throw new ModstreamError('corrupt', `the location ${quote(location)} of a CDS is not one that can be read`, {
    remedy: 'Write it as in 100..400, join(100..200,300..400) or complement(100..400).',
  })
}

/** Parses the lines of a CDS feature: first its location, and then its qualifiers, such as `/gene="S"`. */
function parseCds(lines: readonly string[]): Cds {
  const qualifier = (name: string): string | undefined =>
    lines
      .find(line => line.startsWith(`/${name}=`))
      ?.slice(name.length + 2)
      .replaceAll('"', '')
  const location = lines.join('').split('/', 1)[0].replace(/\s/g, '')
  return {
    gene: qualifier('gene') ?? qualifier('locus_tag') ?? qualifier('product') ?? qualifier('protein_id') ?? 'CDS',
    exons: parseLocation(location),
    skipped: Number(qualifier('codon_start') ?? 1) - 1,
    table: Number(qualifier('transl_table') ?? 1),
    isInexact: INEXACT_LOCATION.test(location),
  }
}

/**
 * Starts a record from its LOCUS line, or returns undefined for any other line. Some editors leave out the name or put
 * spaces in it, so the length is recognised by the `bp` after it.
 */
function parseLocusLine(line: string): GenbankRecord | undefined {
  const match = /^LOCUS\s+(.*?)\s*\b(\d+)\s+bp\b/i.exec(line) ?? /^LOCUS\s+(\S+)\s+(\d+)\b/.exec(line)
  if (!match) return undefined
  const [, name, length] = match
  return { names: [name], length: Number(length), sequence: '', coding: [] }
}

function notARecord(line: string, file?: string): ModstreamError {
  return new ModstreamError('wrong-format', `${quote(line)} does not start a GenBank record`, {
    file,
    remedy: FORMAT_ADVICE,
  })
}

/** Collects records from the lines of a GenBank file. */
class GenbankParser {
  private readonly records: GenbankRecord[] = []
  /** The record whose closing `//` has not been read yet. */
  private current: GenbankRecord | undefined
  private firstLine: string | undefined
  private section: 'header' | 'features' | 'bases' = 'header'
  /** The lines so far of the current feature, if it is a CDS. */
  private cdsLines: string[] | undefined
  private isInsideQuotes = false

  add(line: string): void {
    const [keyword, ...values] = line.trim().split(/\s+/)
    if (!this.current) {
      this.startRecord(line, keyword)
    } else if (this.section === 'features' && this.continuesFeature(keyword, values)) {
      this.cdsLines?.push(line.trim())
      const quoteCount = line.split('"').length - 1
      if (quoteCount % 2 === 1) this.isInsideQuotes = !this.isInsideQuotes
    } else {
      this.addToRecord(this.current, line, keyword, values)
    }
  }

  finish(file: string): GenbankRecord[] {
    const { current, records, firstLine } = this
    if (current) {
      // A record that has all its bases is complete, even without its closing line.
      if (current.sequence.length !== current.length) {
        throw new ModstreamError('truncated', 'the file ends inside a record', { file, remedy: FORMAT_ADVICE })
      }
      records.push(current)
    }
    if (records.length > 0) return records
    if (firstLine !== undefined) throw notARecord(firstLine, file)
    throw new ModstreamError('empty', 'the file has no record', { file, remedy: FORMAT_ADVICE })
  }

  private startRecord(line: string, keyword: string): void {
    this.firstLine ??= line
    this.current = parseLocusLine(line.trim())
    this.section = 'header'
    if (!this.current && (keyword === 'LOCUS' || this.records.length > 0)) throw notARecord(line)
  }

  /** Whether a line belongs to the feature above it. Indentation cannot tell, because lines arrive trimmed. */
  private continuesFeature(keyword: string, values: readonly string[]): boolean {
    if (this.isInsideQuotes) return true
    if (keyword === '//' || keyword === 'ORIGIN') return false
    const isQualifier = keyword.startsWith('/')
    const continuesLocation = keyword.endsWith(',') || values.length === 0
    return isQualifier || continuesLocation
  }

  private addToRecord(record: GenbankRecord, line: string, keyword: string, values: readonly string[]): void {
    if (this.cdsLines) record.coding.push(parseCds(this.cdsLines))
    const startsCds = this.section === 'features' && keyword === 'CDS'
    this.cdsLines = startsCds ? [values.join('')] : undefined
    if (keyword === '//') {
      this.records.push(record)
      this.current = undefined
    } else if (keyword === 'FEATURES') {
      this.section = 'features'
    } else if (keyword === 'ORIGIN') {
      this.section = 'bases'
    } else if (this.section === 'bases') {
      record.sequence += line.replace(/[^A-Za-z]/g, '').toUpperCase()
    } else if (this.section === 'header' && (keyword === 'VERSION' || keyword === 'ACCESSION')) {
      record.names.unshift(values[0] ?? '')
    }
  }
}

/** Reads the records of a GenBank flat file. Text before the first one, such as a release's heading, is skipped. */
export async function readGenbank(source: PeekableSource, runtime: Runtime): Promise<GenbankRecord[]> {
  const parser = new GenbankParser()
  await readLines(source, runtime, line => parser.add(line))
  return parser.finish(source.name)
}
