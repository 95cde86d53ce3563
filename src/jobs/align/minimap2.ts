import { resolve } from 'node:path'
import { ByteWriter } from '../../core/byte-writer.ts'
import type { Notice } from '../../core/notices.ts'
import { alignAndCount } from '../../dorado/aligner.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import { asClause, Program, programFailed, requireProgram, withoutColours } from '../../io/node/program.ts'
import { readsOfProgram } from '../../io/node/program-reads.ts'
import type { Sink } from '../../io/node/sink.ts'
import { writeQualities, writeTag } from '../../io/sam/write.ts'

export interface Minimap2Options {
  reference: string
  /** Arguments for minimap2, including a preset. */
  args: readonly string[]
  threads: number
  signal?: AbortSignal
  onHeader(header: Header): void
  onNotice?(notice: Notice): void
}

/**
 * -y copies the tags to the output. -Y keeps all the bases on every record, which the modification tags need.
 * -I keeps the index in one part, since a split index gives no @SQ lines and needs the reads twice.
 * -K limits the reads that are held in memory.
 */
const REQUIRED_ARGS = ['-a', '-y', '-Y', '--MD', '-I', '1000G', '-K', '100M']

/** Returns the path of minimap2, or throws if it is not installed. */
export const requireMinimap2 = (path = 'minimap2'): string =>
  requireProgram(path, 'Install it, or name it with --minimap2.')

/** Writes a read as FASTQ, with its tags in the comment. A read without qualities is written as FASTA, so that it gains none. */
function writeQuery(out: ByteWriter, read: Read): void {
  const { qualities } = read
  out.text(`${qualities ? '@' : '>'}${read.name}`)
  for (let offset = read.tagsAt; offset < read.recordEnd; offset = read.nextTag(offset)) writeTag(out, read, offset)
  out.text('\n')
  out.append(read.letters)
  if (qualities) {
    out.text('\n+\n')
    writeQualities(out, qualities)
  }
  out.text('\n')
}

/** Streams reads through minimap2, and yields its records. The reads must be unaligned, as they were sequenced. */
export function alignWithMinimap2(path: string, options: Minimap2Options, reads: ReadBatches): ReadBatches {
  const { reference, args, threads, signal, onHeader, onNotice } = options
  return alignAndCount('minimap2', reads, async function* (queries) {
    async function input(stdin: Sink): Promise<void> {
      const out = new ByteWriter()
      for await (const batch of queries) {
        for (const read of batch) writeQuery(out, read)
        await stdin.write(out.take())
      }
    }
    function onLine(line: string): void {
      const warning = /^\[WARNING\](.*)/.exec(withoutColours(line))?.[1]
      if (warning) onNotice?.({ level: 'warning', message: `minimap2: ${asClause(warning)}.` })
    }
    const program = new Program(path, [...REQUIRED_ARGS, '-t', `${threads}`, ...args, resolve(reference), '-'], {
      signal,
      input,
      onLine,
    })
    const ending = yield* readsOfProgram(program, 'minimap2', onHeader)
    // If minimap2 failed, its output is cut short too, and its own error says more.
    if (ending.fault && (ending.status === 0 || !['empty', 'truncated'].includes(ending.fault.code))) throw ending.fault
    if (ending.status !== 0) throw programFailed('minimap2', ending)
  })
}
