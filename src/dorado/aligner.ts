import { resolve } from 'node:path'
import { ModstreamError } from '../core/errors.ts'
import { counted } from '../core/numbers.ts'
import { isPrimary } from '../io/bam/flags.ts'
import type { ReadBatches } from '../io/bam/stream.ts'
import type { Header } from '../io/genome/header.ts'
import { bgzipped } from '../io/node/bgzip.ts'
import { type Sink, writeOutput } from '../io/node/sink.ts'
import { encodeBatches } from '../ops/format-table.ts'
import { readEncoder } from '../ops/reads/format.ts'
import { commandLine, threadsForDorado } from './arguments.ts'
import { alignmentFlags } from './call-line.ts'
import { Launch } from './launch.ts'
import type { AlignerOptions } from './options.ts'
import type { Installation } from './version.ts'

export function expectReads(program: string, given: number, written: number): void {
  if (written === given) return
  throw new ModstreamError(
    'incomplete',
    `${program} exited with status 0, but wrote ${written} of ${counted(given, 'read')}`,
  )
}

/** Sends the primary records through a program, and throws at the end unless as many came back. */
export async function* throughAligner(
  name: string,
  reads: ReadBatches,
  align: (reads: ReadBatches) => ReadBatches,
): ReadBatches {
  let given = 0
  let written = 0
  let isAllGiven = false
  async function* primaries(): ReadBatches {
    for await (const batch of reads) {
      const kept = batch.filter(isPrimary)
      given += kept.length
      if (kept.length > 0) yield kept
    }
    isAllGiven = true
  }
  for await (const batch of align(primaries())) {
    written += batch.filter(isPrimary).length
    yield batch
  }
  if (!isAllGiven) {
    throw new ModstreamError('incomplete', `${name} exited with status 0 before it had taken all the reads`)
  }
  expectReads(name, given, written)
}

/** The reads go in by stdin, so that they can come from anywhere, and be counted. */
export function alignWithDorado(
  dorado: Installation,
  options: Omit<AlignerOptions, 'reads'>,
  header: Header,
  reads: ReadBatches,
): ReadBatches {
  const flags = { ...alignmentFlags(options), '--threads': threadsForDorado(options.threads) }
  const args = commandLine(dorado.version, 'aligner', [resolve(options.reference)], flags, options.args)
  return throughAligner('dorado aligner', reads, primaries => {
    async function input(stdin: Sink): Promise<void> {
      const sink = bgzipped(stdin, 1, 0)
      await writeOutput(sink, encodeBatches(primaries, readEncoder('bam', header)))
      await sink.end()
    }
    return new Launch(dorado, args, options, { input }).reads(aligned => options.onHeader?.(aligned))
  })
}
