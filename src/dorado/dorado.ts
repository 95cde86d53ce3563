// This folder runs dorado, Oxford Nanopore's basecaller. It checks the options before dorado starts, builds the command
// line for the installed version, and checks afterwards that no read was lost. Start with the class Dorado below.

import { badOption } from '../core/errors.ts'
import { checkOptionNames, checkWholeNumbers, type KnownOptions } from '../core/schema.ts'
import { mapItems } from '../core/stream.ts'
import { BamFile } from '../io/bam/file.ts'
import { isPrimary } from '../io/bam/flags.ts'
import { type ReadBatches, ReadStream } from '../io/bam/stream.ts'
import type { Header } from '../io/genome/header.ts'
import { expandFolders, makeFolder, removeTree } from '../io/node/folders.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import type { Pod5Run } from '../io/pod5/file.ts'
import { noRecords } from '../ops/reads/counts.ts'
import { filterReads } from '../ops/reads/filter.ts'
import { ModTagKeeper, withoutContigs } from '../ops/reads/unalign.ts'
import { alignWithDorado } from './aligner.ts'
import type { BasecallSubcommand } from './basecaller/command.ts'
import { BasecallSession } from './basecaller/session.ts'
import { checkAgainstData, checkCalling, requireFile, warnAll } from './checks.ts'
import { restoreContigOrder } from './contig-order.ts'
import { demuxWithDorado } from './demux.ts'
import { downloadWithDorado } from './models/download.ts'
import { checkModel, parseModel } from './models/names.ts'
import type {
  AlignerOptions,
  BasecallerOptions,
  CallOptions,
  DemuxOptions,
  DownloadOptions,
  DuplexOptions,
  LaunchOptions,
} from './options.ts'
import { readPod5, readPod5Ids } from './pod5.ts'
import { makeScratch } from './process/scratch.ts'
import { detectDorado, type Installation } from './process/version.ts'
import { checkAlignment, expectContigs } from './reference.ts'
import { writeSheetForDorado } from './sample-sheet/copy.ts'
import { loadSampleSheet } from './sample-sheet/load.ts'

const LAUNCH_OPTIONS: KnownOptions<LaunchOptions> = { args: true, signal: true, cwd: true, onNotice: true, onLog: true }
const ALIGNMENT_OPTIONS = { reference: true, mm2Options: true, bedFile: true } as const
const BARCODE_OPTIONS = { kitName: true, sampleSheet: true, barcodeBothEnds: true } as const
const CALL_OPTIONS: KnownOptions<CallOptions> = {
  ...LAUNCH_OPTIONS,
  ...ALIGNMENT_OPTIONS,
  model: true,
  data: true,
  modifiedBases: true,
  modifiedBasesThreshold: true,
  modelsDirectory: true,
  device: true,
  batchSize: true,
  minQscore: true,
  stallTimeout: true,
  onHeader: true,
  onProgress: true,
  onReport: true,
}
const BASECALLER_OPTIONS: KnownOptions<BasecallerOptions> = {
  ...CALL_OPTIONS,
  ...BARCODE_OPTIONS,
  readIds: true,
  maxReads: true,
  resumeFrom: true,
  trim: true,
  emitMoves: true,
  estimatePolyA: true,
  disableReadSplitting: true,
}
const DUPLEX_OPTIONS: KnownOptions<DuplexOptions> = { ...CALL_OPTIONS, pairs: true, threads: true }
const ALIGNER_OPTIONS: KnownOptions<AlignerOptions> = {
  ...LAUNCH_OPTIONS,
  ...ALIGNMENT_OPTIONS,
  reads: true,
  threads: true,
  onHeader: true,
}
const DEMUX_OPTIONS: KnownOptions<DemuxOptions> = {
  ...LAUNCH_OPTIONS,
  ...BARCODE_OPTIONS,
  reads: true,
  outDir: true,
  trim: true,
  threads: true,
}
const DOWNLOAD_OPTIONS: KnownOptions<DownloadOptions> = {
  ...LAUNCH_OPTIONS,
  model: true,
  modelsDirectory: true,
  data: true,
}

function requireOptions(options: object, ...names: string[]): void {
  const missing = names.find(name => (options as Record<string, unknown>)[name] === undefined)
  if (missing) throw badOption(`${missing} must be given`)
}

/**
 * An installed dorado, as `findDorado` returns it. Each method checks its options before dorado starts, and dorado's
 * output after it ends.
 */
export class Dorado {
  readonly path: string
  /** Such as `1.4.0`. */
  readonly version: string

  /** @internal */
  constructor({ path, version }: Installation) {
    this.path = path
    this.version = version
  }

  /**
   * Basecalls pod5 files, and returns the reads as a stream. dorado starts when the first read is asked for. The
   * stream throws at its end if a read is not accounted for.
   *
   * @example
   * const dorado = await findDorado()
   * for await (const read of dorado.basecaller({ model: 'hac', data: 'pod5' })) console.log(read.name)
   */
  basecaller(options: BasecallerOptions): ReadStream {
    checkOptionNames(options, BASECALLER_OPTIONS, 'basecaller')
    if (options.maxReads !== undefined && (options.resumeFrom ?? options.readIds) !== undefined) {
      throw badOption('maxReads cannot be used with resumeFrom or readIds')
    }
    return this.basecall('basecaller', options)
  }

  /** Works like `basecaller`, and returns duplex reads as well as simplex reads. */
  duplex(options: DuplexOptions): ReadStream {
    checkOptionNames(options, DUPLEX_OPTIONS, 'duplex')
    checkWholeNumbers({ threads: options.threads })
    return this.basecall('duplex', options)
  }

  /** Aligns the primary records of a BAM or SAM file, and returns the alignments as an unsorted stream. */
  aligner(options: AlignerOptions): ReadStream {
    checkOptionNames(options, ALIGNER_OPTIONS, 'aligner')
    requireOptions(options, 'reference', 'reads')
    const dorado = this
    return new ReadStream(async function* () {
      const lengths = await checkAlignment(options)
      const keeper = new ModTagKeeper(noRecords())
      function onHeader(header: Header): void {
        expectContigs(header, lengths, options.reference)
        options.onHeader?.(header)
      }
      const bam = await BamFile.open(nodeRuntime, options.reads, { signal: options.signal })
      try {
        const queries = mapItems(filterReads({ where: isPrimary })(bam.reads()), read => keeper.before(read))
        const aligned = alignWithDorado(dorado, { ...options, onHeader }, withoutContigs(bam.header), queries.batches())
        for await (const batch of aligned) yield batch.map(read => keeper.after(read))
        warnAll(keeper.warnings, options.onNotice)
      } finally {
        await bam.close()
      }
    })
  }

  /** Classifies reads by barcode, and returns the BAMs that dorado wrote. How it names them depends on its version. */
  async demux(options: DemuxOptions): Promise<string[]> {
    checkOptionNames(options, DEMUX_OPTIONS, 'demux')
    requireOptions(options, 'kitName', 'reads', 'outDir')
    const files = await demuxWithDorado(this, options)
    if (options.trim !== false) return files
    // Reordering the contigs would break the sorting and the index that dorado has made.
    if (options.args?.includes('--sort-bam')) {
      warnAll(
        ["With --sort-bam, the contigs are in dorado's order, by name, and not in the input's."],
        options.onNotice,
      )
    } else {
      for (const file of files) await restoreContigOrder(file, options.reads, options.signal)
    }
    return files
  }

  /** Downloads one model and its modification models, unless they are there already. */
  async download(options: DownloadOptions): Promise<void> {
    checkOptionNames(options, DOWNLOAD_OPTIONS, 'download')
    requireOptions(options, 'model', 'modelsDirectory')
    const { model, data, onNotice } = options
    const parsed = parseModel(model)
    if (parsed.kind === 'folder') throw badOption(`${model} is a path, not the name of a model`)
    if (parsed.kind === 'short' && data === undefined) {
      throw badOption(`which model ${model} stands for depends on the chemistry`, 'Give a pod5 file as data.')
    }
    if (model !== 'all') warnAll(checkModel(parsed), onNotice)
    await downloadWithDorado(this, options)
  }

  private basecall(subcommand: BasecallSubcommand, options: BasecallerOptions & DuplexOptions): ReadStream {
    requireOptions(options, 'model', 'data')
    if (options.data.length === 0) throw badOption('data names no pod5 file')
    const warnings = checkCalling(options)
    const dorado = this
    return new ReadStream(async function* (): ReadBatches {
      const { data, readIds, resumeFrom, onNotice, modelsDirectory, sampleSheet } = options
      warnAll(warnings, onNotice)
      await checkAlignment(options)
      requireFile(options.pairs)
      const scratch = makeScratch()
      try {
        const loadedSheet = sampleSheet === undefined ? undefined : await loadSampleSheet(sampleSheet, 'basecaller')
        warnAll(loadedSheet?.warnings ?? [], onNotice)
        const files = expandFolders([data].flat(), 'pod5')
        const runs: Pod5Run[] = []
        for (const file of files) {
          options.signal?.throwIfAborted()
          runs.push(...(await readPod5(file)).runs)
        }
        const sheetCopy = loadedSheet && writeSheetForDorado(scratch, loadedSheet.sheet.text, options.kitName, runs)
        const session = new BasecallSession(dorado, subcommand, { ...options, sampleSheet: sheetCopy }, scratch)
        const wantedIds = readIds && new Set(readIds)
        for (const file of files) {
          options.signal?.throwIfAborted()
          session.tracker.addFile(file, await readPod5Ids(file), wantedIds)
        }
        const absentIds = (wantedIds?.size ?? 0) - session.tracker.pod5Reads
        if (absentIds > 0) warnAll([`The pod5 files lack ${absentIds} of the read ids.`], onNotice)
        warnAll(checkAgainstData(options, loadedSheet?.sheet, runs), onNotice)
        if (modelsDirectory !== undefined) makeFolder(modelsDirectory)
        if (resumeFrom !== undefined) yield* session.resume(resumeFrom)
        yield* session.call(session.tracker.paths)
        options.onReport?.(session.report)
      } finally {
        removeTree(scratch)
      }
    })
  }
}

/**
 * Finds dorado at `path`, or else on PATH, and asks for its version. Throws `no-program` if it is missing or too old.
 *
 * @example
 * const dorado = await findDorado()
 * console.log(dorado.version)
 */
export async function findDorado(options: { path?: string; signal?: AbortSignal } = {}): Promise<Dorado> {
  checkOptionNames(options, { path: true, signal: true }, 'findDorado')
  return new Dorado(await detectDorado(options.path, options.signal))
}
