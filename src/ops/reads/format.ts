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

/** The formats that reads can be printed in. */
export const READ_FORMATS = ['sam', 'bam', 'bed', 'fastq'] as const
export type ReadFormat = (typeof READ_FORMATS)[number]

/** What a FASTQ gets for each base of a read without qualities, as from samtools. */
const ASSUMED_QUALITY = 1

/** The spellings of each modification tag, the standard one first. */
const MOD_TAG_SPELLINGS = [['MM', 'Mm'], ['ML', 'Ml'], ['MN']]

/** A read's name, with /1 or /2 if it is one of two mates. */
function nameOf({ name, flag }: Read): string {
  const mate = flag & (READ1 | READ2)
  if (mate === READ1) return `${name}/1`
  return mate === READ2 ? `${name}/2` : name
}

function writeBed(out: ByteWriter, read: Read): void {
  out.text(`${read.contig}\t${read.start}\t${read.end}\t${nameOf(read)}\t${read.mapq}\t${read.reverse ? '-' : '+'}\n`)
}

/** The bases and qualities as sequenced, which is how MM counts. */
export function asSequenced({ letters, qualities, reverse }: Read): Pick<Read, 'letters' | 'qualities'> {
  return reverse
    ? { letters: reverseComplement(letters), qualities: qualities?.slice().reverse() }
    : { letters, qualities }
}

/** Writes the modification tags in the FASTQ comment, from where `minimap2 -y` copies them. */
function writeFastq(out: ByteWriter, read: Read): void {
  const { letters, qualities = new Uint8Array(read.length).fill(ASSUMED_QUALITY) } = asSequenced(read)
  out.text(`@${nameOf(read)}`)
  for (const names of MOD_TAG_SPELLINGS) {
    const tagOffset = names.map(name => read.findTag(tagKey(name))).find(found => found >= 0)
    if (tagOffset !== undefined) writeTag(out, read, tagOffset, names[0])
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

/** Why a record cannot be written in a format, or undefined if it can. */
export function reasonNotWritable(format: ReadFormat, read: Read): SkipReason | undefined {
  if (format === 'bed') return read.mapped ? undefined : 'unmapped'
  if (format !== 'fastq') return undefined
  return nonPrimaryReason(read) ?? (read.length === 0 ? 'noSequence' : undefined)
}

/** An encoder for reads. BAM is not compressed here. The bytes that it returns are valid only until its next call. */
export function readEncoder(format: ReadFormat, header: Header | undefined): Encoder<readonly Read[]> {
  const out = new ByteWriter()
  return {
    start() {
      if (header && format === 'bam') return encodeBamHeader(header)
      if (header && format === 'sam') return encodeText(samHeaderText(header))
      return NO_BYTES
    },
    push(reads) {
      out.length = 0
      for (const read of reads) WRITERS[format](out, read)
      return [out.bytes.subarray(0, out.length)]
    },
    finish: () => [],
  }
}
