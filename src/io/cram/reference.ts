// The reference that a CRAM's bases are stored against. With a wrong one, the reads would decode to wrong bases without
// any sign of it, so no base is used before an MD5 has vouched for it. The header's UR field is never followed.

import { ModstreamError, quote } from '../../core/errors.ts'
import { MB } from '../../core/limits.ts'
import { withCommas } from '../../core/numbers.ts'
import { libraryOrCommand } from '../../core/option-spelling.ts'
import type { FastaFile } from '../fasta/file.ts'
import { contigHint, type Header } from '../genome/header.ts'
import type { PeekableSource } from '../source/peekable.ts'
import type { BasesRequest } from './decode.ts'
import { corrupt } from './errors.ts'
import { Md5 } from './md5.ts'
import type { SliceHeader } from './slices.ts'

/** How many bases are held at once while an MD5 is worked out. */
const BASES_PER_STEP = MB
const LOWER_CASE_A = 'a'.charCodeAt(0)
const CASE_BIT = 0x20

/** Opens the reference that the user gave, if any. It is called only if the file needs one. */
export type OpenReference = () => Promise<FastaFile | undefined>

function upperCaseCopy(bases: Uint8Array): Uint8Array {
  const upper = new Uint8Array(bases.length)
  for (let i = 0; i < bases.length; i++) upper[i] = bases[i] >= LOWER_CASE_A ? bases[i] & ~CASE_BIT : bases[i]
  return upper
}

/** The M5 field of each @SQ line, in the order of the contigs. */
function headerMd5s({ text }: Header): (string | undefined)[] {
  const lines = text.split('\n').filter(line => line.startsWith('@SQ\t'))
  return lines.map(line => /\tM5:([\da-f]{32})/i.exec(line)?.[1].toLowerCase())
}

export class CramReference {
  private readonly source: PeekableSource
  private readonly header: Header
  private readonly open: OpenReference
  private readonly contigChecks = new Map<number, Promise<void>>()
  private md5s: (string | undefined)[] | undefined

  constructor(source: PeekableSource, header: Header, open: OpenReference) {
    this.source = source
    this.header = header
    this.open = open
  }

  /** Throws unless the reference has the bases whose MD5 a slice on one contig states. */
  async checkSlice({ contig, start, end, md5 }: SliceHeader): Promise<void> {
    if (md5 === undefined) return this.checkContig(contig)
    const fasta = await this.fastaWith(contig)
    const { name, length } = this.header.contigs[contig]
    const from = Math.max(0, start)
    const to = Math.min(end, length)
    const isLongEnough = (fasta.lengthOf(name) ?? 0) >= to
    if (isLongEnough && (await md5OfBases(fasta, name, from, to)) === md5) return
    this.checkLength(fasta, contig)
    throw this.mismatch(fasta, contig, `its bases at ${name}:${from}-${to} do not have the MD5 that the CRAM states`)
  }

  /** Throws unless a whole contig has the length and the MD5 that the header states. Each is checked only once. */
  checkContig(contig: number): Promise<void> {
    const check = this.contigChecks.get(contig) ?? this.checkWholeContig(contig)
    this.contigChecks.set(contig, check)
    return check
  }

  /** A `FetchBases`. The result has a buffer of its own. */
  readonly fetchBases = async ({ contig, start, end, isChecked }: BasesRequest): Promise<Uint8Array> => {
    if (!isChecked) await this.checkContig(contig)
    const fasta = await this.fastaWith(contig)
    return upperCaseCopy(await fasta.bases(this.header.contigs[contig].name, start, end))
  }

  private async checkWholeContig(contig: number): Promise<void> {
    const fasta = await this.fastaWith(contig)
    const { name, length } = this.header.contigs[contig]
    this.checkLength(fasta, contig)
    const stated = this.statedMd5(contig)
    if (stated === undefined) {
      const problem = `it states no MD5 for ${quote(name)}, so only the length of that contig in ${fasta.name} is checked. With another reference than its own, the bases of its reads would be wrong.`
      this.source.warn('no MD5', problem)
      return
    }
    const found = await md5OfBases(fasta, name, 0, length)
    if (found !== stated) throw this.mismatch(fasta, contig, `its ${quote(name)} has the MD5 ${found}`)
  }

  private checkLength(fasta: FastaFile, contig: number): void {
    const { name, length } = this.header.contigs[contig]
    const found = fasta.lengthOf(name) ?? 0
    if (found === length) return
    throw this.mismatch(fasta, contig, `its ${quote(name)} has ${withCommas(found)} bases, not ${withCommas(length)}`)
  }

  /** The reference, which must have this contig. */
  private async fastaWith(contig: number): Promise<FastaFile> {
    const { contigs } = this.header
    if (contig >= contigs.length) throw corrupt(`a slice is on contig ${contig + 1}, of ${contigs.length}`)
    const { name } = contigs[contig]
    const fasta = await this.open()
    if (!fasta) {
      throw new ModstreamError('not-found', 'this CRAM cannot be read without the reference that it was made with', {
        file: this.source.name,
        remedy: this.remedy(contig),
      })
    }
    if (fasta.lengthOf(name) !== undefined) return fasta
    throw this.mismatch(fasta, contig, `it has no contig ${quote(name)}`, contigHint(name, fasta.contigs))
  }

  private statedMd5(contig: number): string | undefined {
    this.md5s ??= headerMd5s(this.header)
    return this.md5s[contig]
  }

  private mismatch(fasta: FastaFile, contig: number, evidence: string, hint?: string): ModstreamError {
    const problem = `${fasta.name} is not the reference that this CRAM was made with: ${evidence}`
    const remedy = [hint, this.remedy(contig)].filter(Boolean).join(' ')
    return new ModstreamError('reference-mismatch', problem, { file: this.source.name, remedy })
  }

  /** The contig's MD5 is what identifies the right reference among several. */
  private remedy(contig: number): string {
    const { name, length } = this.header.contigs[contig]
    const md5 = this.statedMd5(contig)
    const description = `${quote(name)} has ${withCommas(length)} bases${md5 ? ` and the MD5 ${md5}` : ''}`
    const how = libraryOrCommand(
      'as `reference` to openBam, or as `cramReference` to a workflow',
      'with --cram-reference',
    )
    return `Give the FASTA whose ${description}, ${how}.`
  }
}

async function md5OfBases(fasta: FastaFile, contig: string, start: number, end: number): Promise<string> {
  const md5 = new Md5()
  for (let position = start; position < end; position += BASES_PER_STEP) {
    md5.update(upperCaseCopy(await fasta.bases(contig, position, Math.min(end, position + BASES_PER_STEP))))
  }
  return md5.finish()
}
