import { resolve } from 'node:path'
import { ModstreamError } from '../core/errors.ts'
import { countWithNoun } from '../core/numbers.ts'
import { isPrimary } from '../io/bam/flags.ts'
import type { ReadBatches } from '../io/bam/stream.ts'
import type { Header } from '../io/genome/header.ts'
import { bgzipped } from '../io/node/bgzip.ts'
import { type Sink, writeOutput } from '../io/node/sink.ts'
import { encodeBatches } from '../ops/format-table.ts'
import { readEncoder } from '../ops/reads/format.ts'
import { alignmentFlags } from './basecaller/command.ts'
import type { AlignerOptions } from './options.ts'
import { commandLine, threadsForDorado } from './process/arguments.ts'
import { DoradoProcess } from './process/dorado-process.ts'
import type { Installation } from './process/version.ts'

/** The BAM only goes through a pipe, so it is not compressed. */
const PIPE_LEVEL = 0
const PIPE_THREADS = 1

/** Throws unless a program wrote as many reads as it was given. */
export function expectReads(program: string, inputReads: number, outputReads: number): void {
  if (outputReads === inputReads) return
  throw new ModstreamError(
    'incomplete',
    `${program} exited with status 0, but wrote ${outputReads} of ${countWithNoun(inputReads, 'read')}`,
  )
}

/** Sends the primary records through a program, and throws at the end unless as many came back. */
export async function* alignAndCount(
  name: string,
  reads: ReadBatches,
  align: (reads: ReadBatches) => ReadBatches,
): ReadBatches {
  let inputReads = 0
  let outputReads = 0
  let isInputFinished = false
  async function* primaries(): ReadBatches {
    for await (const batch of reads) {
      const kept = batch.filter(isPrimary)
      inputReads += kept.length
      if (kept.length > 0) yield kept
    }
    isInputFinished = true
  }
  for await (const batch of align(primaries())) {
    outputReads += batch.filter(isPrimary).length
    yield batch
  }
  if (!isInputFinished) {
    throw new ModstreamError('incomplete', `${name} exited with status 0 before it had taken all the reads`)
  }
  expectReads(name, inputReads, outputReads)
}

/** Aligns reads with `dorado aligner`. They are sent on stdin, so that they can come from anywhere, and be counted. */
export function alignWithDorado(
  dorado: Installation,
  options: Omit<AlignerOptions, 'reads'>,
  header: Header,
  reads: ReadBatches,
): ReadBatches {
  const flags = { ...alignmentFlags(options), '--threads': threadsForDorado(options.threads) }
  const args = commandLine(dorado.version, 'aligner', [resolve(options.reference)], flags, options.args)
  return alignAndCount('dorado aligner', reads, primaries => {
    async function input(stdin: Sink): Promise<void> {
      const sink = bgzipped(stdin, PIPE_THREADS, PIPE_LEVEL)
      await writeOutput(sink, encodeBatches(primaries, readEncoder('bam', header)))
      await sink.end()
    }
    return new DoradoProcess(dorado, args, options, { input }).reads(aligned => options.onHeader?.(aligned))
  })
}
