// This folder has the two decoders of CRAM that need Node: samtools (here), and the built-in one on worker threads.
//
// samtools is only a filter. It gets the containers that are needed on its stdin, and gives uncompressed BAM back. So
// it never opens the CRAM, its index or a URL, and every input behaves as it does with the built-in decoder.

import { devNull } from 'node:os'
import { join } from 'node:path'
import { ModstreamError } from '../../../core/errors.ts'
import { readFileStart } from '../../bam/opened.ts'
import type { Read } from '../../bam/read.ts'
import { scanReads } from '../../bam/scan.ts'
import type { ReadBatches } from '../../bam/stream.ts'
import { TruncationCheck } from '../../bam/truncation.ts'
import { EOF_CONTAINER } from '../../cram/container.ts'
import { decodeContainer } from '../../cram/decode.ts'
import { type CheckedContainer, type DecodePass, DeferredErrors } from '../../cram/decoder.ts'
import { inContainer } from '../../cram/errors.ts'
import { EVERYTHING } from '../../genome/span.ts'
import { OnceSource } from '../../source/once.ts'
import { PeekableSource } from '../../source/peekable.ts'
import { Program, programFailed } from '../program.ts'
import type { Sink } from '../sink.ts'
import { minimalCramStart } from './samtools-header.ts'

const OUTPUT_NAME = "samtools' output"
/** More threads than this would decode faster than one pipe carries their output. */
const MAX_THREADS = 8
/** No file can lie under this path. Without REF_PATH, htslib would ask a public server for a missing reference. */
const NOWHERE = join(devNull, '%s')

/** How to run samtools. */
export interface Samtools {
  path: string
  /** The full path of an indexed FASTA. */
  reference: string | undefined
}

function argumentsFor({ reference }: Samtools, { facts, threads, isShort }: DecodePass): string[] {
  const args = ['view', '--no-PG', '-u', '--input-fmt-option', `name_prefix=${facts.namePrefix}`]
  if (reference !== undefined) args.push('-T', reference)
  // With threads, samtools loads each contig whole, which takes longer than a short pass does.
  if (threads > 1 && !isShort) args.push('-@', `${Math.min(threads, MAX_THREADS)}`)
  return [...args, '-']
}

/** The containers that samtools has been given, and whose reads have not all come back. */
class PendingContainers {
  readonly containers: CheckedContainer[] = []
  private readonly pass: DecodePass
  /** How many reads of the first container have come back. */
  private readsReceived = 0

  constructor(pass: DecodePass) {
    this.pass = pass
  }

  /** Counts reads off. samtools does not check the reference of a slice on several contigs, so that is done here. */
  async receive(reads: readonly Read[]): Promise<void> {
    const contigsToCheck = new Set<number>()
    for (const read of reads) {
      const [container] = this.containers
      if (!container) throw new ModstreamError('corrupt', 'it has more records than the CRAM', { file: OUTPUT_NAME })
      if (container.hasUncheckedContigs && read.mapped && read.length > 0) contigsToCheck.add(read.contigId)
      this.readsReceived++
      if (this.readsReceived < container.recordCount) continue
      this.containers.shift()
      this.readsReceived = 0
    }
    for (const contig of contigsToCheck) await this.pass.reference.checkContig(contig)
  }

  /** Throws what the built-in decoder finds wrong with these containers, since that names the place and the cause. */
  async throwAnyFault(): Promise<void> {
    for (const container of this.containers) {
      try {
        await decodeContainer(container, this.pass)
      } catch (error) {
        const isOnlyUnsupported = error instanceof ModstreamError && error.code === 'wrong-format'
        if (!isOnlyUnsupported) throw inContainer(error, this.pass.origin.file, container.offset)
      }
    }
  }
}

async function* readsInOutput(program: Program, { origin, runtime }: DecodePass): ReadBatches {
  const source = new PeekableSource(new OnceSource(OUTPUT_NAME, program.output()))
  const opened = await readFileStart(source, runtime)
  const truncation = new TruncationCheck(opened, {})
  yield* scanReads(opened, origin, runtime, { span: EVERYTHING, threads: 1, truncation, onProgress: () => {} })
}

/** A `CramDecoder`, once it is given its first argument. */
export async function* decodeWithSamtools(
  samtools: Samtools,
  containers: AsyncIterable<CheckedContainer>,
  pass: DecodePass,
): ReadBatches {
  const pending = new PendingContainers(pass)
  const deferred = new DeferredErrors(containers)
  let hasSentAll = false

  async function input(stdin: Sink): Promise<void> {
    await stdin.write(minimalCramStart(pass.origin.header.contigs, pass.facts.readGroups))
    for await (const container of deferred.items()) {
      pending.containers.push(container)
      await stdin.write(container.bytes)
    }
    hasSentAll = true
    await stdin.write(Buffer.from(EOF_CONTAINER, 'latin1'))
  }

  const env = { ...process.env, REF_PATH: NOWHERE, REF_CACHE: NOWHERE }
  const program = new Program(samtools.path, argumentsFor(samtools, pass), { input, env })
  let isOutputWhole = true
  try {
    try {
      for await (const reads of readsInOutput(program, pass)) {
        await pending.receive(reads)
        yield reads
      }
    } catch (error) {
      if (!(error instanceof ModstreamError) || error.file !== OUTPUT_NAME) throw error
      isOutputWhole = false
      // After any other error some output is unread, and samtools would wait for ever to write the rest.
      if (error.code !== 'truncated' && error.code !== 'empty') await program.stop()
    }
    const exit = await program.waitForExit()
    if (exit.status !== 0 || !isOutputWhole || !hasSentAll || pending.containers.length > 0) {
      await pending.throwAnyFault()
      const { code, problem } = programFailed('samtools', exit)
      throw new ModstreamError(code, `not all of it was decoded: ${problem}`, {
        file: pass.origin.file,
        remedy: 'Try --cram-decoder builtin.',
      })
    }
    deferred.throwIfFailed()
  } finally {
    await program.stop()
  }
}
