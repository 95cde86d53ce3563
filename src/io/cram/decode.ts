// The built-in decoder: it turns one container into BAM records, on whichever thread calls it.

import { ByteWriter } from '../../core/byte-writer.ts'
import { NO_BYTES } from '../../core/bytes.ts'
import { KB, MB } from '../../core/limits.ts'
import { CIGAR_WORD_BYTES } from '../bam/cigar.ts'
import { FIELD } from '../bam/read.ts'
import type { Runtime } from '../runtime.ts'
import type { ReferenceWindow } from './bases.ts'
import { type Block, readBlock } from './block.ts'
import type { Container } from './container.ts'
import { corrupt } from './errors.ts'
import { linkMates } from './mates.ts'
import { md5Of } from './md5.ts'
import { type CramRecord, writeBamRecord } from './record.ts'
import { type HeaderFacts, RecordReader } from './record-reader.ts'
import { SliceData } from './series.ts'
import { type CompressionHeader, readLayout, type SliceHeader, usesExternalReference } from './slices.ts'

// How many bases past a read are asked for with it. The next read of a slice on several contigs may lie anywhere.
const READ_AHEAD_ON_ONE_CONTIG = MB
const READ_AHEAD_ON_SEVERAL_CONTIGS = 16 * KB

/** Some bases of the reference. It is plain data, so another thread can be sent it. */
export interface BasesRequest {
  contig: number
  start: number
  end: number
  /** Whether they lie in a part of the contig that a slice's MD5 has vouched for. */
  isChecked: boolean
}

/** Gives bases of the reference in upper case, and fewer only where the contig ends. */
export type FetchBases = (request: BasesRequest) => Promise<Uint8Array>

export interface DecodeContext {
  facts: HeaderFacts
  fetchBases: FetchBases
  runtime: Runtime
}

async function readBlocks(container: Container, slice: SliceHeader, runtime: Runtime): Promise<Block[]> {
  const blocks: Block[] = []
  while (blocks.length < slice.blockCount) {
    blocks.push(await readBlock(container.bytes, blocks.at(-1)?.end ?? slice.blocksOffset, runtime))
  }
  return blocks
}

function embeddedWindow(blocks: readonly Block[], slice: SliceHeader, compression: CompressionHeader): ReferenceWindow {
  const block = blocks.find(({ type, id }) => type === 'EXTERNAL_DATA' && id === slice.embeddedReference)
  const bases = block?.content.subarray(0, slice.end - slice.start) ?? NO_BYTES
  if (compression.needsReference && slice.md5 !== undefined && md5Of(bases) !== slice.md5) {
    throw corrupt('the reference that a slice holds does not have its stated MD5')
  }
  return { contig: slice.contig, start: slice.start, bases }
}

/** The request for a record's bases, [start, end), and for those that the next records are likely to need. */
function requestFor({ contig, start }: CramRecord, end: number, slice: SliceHeader): BasesRequest {
  const isInSlice = contig === slice.contig && start >= slice.start && end <= slice.end
  if (!isInSlice) return { contig, start, end: end + READ_AHEAD_ON_SEVERAL_CONTIGS, isChecked: false }
  return { contig, start, end: Math.min(slice.end, end + READ_AHEAD_ON_ONE_CONTIG), isChecked: slice.md5 !== undefined }
}

function covers(window: ReferenceWindow, { contig, start }: CramRecord, end: number): boolean {
  if (end <= start) return true
  return window.contig === contig && window.start <= start && end <= window.start + window.bases.length
}

function sizeBeforeData({ name, cigar }: CramRecord): number {
  return FIELD.name + name.length + 1 + CIGAR_WORD_BYTES * cigar.length
}

async function decodeSlice(
  container: Container,
  slice: SliceHeader,
  compression: CompressionHeader,
  { facts, fetchBases, runtime }: DecodeContext,
  out: ByteWriter,
): Promise<void> {
  const blocks = await readBlocks(container, slice, runtime)
  const reader = new RecordReader(new SliceData(blocks), slice, compression, facts)
  const isEmbedded = slice.embeddedReference !== undefined
  const hasReference = isEmbedded || usesExternalReference(slice, compression)
  let window = isEmbedded ? embeddedWindow(blocks, slice, compression) : { contig: -1, start: 0, bases: NO_BYTES }
  const records: CramRecord[] = []
  while (records.length < slice.recordCount) {
    const record = reader.readNext()
    records.push(record)
    if (!hasReference || !reader.wantsReference) {
      reader.finish(record, undefined)
      continue
    }
    // An alignment may run past the end of its contig.
    const end = Math.min(record.end, facts.contigLengths[record.contig])
    if (!covers(window, record, end)) {
      if (isEmbedded) throw corrupt('a read lies outside the reference that its slice holds')
      const request = requestFor(record, end, slice)
      window = { contig: record.contig, start: request.start, bases: await fetchBases(request) }
    }
    const bases = end > record.start ? window.bases.subarray(record.start - window.start, end - window.start) : NO_BYTES
    reader.finish(record, bases)
  }
  linkMates(records, facts.namePrefix, slice.recordsBefore)
  out.reserve(records.reduce((sum, record) => sum + sizeBeforeData(record), reader.data.length))
  for (const record of records) writeBamRecord(out, record, reader.data.bytes)
}

/** The records of a container, as BAM stores them. The result has a buffer of its own. */
export async function decodeContainer(container: Container, context: DecodeContext): Promise<Uint8Array> {
  const { compression, slices } = await readLayout(container, context.runtime)
  const out = new ByteWriter()
  for (const slice of slices) await decodeSlice(container, slice, compression, context, out)
  return out.bytes.subarray(0, out.length)
}
