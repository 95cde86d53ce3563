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

export interface Cds {
  gene: string
  /** In the order in which they are read. */
  exons: Exon[]
  /** Bases before the first whole codon. */
  skipped: number
  /** NCBI's number of its genetic code. */
  table: number
  /** The exons show where it lies, but do not spell it, so it cannot be translated. */
  isInexact?: boolean
}

export interface GenbankRecord {
  /** Its version, accession and locus. */
  names: string[]
  length: number
  /** In upper case; empty if the record has none. */
  sequence: string
  coding: Cds[]
}

const FORM = 'Give a GenBank flat file, which starts with LOCUS and ends with //.'

/** Splits at the commas that are outside any parentheses. */
function partsOf(list: string): string[] {
  const parts = ['']
  let depth = 0
  for (const character of list) {
    depth += Number(character === '(') - Number(character === ')')
    if (character === ',' && depth === 0) parts.push('')
    else parts[parts.length - 1] += character
  }
  return parts
}

/** A part in another record, parts that need not be joined, a site between bases, or a base that is one of a range. */
const INEXACT_LOCATION = /:|order\(|\^|\d\.\d/

function exonsOf(location: string): Exon[] {
  const [, operator, inside] = /^(join|order|complement)\((.*)\)$/.exec(location) ?? []
  if (operator) {
    const exons = partsOf(inside).flatMap(exonsOf)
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

/** `lines` are its location's, and then its qualifiers'. */
function cdsOf(lines: readonly string[]): Cds {
  const value = (name: string): string | undefined =>
    lines
      .find(line => line.startsWith(`/${name}=`))
      ?.slice(name.length + 2)
      .replaceAll('"', '')
  const location = lines.join('').split('/', 1)[0].replace(/\s/g, '')
  return {
    gene: value('gene') ?? value('locus_tag') ?? value('product') ?? value('protein_id') ?? 'CDS',
    exons: exonsOf(location),
    skipped: Number(value('codon_start') ?? 1) - 1,
    table: Number(value('transl_table') ?? 1),
    isInexact: INEXACT_LOCATION.test(location),
  }
}

/** The name may be missing or have spaces in it, as some editors write it, so the length is known by its unit. */
function recordStartedBy(line: string): GenbankRecord | undefined {
  const [, name, length] = /^LOCUS\s+(.*?)\s*\b(\d+)\s+bp\b/i.exec(line) ?? /^LOCUS\s+(\S+)\s+(\d+)\b/.exec(line) ?? []
  return length === undefined ? undefined : { names: [name], length: Number(length), sequence: '', coding: [] }
}

/** The records of a GenBank flat file. Text before the first, such as the heading of a release, is skipped. */
export async function readGenbank(source: PeekableSource, runtime: Runtime): Promise<GenbankRecord[]> {
  const records: GenbankRecord[] = []
  let open: GenbankRecord | undefined
  let firstLine: string | undefined
  let part: 'head' | 'features' | 'bases' = 'head'
  let feature: string[] | undefined
  let isQuoted = false
  const notARecord = (line: string, file?: string): ModstreamError =>
    new ModstreamError('wrong-format', `${quote(line)} does not start a GenBank record`, { file, remedy: FORM })

  await readLines(source, runtime, line => {
    const [key, ...rest] = line.trim().split(/\s+/)
    const [first = ''] = rest
    if (!open) {
      firstLine ??= line
      open = recordStartedBy(line.trim())
      part = 'head'
      if (!open && (key === 'LOCUS' || records.length > 0)) throw notARecord(line)
      return
    }
    // A location that goes on is one word, or a list, and a qualifier starts with a slash.
    const goesOn =
      isQuoted || (key !== '//' && key !== 'ORIGIN' && (key[0] === '/' || key.endsWith(',') || first === ''))
    if (part === 'features' && goesOn) {
      feature?.push(line.trim())
      isQuoted = isQuoted !== (line.split('"').length % 2 === 0)
      return
    }
    if (feature) open.coding.push(cdsOf(feature))
    feature = part === 'features' && key === 'CDS' ? [rest.join('')] : undefined
    if (key === '//') {
      records.push(open)
      open = undefined
    } else if (key === 'FEATURES' || key === 'ORIGIN') part = key === 'ORIGIN' ? 'bases' : 'features'
    else if (part === 'bases') open.sequence += line.replace(/[^A-Za-z]/g, '').toUpperCase()
    else if (part === 'head' && (key === 'VERSION' || key === 'ACCESSION')) open.names.unshift(first)
  })

  const file = source.name
  // A record that has all its bases is whole, even without its closing line.
  if (open && open.sequence.length !== open.length)
    throw new ModstreamError('truncated', 'the file ends inside a record', { file, remedy: FORM })
  if (open) records.push(open)
  if (records.length > 0) return records
  if (firstLine !== undefined) throw notARecord(firstLine, file)
  throw new ModstreamError('empty', 'the file has no record', { file, remedy: FORM })
}
