// Compares and joins the headers of files whose reads are used together.

import { ModstreamError, quote } from '../../core/errors.ts'
import { type Contig, Header } from '../genome/header.ts'
import type { Origin } from './read.ts'

type FileHeader = Pick<Origin, 'file' | 'header'>

function describeContig(contig: Contig | undefined): string {
  return contig ? `${quote(contig.name)} (${contig.length} bases)` : 'missing'
}

const ONE_REFERENCE = 'Use files that were aligned to one reference.'

/**
 * The index that each contig of `source` has in `first`, or undefined if both have the same contigs in the same order.
 * Throws if `first` lacks one of them, or has it with another length.
 */
export function contigIdsIn(source: FileHeader, first: FileHeader): Int32Array | undefined {
  const { contigs } = source.header
  const firstContigs = first.header.contigs
  const mismatch = (problem: string, remedy: string): ModstreamError =>
    new ModstreamError('header-mismatch', problem, { file: source.file, remedy })
  if ((contigs.length === 0) !== (firstContigs.length === 0)) {
    throw mismatch(
      contigs.length === 0 ? `it is not aligned, but ${first.file} is` : `it is aligned, but ${first.file} is not`,
      'Align the one with modstream align, or leave it out.',
    )
  }
  const isSame = (contig: Contig, id: number): boolean =>
    contig.name === firstContigs[id]?.name && contig.length === firstContigs[id].length
  if (contigs.length === firstContigs.length && contigs.every(isSame)) return undefined
  const ids = Int32Array.from(contigs, contig => first.header.contigId(contig.name))
  const wrongLengthId = contigs.findIndex((contig, id) => ids[id] >= 0 && !isSame(contig, ids[id]))
  if (wrongLengthId >= 0) {
    const inFirst = firstContigs[ids[wrongLengthId]]
    throw mismatch(
      `contig ${wrongLengthId + 1} is ${describeContig(contigs[wrongLengthId])} here, but has ${inFirst.length} bases in ${first.file}`,
      ONE_REFERENCE,
    )
  }
  const missingId = ids.indexOf(-1)
  if (missingId < 0) return ids
  const hasAll = firstContigs.every(contig => source.header.contigId(contig.name) >= 0)
  throw mismatch(
    `contig ${missingId + 1} is ${describeContig(contigs[missingId])} here, but is missing in ${first.file}`,
    hasAll
      ? 'Name this file first, since it has all the contigs, or join the files with modstream sort.'
      : `${ONE_REFERENCE} If these were aligned to parts of one, join them with modstream sort.`,
  )
}

/** Throws unless two files have the same contigs, with the same lengths, in the same order. */
export function checkSameContigs(source: FileHeader, first: FileHeader): void {
  const { contigs } = source.header
  const firstContigs = first.header.contigs
  const longerList = contigs.length > firstContigs.length ? contigs : firstContigs
  const differs = (id: number): boolean =>
    contigs[id]?.name !== firstContigs[id]?.name || contigs[id].length !== firstContigs[id].length
  const differingId = longerList.findIndex((_, id) => differs(id))
  if (differingId < 0) return
  throw new ModstreamError(
    'header-mismatch',
    `contig ${differingId + 1} is ${describeContig(contigs[differingId])} here, but ${describeContig(firstContigs[differingId])} in ${first.file}`,
    {
      file: source.file,
      remedy: `${ONE_REFERENCE} If only their order of contigs differs, join them with modstream sort.`,
    },
  )
}

const ID_FIELD = /\tID:([^\t]*)/
const NAME_FIELD = /\tSN:([^\t]*)/
const VERSION_FIELD = /\tVN:([^\t]*)/

function fieldValue(line: string, field: RegExp): string | undefined {
  return field.exec(line)?.[1]
}

/** Joins headers for reads that go into one file. Contigs are matched by name, in order of first appearance. */
export class HeaderMerger {
  private readonly contigs: Contig[] = []
  /** For each contig's name, its index in the merged header and the first file that had it. */
  private readonly contigsByName = new Map<string, { id: number; file: string }>()
  private readonly sequenceLines: string[] = []
  private readonly otherLines = new Set<string>()
  /** Each ID in use, after the kind of its line, such as `@PGminimap2`. */
  private readonly usedIds = new Set<string>()
  /** The lines as the files had them, before any change of ID. */
  private readonly seenLines = new Set<string>()
  private version = '1.6'
  /** Read groups that two files describe differently. The first description is kept. */
  readonly clashes = new Set<string>()

  /** Adds a file's header. Returns the index of each of its contigs in the merged header, or undefined if none changes. */
  add({ file, header }: FileHeader): Int32Array | undefined {
    const lines = header.text.split(/\r?\n/).filter(Boolean)
    const sequenceLines = lines.filter(line => line.startsWith('@SQ'))
    const linesByContig = new Map(sequenceLines.map(line => [fieldValue(line, NAME_FIELD), line]))
    for (const line of lines) {
      if (line.startsWith('@HD')) this.version = fieldValue(line, VERSION_FIELD) ?? this.version
      else if (!line.startsWith('@SQ') && !this.seenLines.has(line)) this.addLine(line)
    }
    const ids = Int32Array.from(header.contigs, contig => this.addContig(contig, file, linesByContig.get(contig.name)))
    return ids.every((id, i) => id === i) ? undefined : ids
  }

  /** The header of all the files added so far. It does not claim that the reads are sorted. */
  merged(): Header {
    const lines = [`@HD\tVN:${this.version}\tSO:unknown`, ...this.sequenceLines, ...this.otherLines]
    return new Header(this.contigs, () => `${lines.join('\n')}\n`)
  }

  /** Adds a contig unless it is there already, and returns its index. */
  private addContig(contig: Contig, file: string, line = `@SQ\tSN:${contig.name}\tLN:${contig.length}`): number {
    const earlier = this.contigsByName.get(contig.name)
    if (!earlier) {
      this.contigsByName.set(contig.name, { id: this.contigs.length, file })
      this.sequenceLines.push(line)
      this.contigs.push(contig)
      return this.contigs.length - 1
    }
    const { length } = this.contigs[earlier.id]
    if (length === contig.length) return earlier.id
    throw new ModstreamError(
      'header-mismatch',
      `${quote(contig.name)} has ${contig.length} bases here, but ${length} in ${earlier.file}`,
      {
        file,
        remedy: ONE_REFERENCE,
      },
    )
  }

  /** An ID must be unique among the lines of its kind, so a repeated one gets a number, except in a read group. */
  private addLine(line: string): void {
    const kind = line.slice(0, '@XX'.length)
    const id = fieldValue(line, ID_FIELD)
    this.seenLines.add(line)
    if (id === undefined || kind === '@CO') {
      this.otherLines.add(line)
      return
    }
    if (kind === '@RG' && this.usedIds.has(kind + id)) {
      this.clashes.add(id)
      return
    }
    let uniqueId = id
    let suffix = this.usedIds.size
    while (this.usedIds.has(kind + uniqueId)) {
      uniqueId = `${id}.${suffix}`
      suffix++
    }
    this.usedIds.add(kind + uniqueId)
    // A function as the replacement keeps any `$` in the ID literal.
    this.otherLines.add(line.replace(`\tID:${id}`, () => `\tID:${uniqueId}`))
  }
}

/** Marks a header that `HeaderMerger` made as sorted by position. */
export function sortedHeader(header: Header): Header {
  return new Header(header.contigs, () => header.text.replace('SO:unknown', 'SO:coordinate'))
}
