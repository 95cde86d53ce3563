import { hasCode, ModstreamError } from '../../core/errors.ts'
import { BamFile } from '../bam/file.ts'
import type { Read } from '../bam/read.ts'
import type { Header } from '../genome/header.ts'
import { OnceSource } from '../source/once.ts'
import { PeekableSource } from '../source/peekable.ts'
import type { Ending, Program } from './program.ts'
import { nodeRuntime } from './runtime.ts'

export interface ReadsEnding extends Ending {
  /** What was wrong with its output. Its status may explain that better, so the caller decides which to tell. */
  fault: ModstreamError | undefined
}

/** The BAM or SAM on a program's stdout. The program is ended if the reader leaves early. */
export async function* readsOfProgram(
  program: Program,
  name: string,
  onHeader: (header: Header) => void,
): AsyncGenerator<Read[], ReadsEnding> {
  let fault: ModstreamError | undefined
  try {
    try {
      const source = new PeekableSource(new OnceSource(`${name}'s output`, program.output()))
      const bam = await BamFile.open(nodeRuntime, source, { threads: 1 })
      onHeader(bam.header)
      yield* bam.reads().batches()
    } catch (error) {
      if (!(error instanceof ModstreamError) || error.file !== `${name}'s output`) throw error
      fault = error
      // Anything else leaves output unread, on which it would wait for ever.
      if (!hasCode(error, 'truncated', 'empty')) await program.stop()
    }
    return { ...(await program.ending()), fault }
  } finally {
    await program.stop()
  }
}
