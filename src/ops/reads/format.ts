import { ByteWriter } from '../../core/byte-writer.ts'
import { encodeText, NO_BYTES } from '../../core/bytes.ts'
import { READ1, READ2 } from '../../io/bam/flags.ts'
import { encodeBamHeader } from '../../io/bam/header.ts'
import type { Read } from '../../io/bam/read.ts'
import { tagKey } from '../../io/bam/tags.ts'
import type { Header } from '../../io/genome/header.ts'
import { samHeaderText, writeQualities, writeSamRecord, writeTag } from '../../io/sam/write.ts'
import type { Encoder } from '../../io/table/table.ts'
import { reverseComplement } from '../../modbam/letters.ts'
import { nonPrimaryReason, type SkipReason } from './counts.ts'

export const READ_FORMATS = ['sam', 'bam', 'bed', 'fastq'] as const
export type ReadFormat = (typeof READ_FORMATS)[number]

/** What a FASTQ gets for each base of a read without qualities, as from samtools. */
const ASSUMED_QUALITY = 1

const nameOf = ({ name, flag }: Read): string => name + ({ [READ1]: '/1', [READ2]: '/2' }[flag & (READ1 | READ2)] ?? '')

function writeBed(out: ByteWriter, read: Read): void {
  out.text(`${read.contig}\t${read.start}\t${read.end}\t${nameOf(read)}\t${read.mapq}\t${read.reverse ? '-' : '+'}\n`)
}

/** The bases and qualities as sequenced, which is how MM counts. */
export function asSequenced({ letters, qualities, reverse }: Read): Pick<Read, 'letters' | 'qualities'> {
  return reverse
    ? { letters: reverseComplement(letters), qualities: qualities?.slice().reverse() }
    : { letters, qualities }
}

/** With the tags in the comment, where `minimap2 -y` takes them from. */
function writeFastq(out: ByteWriter, read: Read): void {
  const { letters, qualities = new Uint8Array(read.length).fill(ASSUMED_QUALITY) } = asSequenced(read)
  out.text(`@${nameOf(read)}`)
  for (const names of [['MM', 'Mm'], ['ML', 'Ml'], ['MN']]) {
    const at = names.map(name => read.findTag(tagKey(name))).find(found => found >= 0)
    if (at !== undefined) writeTag(out, read, at, names[0])
  }
  out.text('\n')
  out.append(letters)
  out.text('\n+\n')
  writeQualities(out, qualities)
  out.text('\n')
}

const WRITERS: Record<ReadFormat, (out: ByteWriter, read: Read) => void> = {
  sam: writeSamRecord,
  bam: (out, read) => out.append(read.record),
  bed: writeBed,
  fastq: writeFastq,
}

/** Why a format has no place for a record, if it has none. */
export function unwritable(format: ReadFormat, read: Read): SkipReason | undefined {
  if (format === 'bed') return read.mapped ? undefined : 'unmapped'
  if (format !== 'fastq') return undefined
  return nonPrimaryReason(read) ?? (read.length === 0 ? 'noSequence' : undefined)
}

/** BAM comes uncompressed. The bytes are lent: they hold until the next call. */
export function readEncoder(format: ReadFormat, header: Header | undefined): Encoder<readonly Read[]> {
  const out = new ByteWriter()
  return {
    start: () =>
      header && format === 'bam'
        ? encodeBamHeader(header)
        : header && format === 'sam'
          ? encodeText(samHeaderText(header))
          : NO_BYTES,
    push(reads) {
      out.length = 0
      for (const read of reads) WRITERS[format](out, read)
      return [out.bytes.subarray(0, out.length)]
    },
    finish: () => [],
  }
}
