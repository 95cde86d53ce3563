import { badOption } from '../core/errors.ts'
import { type KnownOptions, refuseUnknown, wholeNumbers } from '../core/known-options.ts'
import { mapItems } from '../core/stream.ts'
import { BamFile } from '../io/bam/file.ts'
import { isPrimary } from '../io/bam/flags.ts'
import { type ReadBatches, ReadStream } from '../io/bam/stream.ts'
import type { Header } from '../io/genome/header.ts'
import { filesIn, makeFolder, removeTree } from '../io/node/folders.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import type { Pod5Run } from '../io/pod5/file.ts'
import { noRecords } from '../ops/reads/counts.ts'
import { filterReads } from '../ops/reads/filter.ts'
import { ModTagKeeper, withoutContigs } from '../ops/reads/unalign.ts'
import { alignWithDorado } from './aligner.ts'
import type { Caller } from './call-line.ts'
import { Calling } from './calling.ts'
import { checkAgainstData, checkCalling, requireFile, warnAll } from './checks.ts'
import { restoreContigOrder } from './contig-order.ts'
import { demuxWithDorado } from './demux.ts'
import { downloadWithDorado } from './download.ts'
import { checkModel, parseModel } from './models.ts'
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
import { checkAlignment, expectContigs } from './reference.ts'
import { makeScratch } from './scratch.ts'
import { writeSheetForDorado } from './sheet-copy.ts'
import { loadSampleSheet } from './usable-sheet.ts'
import { detect, type Installation } from './version.ts'

const LAUNCH: KnownOptions<LaunchOptions> = { args: true, signal: true, cwd: true, onNotice: true, onLog: true }
const ALIGNMENT = { reference: true, mm2Options: true, bedFile: true } as const
const BARCODES = { kitName: true, sampleSheet: true, barcodeBothEnds: true } as const
const CALL: KnownOptions<CallOptions> = {
  ...LAUNCH,
  ...ALIGNMENT,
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
const BASECALLER: KnownOptions<BasecallerOptions> = {
  ...CALL,
  ...BARCODES,
  readIds: true,
  maxReads: true,
  resumeFrom: true,
  trim: true,
  emitMoves: true,
  estimatePolyA: true,
  disableReadSplitting: true,
}
const DUPLEX: KnownOptions<DuplexOptions> = { ...CALL, pairs: true, threads: true }
const ALIGNER: KnownOptions<AlignerOptions> = { ...LAUNCH, ...ALIGNMENT, reads: true, threads: true, onHeader: true }
const DEMUX: KnownOptions<DemuxOptions> = {
  ...LAUNCH,
  ...BARCODES,
  reads: true,
  outDir: true,
  trim: true,
  threads: true,
}
const DOWNLOAD: KnownOptions<DownloadOptions> = { ...LAUNCH, model: true, modelsDirectory: true, data: true }

function need(options: object, ...names: string[]): void {
  const missing = names.find(name => (options as Record<string, unknown>)[name] === undefined)
  if (missing) throw badOption(`${missing} must be given`)
}

/** The dorado program. Its calls check their options before it starts, and its output after it ends. */
export class Dorado {
  readonly path: string
  /** Such as `1.4.0`. */
  readonly version: string

  /** @internal */
  constructor({ path, version }: Installation) {
    this.path = path
    this.version = version
  }

  /** Starts dorado once the first read is asked for. The stream throws at its end if a read is not accounted for. */
  basecaller(options: BasecallerOptions): ReadStream {
    refuseUnknown(options, BASECALLER, 'basecaller')
    if (options.maxReads !== undefined && (options.resumeFrom ?? options.readIds) !== undefined) {
      throw badOption('maxReads cannot be used with resumeFrom or readIds')
    }
    return this.calls('basecaller', options)
  }

  /** As `basecaller`, with duplex reads beside the simplex ones. */
  duplex(options: DuplexOptions): ReadStream {
    refuseUnknown(options, DUPLEX, 'duplex')
    wholeNumbers({ threads: options.threads })
    return this.calls('duplex', options)
  }

  /** The alignments, unsorted. */
  aligner(options: AlignerOptions): ReadStream {
    refuseUnknown(options, ALIGNER, 'aligner')
    need(options, 'reference', 'reads')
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
    refuseUnknown(options, DEMUX, 'demux')
    need(options, 'kitName', 'reads', 'outDir')
    const files = await demuxWithDorado(this, options)
    if (options.trim !== false) return files
    // Files that dorado has sorted and indexed would be neither under another order of contigs.
    if (options.args?.includes('--sort-bam')) {
      warnAll(
        ["With --sort-bam, the contigs are in dorado's order, by name, and not in the input's."],
        options.onNotice,
      )
    } else for (const file of files) await restoreContigOrder(file, options.reads, options.signal)
    return files
  }

  /** Fetches one model and its modification models, unless they are there. */
  async download(options: DownloadOptions): Promise<void> {
    refuseUnknown(options, DOWNLOAD, 'download')
    need(options, 'model', 'modelsDirectory')
    const { model, data, onNotice } = options
    const parsed = parseModel(model)
    if (parsed.kind === 'folder') throw badOption(`${model} is a path, not the name of a model`)
    if (parsed.kind === 'short' && data === undefined) {
      throw badOption(`which model ${model} stands for depends on the chemistry`, 'Give a pod5 file as data.')
    }
    if (model !== 'all') warnAll(checkModel(parsed), onNotice)
    await downloadWithDorado(this, options)
  }

  private calls(caller: Caller, options: BasecallerOptions & DuplexOptions): ReadStream {
    need(options, 'model', 'data')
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
        const loaded = sampleSheet === undefined ? undefined : await loadSampleSheet(sampleSheet, 'basecaller')
        warnAll(loaded?.warnings ?? [], onNotice)
        const files = filesIn([data].flat(), 'pod5')
        const runs: Pod5Run[] = []
        for (const file of files) {
          options.signal?.throwIfAborted()
          runs.push(...(await readPod5(file)).runs)
        }
        const sheetCopy = loaded && writeSheetForDorado(scratch, loaded.sheet.text, options.kitName, runs)
        const calling = new Calling(dorado, caller, { ...options, sampleSheet: sheetCopy }, scratch)
        const wanted = readIds && new Set(readIds)
        for (const file of files) {
          options.signal?.throwIfAborted()
          calling.ledger.addFile(file, await readPod5Ids(file), wanted)
        }
        const absent = (wanted?.size ?? 0) - calling.ledger.expected
        if (absent > 0) warnAll([`The pod5 files lack ${absent} of the read ids.`], onNotice)
        warnAll(checkAgainstData(options, loaded?.sheet, runs), onNotice)
        if (modelsDirectory !== undefined) makeFolder(modelsDirectory)
        if (resumeFrom !== undefined) yield* calling.resume(resumeFrom)
        yield* calling.call(calling.ledger.paths)
        options.onReport?.(calling.report)
      } finally {
        removeTree(scratch)
      }
    })
  }
}

/** Finds dorado by its path, or else on PATH, and asks for its version. */
export async function findDorado(options: { path?: string; signal?: AbortSignal } = {}): Promise<Dorado> {
  refuseUnknown(options, { path: true, signal: true }, 'findDorado')
  return new Dorado(await detect(options.path, options.signal))
}
