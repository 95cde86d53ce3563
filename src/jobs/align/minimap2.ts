import { resolve } from 'node:path'
import { ByteWriter } from '../../core/byte-writer.ts'
import type { Notice } from '../../core/notices.ts'
import { throughAligner } from '../../dorado/aligner.ts'
import type { Read } from '../../io/bam/read.ts'
import type { ReadBatches } from '../../io/bam/stream.ts'
import type { Header } from '../../io/genome/header.ts'
import { asClause, Program, programFailed, requireProgram, withoutColours } from '../../io/node/program.ts'
import { readsOfProgram } from '../../io/node/program-reads.ts'
import type { Sink } from '../../io/node/sink.ts'
import { writeQualities, writeTag } from '../../io/sam/write.ts'

export interface Minimap2Options {
  reference: string
  /** Its own options, a preset among them. */
  words: readonly string[]
  threads: number
  signal?: AbortSignal
  onHeader(header: Header): void
  onNotice?(notice: Notice): void
}

/**
 * -y copies the tags, and -Y keeps all the bases on every record, without which they would not fit. An index in
 * several parts would give no @SQ lines and need the reads twice, hence -I; -K bounds the reads held at once.
 */
const FIXED = ['-a', '-y', '-Y', '--MD', '-I', '1000G', '-K', '100M']

export const requireMinimap2 = (path = 'minimap2'): string =>
  requireProgram(path, 'Install it, or name it with --minimap2.')

/** With every tag in the comment. A read without qualities goes as FASTA, so that it gains none. */
function writeQuery(out: ByteWriter, read: Read): void {
  const { qualities } = read
  out.text(`${qualities ? '@' : '>'}${read.name}`)
  for (let at = read.tagsAt; at < read.recordEnd; at = read.nextTag(at)) writeTag(out, read, at)
  out.text('\n')
  out.append(read.letters)
  if (qualities) {
    out.text('\n+\n')
    writeQualities(out, qualities)
  }
  out.text('\n')
}

/** `reads` must be as sequenced. */
export function alignWithMinimap2(path: string, options: Minimap2Options, reads: ReadBatches): ReadBatches {
  const { reference, words, threads, signal, onHeader, onNotice } = options
  return throughAligner('minimap2', reads, async function* (queries) {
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
    const program = new Program(path, [...FIXED, '-t', `${threads}`, ...words, resolve(reference), '-'], {
      signal,
      input,
      onLine,
    })
    const ending = yield* readsOfProgram(program, 'minimap2', onHeader)
    if (ending.fault && (ending.status === 0 || !['empty', 'truncated'].includes(ending.fault.code))) throw ending.fault
    if (ending.status !== 0) throw programFailed('minimap2', ending)
  })
}
