import { decodeText, startsWith } from '../../core/bytes.ts'
import { ModstreamError, quote } from '../../core/errors.ts'
import { BLOCK_MAGIC } from '../bgzf/block.ts'
import { BAM_MAGIC } from './header.ts'

export const KEEP_LOGS_APART = 'Keep the stderr of the program that writes it apart (no 2>&1, &> or nohup).'

const SAM_HEADER = /^\s*@(HD|SQ|RG|PG|CO)[\t\r\n]/
const SAM_RECORD = /^[^\t\n]+\t\+?\d+\t[^\t\n]+\t\+?\d+\t\+?\d+\t/

const OTHER_FORMATS: readonly [start: RegExp, what: string, remedy: string][] = [
  [
    /^CRAM[^A-Za-z]/,
    'CRAM, which modstream does not read',
    'Pipe it in, giving - as the input: samtools view -u -T ref.fa reads.cram | modstream pileup ref.fa -',
  ],
  [/^\s*>/, 'a FASTA file, not reads', 'If the arguments are swapped, give the reference first and the BAM second.'],
  [/^@/, 'FASTQ, not BAM or SAM', 'Align it, keeping the tags: minimap2 -a -y -Y ref.fa reads.fq | samtools sort'],
  [/^(BAI|CSI)\p{Cc}/u, 'an index', 'Give the BAM itself; its index is found beside it.'],
  [/^.POD\r\n/, 'a pod5 file of raw signal', 'Basecall it first: modstream basecall.'],
  [/^\s*<(!doctype|html|\?xml)/i, 'a web page, not a BAM', 'The download probably gave a login or error page.'],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer', 'Fetch the real file: git lfs pull.'],
]

function blockAfterText(head: Uint8Array): number {
  for (let at = head.indexOf(0x1f); at >= 0; at = head.indexOf(0x1f, at + 1)) {
    if (startsWith(head, BLOCK_MAGIC, at) && startsWith(head, 'BC', at + 12)) return at
  }
  return -1
}

const textOf = (head: Uint8Array): string => decodeText(head.subarray(0, 2 ** 16))

export function holdsReads(head: Uint8Array): boolean {
  return startsWith(head, BAM_MAGIC) || startsWith(head, 'CRAM') || SAM_HEADER.test(textOf(head))
}

/** Tells BAM from SAM by their inflated content, and names anything else. */
export function recognise(head: Uint8Array): 'bam' | 'sam' {
  if (startsWith(head, BAM_MAGIC)) return 'bam'
  if (head.length === 0) {
    throw new ModstreamError('empty', 'the input is empty', { remedy: 'Check that the step that made it finished.' })
  }
  const text = textOf(head)
  if (SAM_HEADER.test(text) || SAM_RECORD.test(text)) return 'sam'
  const firstLine = quote(text.split('\n', 1)[0])
  const block = blockAfterText(head)
  if (block > 0 || /\n@(HD\tVN|SQ\tSN):/.test(text)) {
    const rescue = block > 0 ? ` To cut it off: tail -c +${block + 1} FILE > fixed.bam` : ''
    throw new ModstreamError('wrong-format', `log text (${firstLine}) comes before the ${block > 0 ? 'BAM' : 'SAM'}`, {
      place: 'byte 0',
      remedy: KEEP_LOGS_APART + rescue,
    })
  }
  const other = OTHER_FORMATS.find(([start]) => start.test(text))
  if (other) throw new ModstreamError('wrong-format', `this is ${other[1]}`, { remedy: other[2] })
  throw new ModstreamError('wrong-format', `this is neither BAM nor SAM: it starts with ${firstLine}`, {
    remedy: 'Give a BAM or SAM file.',
  })
}
