import { decodeText, startsWith } from '../../core/bytes.ts'
import { ModstreamError, quote } from '../../core/errors.ts'
import { BLOCK_MAGIC } from '../bgzf/block.ts'
import { BAM_MAGIC } from './header.ts'

/** The advice for a file that has log text mixed into it. */
export const KEEP_LOGS_APART = 'Keep the stderr of the program that writes it apart (no 2>&1, &> or nohup).'

const SAM_HEADER = /^\s*@(HD|SQ|RG|PG|CO)[\t\r\n]/
/** The first five columns of a SAM line: QNAME, FLAG, RNAME, POS and MAPQ. */
const SAM_RECORD = /^[^\t\n]+\t\+?\d+\t[^\t\n]+\t\+?\d+\t\+?\d+\t/

/** Files that are often given by mistake: how each starts, what it is, and what to do. */
const OTHER_FORMATS: readonly [start: RegExp, what: string, remedy: string][] = [
  [/^\s*>/, 'a FASTA file, not reads', 'If the arguments are swapped, give the reference first and the BAM second.'],
  [/^@/, 'FASTQ, not BAM or SAM', 'Align it, keeping the tags: minimap2 -a -y -Y ref.fa reads.fq | samtools sort'],
  [/^(BAI|CSI)\p{Cc}/u, 'an index', 'Give the BAM itself; its index is found beside it.'],
  [/^.POD\r\n/, 'a pod5 file of raw signal', 'Basecall it first: modstream basecall.'],
  [/^\s*<(!doctype|html|\?xml)/i, 'a web page, not a BAM', 'The download probably gave a login or error page.'],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer', 'Fetch the real file: git lfs pull.'],
]

/** The letters are followed by the major version, as a byte. Text that starts with them has none so low. */
const MAX_CRAM_VERSION = 8
const CRAM_MAGIC = 'CRAM'

const GZIP_FIRST_BYTE = 0x1f
/** Where a BGZF block has the letters BC, which tell it from plain gzip. */
const BC_OFFSET = 12
const MAX_TEXT_BYTES = 2 ** 16

/** The offset of the first BGZF block in some bytes, or -1. */
function findBgzfBlock(head: Uint8Array): number {
  let offset = head.indexOf(GZIP_FIRST_BYTE)
  while (offset >= 0) {
    if (startsWith(head, BLOCK_MAGIC, offset) && startsWith(head, 'BC', offset + BC_OFFSET)) return offset
    offset = head.indexOf(GZIP_FIRST_BYTE, offset + 1)
  }
  return -1
}

function textOf(head: Uint8Array): string {
  return decodeText(head.subarray(0, MAX_TEXT_BYTES))
}

function isCram(head: Uint8Array): boolean {
  return startsWith(head, CRAM_MAGIC) && head[CRAM_MAGIC.length] <= MAX_CRAM_VERSION
}

/** Whether a file's first inflated bytes are those of BAM, CRAM, or SAM with a header. */
export function holdsReads(head: Uint8Array): boolean {
  return startsWith(head, BAM_MAGIC) || isCram(head) || SAM_HEADER.test(textOf(head))
}

/** Tells BAM, CRAM and SAM apart by a file's first inflated bytes. For anything else it throws an error that says what it is. */
export function recognise(head: Uint8Array): 'bam' | 'cram' | 'sam' {
  if (startsWith(head, BAM_MAGIC)) return 'bam'
  if (isCram(head)) return 'cram'
  if (head.length === 0) {
    throw new ModstreamError('empty', 'the input is empty', { remedy: 'Check that the step that made it finished.' })
  }
  const text = textOf(head)
  if (SAM_HEADER.test(text) || SAM_RECORD.test(text)) return 'sam'
  const firstLine = quote(text.split('\n', 1)[0])
  const block = findBgzfBlock(head)
  if (block > 0 || /\n@(HD\tVN|SQ\tSN):/.test(text)) {
    const howToFix = block > 0 ? ` To cut it off: tail -c +${block + 1} FILE > fixed.bam` : ''
    throw new ModstreamError('wrong-format', `log text (${firstLine}) comes before the ${block > 0 ? 'BAM' : 'SAM'}`, {
      place: 'byte 0',
      remedy: KEEP_LOGS_APART + howToFix,
    })
  }
  const other = OTHER_FORMATS.find(([start]) => start.test(text))
  if (other) {
    const [, what, remedy] = other
    throw new ModstreamError('wrong-format', `this is ${what}`, { remedy })
  }
  throw new ModstreamError('wrong-format', `this is neither BAM nor SAM: it starts with ${firstLine}`, {
    remedy: 'Give a BAM, CRAM or SAM file.',
  })
}
