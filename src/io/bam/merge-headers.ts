import { ModstreamError, quote } from '../../core/errors.ts'
import { type Contig, Header } from '../genome/header.ts'
import type { Origin } from './read.ts'

type Source = Pick<Origin, 'file' | 'header'>

const describe = (contig: Contig | undefined): string =>
  contig ? `${quote(contig.name)} (${contig.length} bases)` : 'missing'

const ONE_REFERENCE = 'Use files that were aligned to one reference.'

/** The number that each contig of `source` has in `first`, which must have them all. Undefined if all keep theirs. */
export function contigIdsIn(source: Source, first: Source): Int32Array | undefined {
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
  const resized = contigs.findIndex((contig, at) => ids[at] >= 0 && !isSame(contig, ids[at]))
  if (resized >= 0) {
    const theirs = firstContigs[ids[resized]]
    throw mismatch(
      `contig ${resized + 1} is ${describe(contigs[resized])} here, but has ${theirs.length} bases in ${first.file}`,
      ONE_REFERENCE,
    )
  }
  const extra = ids.indexOf(-1)
  if (extra < 0) return ids
  const hasAll = firstContigs.every(contig => source.header.contigId(contig.name) >= 0)
  throw mismatch(
    `contig ${extra + 1} is ${describe(contigs[extra])} here, but is missing in ${first.file}`,
    hasAll
      ? 'Name this file first, since it has all the contigs, or join the files with modstream sort.'
      : `${ONE_REFERENCE} If these were aligned to parts of one, join them with modstream sort.`,
  )
}

export function checkSameContigs(source: Source, first: Source): void {
  const [ours, theirs] = [source.header.contigs, first.header.contigs]
  const longer = ours.length > theirs.length ? ours : theirs
  const at = longer.findIndex((_, i) => ours[i]?.name !== theirs[i]?.name || ours[i].length !== theirs[i].length)
  if (at < 0) return
  throw new ModstreamError(
    'header-mismatch',
    `contig ${at + 1} is ${describe(ours[at])} here, but ${describe(theirs[at])} in ${first.file}`,
    {
      file: source.file,
      remedy: `${ONE_REFERENCE} If only their order of contigs differs, join them with modstream sort.`,
    },
  )
}

const idOf = (line: string): string | undefined => /\tID:([^\t]*)/.exec(line)?.[1]

/** Joins headers for reads that go into one file. Contigs are matched by name, and keep the order first met. */
export class HeaderMerger {
  private readonly contigs: Contig[] = []
  private readonly places = new Map<string, { id: number; file: string }>()
  private readonly sequenceLines: string[] = []
  private readonly otherLines = new Set<string>()
  private readonly ids = new Set<string>()
  private readonly seen = new Set<string>()
  private version = '1.6'
  /** Read groups that two files describe differently. The first description is kept. */
  readonly clashes = new Set<string>()

  /** Returns the number that each of its contigs has in the merged header, or undefined if all keep theirs. */
  add({ file, header }: Source): Int32Array | undefined {
    const lines = header.text.split(/\r?\n/).filter(Boolean)
    const described = new Map(
      lines.filter(line => line.startsWith('@SQ')).map(line => [/\tSN:([^\t]*)/.exec(line)?.[1], line]),
    )
    for (const line of lines) {
      if (line.startsWith('@HD')) this.version = /\tVN:([^\t]*)/.exec(line)?.[1] ?? this.version
      else if (!line.startsWith('@SQ') && !this.seen.has(line)) this.addLine(line)
    }
    const ids = Int32Array.from(header.contigs, contig => this.place(contig, file, described.get(contig.name)))
    return ids.every((id, i) => id === i) ? undefined : ids
  }

  merged(): Header {
    const lines = [`@HD\tVN:${this.version}\tSO:unknown`, ...this.sequenceLines, ...this.otherLines]
    return new Header(this.contigs, () => `${lines.join('\n')}\n`)
  }

  private place(contig: Contig, file: string, line = `@SQ\tSN:${contig.name}\tLN:${contig.length}`): number {
    const earlier = this.places.get(contig.name)
    if (!earlier) {
      this.places.set(contig.name, { id: this.contigs.length, file })
      this.sequenceLines.push(line)
      return this.contigs.push(contig) - 1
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

  /** An ID may stand only once for each kind of line. */
  private addLine(line: string): void {
    const [kind, id] = [line.slice(0, 3), idOf(line)]
    this.seen.add(line)
    if (id === undefined || kind === '@CO') return void this.otherLines.add(line)
    if (kind === '@RG' && this.ids.has(kind + id)) return void this.clashes.add(id)
    let free = id
    for (let number = this.ids.size; this.ids.has(kind + free); number++) free = `${id}.${number}`
    this.ids.add(kind + free)
    this.otherLines.add(line.replace(`\tID:${id}`, () => `\tID:${free}`))
  }
}

/** Of a header that `HeaderMerger` has made. */
export const sortedHeader = (header: Header): Header =>
  new Header(header.contigs, () => header.text.replace('SO:unknown', 'SO:coordinate'))
