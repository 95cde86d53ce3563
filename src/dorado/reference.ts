import { decodeText, startsWith } from '../core/bytes.ts'
import { badOption, ModstreamError, quote } from '../core/errors.ts'
import { holdsReads } from '../io/bam/recognise.ts'
import { FastaFile } from '../io/fasta/file.ts'
import type { Header } from '../io/genome/header.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { closingAfter, openSource } from '../io/source/open.ts'
import { contentHead } from '../io/text/encoding.ts'
import { requireFile, warnAll } from './checks.ts'
import type { AlignmentOptions, LaunchOptions } from './options.ts'

// An aligner reads the reference itself, and silently accepts one that is truncated or in the wrong encoding.

export type ContigLengths = ReadonlyMap<string, number>

/** The byte-order marks of UTF-8 and UTF-16, and a `>` in UTF-16 without a mark. */
const UNREADABLE_STARTS = ['\xef\xbb\xbf', '\xff\xfe', '\xfe\xff', '>\0', '\0>']

/**
 * Throws if the alignment options or the reference cannot be used. Returns the contigs' lengths if the reference is
 * FASTA.
 */
export async function checkAlignment({
  reference,
  mm2Options,
  bedFile,
  onNotice,
}: AlignmentOptions & Pick<LaunchOptions, 'onNotice'>): Promise<ContigLengths | undefined> {
  if (reference === undefined) {
    if ((mm2Options ?? bedFile) !== undefined) throw badOption("minimap2's options and a BED need --reference")
    return undefined
  }
  requireFile(reference)
  requireFile(bedFile)
  const formatError = (problem: string, remedy: string): Error =>
    new ModstreamError('wrong-format', problem, { file: reference, remedy })
  const source = await openSource(reference, nodeRuntime, {})
  return closingAfter(source, async () => {
    const raw = await source.peek()
    const head = await contentHead(source, nodeRuntime)
    if (holdsReads(head)) throw formatError('this holds reads, not a reference', 'The reference comes first.')
    if (startsWith(head, 'MMI')) return undefined
    if (startsWith(head, '@')) {
      warnAll([`${reference} is FASTQ, so each of its reads is taken as a contig. Is it the reference?`], onNotice)
      return undefined
    }
    if (!/^\s*>/.test(decodeText(head.subarray(0, 64)))) {
      throw formatError('this is neither FASTA nor an index of minimap2', 'Check the path.')
    }
    if (UNREADABLE_STARTS.some(mark => startsWith(raw, mark))) {
      throw formatError('aligners cannot read a FASTA in UTF-16 or with a byte-order mark', 'Save it as plain ASCII.')
    }
    const fasta = await FastaFile.open(nodeRuntime, source)
    return new Map(fasta.contigs.map(name => [name, fasta.lengthOf(name) ?? 0]))
  })
}

/** Throws unless the aligner's header has the contig lengths that `checkAlignment` found. */
export function expectContigs({ contigs }: Header, lengths: ContigLengths | undefined, file: string): void {
  if (contigs.length === 0) {
    throw new ModstreamError('reference-mismatch', 'the aligner named no contigs', {
      file,
      remedy: 'If this is an index in several parts, give the FASTA.',
    })
  }
  const alignerLengths = new Map(contigs.map(({ name, length }) => [name, length]))
  for (const [name, length] of lengths ?? []) {
    if ((alignerLengths.get(name) ?? 0) === length) continue
    throw new ModstreamError(
      'reference-mismatch',
      `${quote(name)} has ${length} bases, but the aligner found ${alignerLengths.get(name) ?? 0}`,
      {
        file,
        remedy:
          'Save it as plain FASTA, with LF line ends and nothing but bases under each title, and delete any old .fai.',
      },
    )
  }
}
