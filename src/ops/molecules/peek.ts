import { badOption } from '../../core/errors.ts'
import { describeValue } from '../../core/item-kind.ts'
import { BamFile } from '../../io/bam/file.ts'
import type { Read } from '../../io/bam/read.ts'
import type { Contig } from '../../io/genome/header.ts'
import { type DecodeOptions, decodeCalls, type GroupKind } from './molecule.ts'

export const PEEK_RECORDS = 100

export interface Peek {
  contigs: readonly Contig[]
  /** Sorted as text, with those that list no call. */
  modifications: GroupKind[]
  /** How many records were looked at. */
  records: number
}

/** A file's contigs, and the modifications in its first 100 records. */
export async function peek(bam: BamFile, options?: DecodeOptions): Promise<Peek> {
  if (!(bam instanceof BamFile)) {
    throw badOption(`peek takes the file that openBam gives, but was given ${describeValue(bam)}`)
  }
  const reads: Read[] = []
  for await (const read of bam.reads()) if (reads.push(read) === PEEK_RECORDS) break
  const kinds = new Map<string, GroupKind>()
  for await (const { groups } of decodeCalls(options)(reads)) {
    for (const { base, strand, code } of groups) kinds.set(base + strand + code, { base, strand, code })
  }
  const modifications = [...kinds].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, kind]) => kind)
  return { contigs: bam.header.contigs, modifications, records: reads.length }
}
