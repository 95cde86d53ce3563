// Chooses how a job's CRAMs are decoded: by samtools if that can do it, and otherwise by the built-in decoder on all the
// threads. This file is loaded only when a CRAM is read.

import { resolve } from 'node:path'
import { badOption, ModstreamError } from '../core/errors.ts'
import { MB } from '../core/limits.ts'
import { type OnNotice, withoutRepeats } from '../core/notices.ts'
import { optionName } from '../core/option-spelling.ts'
import type { ReadBatches } from '../io/bam/stream.ts'
import { type CheckedContainer, type DecodePass, decodeOnThisThread } from '../io/cram/decoder.ts'
import type { FastaFile } from '../io/fasta/file.ts'
import { REINDEX_ADVICE } from '../io/fasta/layout.ts'
import { decodeWithSamtools, type Samtools } from '../io/node/cram/samtools.ts'
import { CramWorkers } from '../io/node/cram/workers.ts'
import { statOf } from '../io/node/output-files.ts'
import { findProgram, runProgram } from '../io/node/program.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import type { PeekableSource } from '../io/source/peekable.ts'
import { detectFileEncoding } from '../io/text/encoding.ts'
import type { CramDecoderName } from './cram-options.ts'
import { forcedPieceBytes } from './parallel/worker-count.ts'

/** The built-in decoder reads this much in less time than a worker takes to start and to warm up. */
const MIN_BYTES_FOR_WORKERS = 2 * MB
/** The oldest release of samtools 1 that decodes as the built-in decoder does. */
const MIN_SAMTOOLS_MINOR_VERSION = 16

/** A job's reference for its CRAMs. */
export interface OpenedReference {
  fasta: FastaFile
  source: PeekableSource
}

export interface CramDecodingOptions {
  decoder: CramDecoderName | undefined
  threads: number
  openReference(): Promise<OpenedReference | undefined>
  onNotice: OnNotice | undefined
}

/** Why samtools cannot be used, and what would let it. */
interface Obstacle {
  cause: string
  remedy: string
}

async function findSamtools(): Promise<{ path: string; version: string } | Obstacle> {
  const remedy = `Install samtools 1.${MIN_SAMTOOLS_MINOR_VERSION} or later.`
  const path = findProgram('samtools')
  if (path === undefined) return { cause: 'samtools is not on PATH', remedy }
  const output = await runProgram(path, ['--version']).catch(() => undefined)
  const match = /^samtools ((\d+)\.(\d+)\S*)/.exec(output?.stdout ?? '')
  if (!match) return { cause: `${path} does not say its version`, remedy }
  const [, version, major, minor] = match
  const isRecent = Number(major) > 1 || (Number(major) === 1 && Number(minor) >= MIN_SAMTOOLS_MINOR_VERSION)
  return isRecent ? { path, version } : { cause: `samtools ${version} is too old`, remedy }
}

/** False if the FASTA has no .fai, or if that has proved stale. */
function usesFai({ layouts }: FastaFile): boolean {
  const [firstLayout] = layouts.values()
  return firstLayout !== undefined && 'offset' in firstLayout
}

/** A .fai may prove stale only when a contig is checked. samtools would go on using it, and take the wrong bases. */
async function* whileFaiHolds(batches: ReadBatches, fasta: FastaFile | undefined): ReadBatches {
  for await (const batch of batches) {
    if (fasta && !usesFai(fasta)) {
      const details = { file: fasta.name, remedy: REINDEX_ADVICE }
      throw new ModstreamError('bad-index', 'its .fai does not fit, so samtools cannot decode a CRAM with it', details)
    }
    yield batch
  }
}

/** samtools would fetch a URL by itself, and would write an index beside a FASTA that has none. */
async function obstacleIn({ fasta, source }: OpenedReference): Promise<Obstacle | undefined> {
  if (source.remote || source.access !== 'random') {
    return { cause: 'samtools is given only a reference that is a local file', remedy: 'Save the reference to one.' }
  }
  const { compression, encoding } = await detectFileEncoding(source, nodeRuntime)
  if (compression === 'gzip' || encoding !== 'utf-8') {
    return { cause: `samtools cannot read ${fasta.name}`, remedy: 'Save it as plain FASTA, or compress it with bgzip.' }
  }
  const lacksGzi = compression === 'bgzf' && statOf(`${source.name}.gzi`) === undefined
  if (usesFai(fasta) && !lacksGzi) return undefined
  return { cause: `samtools needs an index of ${fasta.name}`, remedy: 'Make one with samtools faidx.' }
}

/** Decodes the CRAMs of one job, and says once how it does so. Close it when done. */
export class CramDecoding {
  private readonly options: CramDecodingOptions
  private readonly notify: OnNotice
  private readonly workers: CramWorkers
  private foundSamtools: ReturnType<typeof findSamtools> | undefined

  constructor(options: CramDecodingOptions) {
    this.options = options
    this.notify = withoutRepeats(options.onNotice)
    this.workers = new CramWorkers(options.threads, forcedPieceBytes() ? 0 : MIN_BYTES_FOR_WORKERS)
  }

  /** A `CramDecoder`. */
  async *decode(containers: AsyncIterable<CheckedContainer>, pass: DecodePass): ReadBatches {
    const samtools = await this.chooseSamtools(pass)
    if (samtools) {
      const reference = samtools.reference === undefined ? undefined : await this.options.openReference()
      yield* whileFaiHolds(decodeWithSamtools(samtools, containers, pass), reference?.fasta)
    } else if (this.options.threads > 1) {
      yield* this.workers.decode(containers, pass)
    } else {
      yield* decodeOnThisThread(containers, pass)
    }
  }

  close(): Promise<void> {
    return this.workers.close()
  }

  /** Returns undefined if the built-in decoder is to be used. */
  private async chooseSamtools(pass: DecodePass): Promise<Samtools | undefined> {
    if (this.options.decoder === 'builtin') {
      this.note('CRAM is decoded by the built-in decoder.')
      return undefined
    }
    this.foundSamtools ??= findSamtools()
    const found = await this.foundSamtools
    if ('cause' in found) return this.doWithoutSamtools(found)
    const isAligned = pass.origin.header.contigs.length > 0
    const reference = isAligned ? await this.options.openReference() : undefined
    const obstacle = reference && (await obstacleIn(reference))
    if (obstacle) return this.doWithoutSamtools(obstacle)
    this.note(`CRAM is decoded by samtools ${found.version}.`)
    return { path: found.path, reference: reference && resolve(reference.source.name) }
  }

  private doWithoutSamtools({ cause, remedy }: Obstacle): undefined {
    if (this.options.decoder === 'samtools') {
      throw badOption(`${optionName('cramDecoder')} asks for samtools, but ${cause}`, remedy)
    }
    this.note(`CRAM is decoded by the built-in decoder, which is slower, since ${cause}. ${remedy}`)
    return undefined
  }

  private note(message: string): void {
    this.notify({ level: 'info', message })
  }
}
