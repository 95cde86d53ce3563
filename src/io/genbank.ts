import { ModstreamError, quote } from './errors.ts'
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

function exonsOf(location: string): Exon[] {
  const range = /^<?(\d+)(?:\.\.>?(\d+))?$/.exec(location)
  if (range) return [{ start: Number(range[1]) - 1, end: Number(range[2] ?? range[1]), reverse: false }]
  const [, operator, inside] = /^(join|complement)\((.*)\)$/.exec(location) ?? []
  if (!operator)
    throw new ModstreamError('corrupt', `the location ${quote(location)} of a CDS is not one that can be read`)
  const exons = (operator === 'join' ? inside.split(/,(?![^(]*\))/) : [inside]).flatMap(exonsOf)
  return operator === 'join' ? exons : exons.reverse().map(exon => ({ ...exon, reverse: !exon.reverse }))
}

/** `lines` are its location's, and then its qualifiers'. */
function cdsOf(lines: readonly string[]): Cds {
  const value = (name: string): string | undefined =>
    lines
      .find(line => line.startsWith(`/${name}=`))
      ?.slice(name.length + 2)
      .replaceAll('"', '')
  const [location] = lines.join('').split('/', 1)
  return {
    gene: value('gene') ?? value('locus_tag') ?? value('product') ?? value('protein_id') ?? 'CDS',
    exons: exonsOf(location),
    skipped: Number(value('codon_start') ?? 1) - 1,
    table: Number(value('transl_table') ?? 1),
  }
}

export async function readGenbank(source: PeekableSource, runtime: Runtime): Promise<GenbankRecord[]> {
  const records: GenbankRecord[] = []
  let open: GenbankRecord | undefined
  let [part, feature, isQuoted]: ['head' | 'features' | 'bases', string[] | undefined, boolean] = [
    'head',
    undefined,
    false,
  ]
  await readLines(source, runtime, line => {
    const [key, first = '', second] = line.trim().split(/\s+/)
    if (!open) {
      if (key !== 'LOCUS' || !/^\d+$/.test(second))
        throw new ModstreamError('wrong-format', `${quote(line)} does not start a GenBank record`, { remedy: FORM })
      ;[open, part] = [{ names: [first], length: Number(second), sequence: '', coding: [] }, 'head']
      return
    }
    // A location that goes on is one word, and a qualifier starts with a slash.
    const goesOn = isQuoted || (key !== '//' && key !== 'ORIGIN' && (key[0] === '/' || first === ''))
    if (part === 'features' && goesOn) {
      feature?.push(line.trim())
      isQuoted = isQuoted !== (line.split('"').length % 2 === 0)
      return
    }
    if (feature) open.coding.push(cdsOf(feature))
    feature = part === 'features' && key === 'CDS' ? [first] : undefined
    if (key === '//') {
      records.push(open)
      open = undefined
    } else if (key === 'FEATURES' || key === 'ORIGIN') part = key === 'ORIGIN' ? 'bases' : 'features'
    else if (part === 'bases') open.sequence += line.replace(/[^A-Za-z]/g, '').toUpperCase()
    else if (part === 'head' && (key === 'VERSION' || key === 'ACCESSION')) open.names.unshift(first)
  })
  if (records.length > 0 && !open) return records
  throw new ModstreamError(
    open ? 'truncated' : 'empty',
    open ? 'the file ends inside a record' : 'the file has no record',
    { file: source.name, remedy: FORM },
  )
}
