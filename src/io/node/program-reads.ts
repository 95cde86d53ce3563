import { hasCode, ModstreamError } from '../../core/errors.ts'
import { BamFile } from '../bam/file.ts'
import type { Read } from '../bam/read.ts'
import type { Header } from '../genome/header.ts'
import { OnceSource } from '../source/once.ts'
import { PeekableSource } from '../source/peekable.ts'
import type { Program, ProgramExit } from './program.ts'
import { nodeRuntime } from './runtime.ts'

/** How a program that writes reads ended. */
export interface ReadsProgramExit extends ProgramExit {
  /** What was wrong with its output, if anything. The exit status may explain more, so the caller picks the message. */
  fault: ModstreamError | undefined
}

/** Yields the reads of the BAM or SAM on a program's stdout. The program is stopped if the caller stops early. */
export async function* readsOfProgram(
  program: Program,
  name: string,
  onHeader: (header: Header) => void,
): AsyncGenerator<Read[], ReadsProgramExit> {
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
      // After any other error some output is unread, and the program would wait for ever to write the rest.
      if (!hasCode(error, 'truncated', 'empty')) await program.stop()
    }
    return { ...(await program.waitForExit()), fault }
  } finally {
    await program.stop()
  }
}
