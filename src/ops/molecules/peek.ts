import { compareText } from '../../core/compare-text.ts'
import { badOption } from '../../core/errors.ts'
import { describeValue } from '../../core/item-kind.ts'
import { BamFile } from '../../io/bam/file.ts'
import type { Read } from '../../io/bam/read.ts'
import type { Contig } from '../../io/genome/header.ts'
import { type DecodeOptions, decodeCalls, type GroupKind } from './molecule.ts'

/** The number of records that `peek` looks at. */
export const PEEK_RECORDS = 100

/** The result of `peek`. */
export interface Peek {
  contigs: readonly Contig[]
  /** The kinds of MM group, sorted as text. Groups that list no call are included. */
  modifications: GroupKind[]
  /** How many records were looked at. */
  records: number
}

/**
 * Lists a file's contigs, and the modifications in its first 100 records.
 *
 * @example
 * const { contigs, modifications } = await peek(await openBam('reads.bam'))
 */
export async function peek(bam: BamFile, options?: DecodeOptions): Promise<Peek> {
  if (!(bam instanceof BamFile)) {
    throw badOption(`peek takes the file that openBam gives, but was given ${describeValue(bam)}`)
  }
  const reads: Read[] = []
  for await (const read of bam.reads()) {
    reads.push(read)
    if (reads.length === PEEK_RECORDS) break
  }
  const kinds = new Map<string, GroupKind>()
  for await (const { groups } of decodeCalls(options)(reads)) {
    for (const { base, strand, code } of groups) kinds.set(base + strand + code, { base, strand, code })
  }
  const modifications = [...kinds].sort(([a], [b]) => compareText(a, b)).map(([, kind]) => kind)
  return { contigs: bam.header.contigs, modifications, records: reads.length }
}
