import { mkdtempSync, readdirSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { BamFile } from '../io/bam/file.ts'
import { isPrimary } from '../io/bam/flags.ts'
import { type ReadBatches, ReadStream } from '../io/bam/stream.ts'
import { badOption } from '../io/errors.ts'
import type { Header } from '../io/genome/header.ts'
import { type KnownOptions, refuseUnknown, wholeNumbers } from '../io/known-options.ts'
import { endingIn, filesIn, filesUnder, isFolder, makeFolder, removeTree } from '../io/node/folders.ts'
import { nodeRuntime } from '../io/node/runtime.ts'
import { explaining } from '../io/node/system-error.ts'
import type { Pod5Run } from '../io/pod5/file.ts'
import { closingAfter } from '../io/source/open.ts'
import { mapItems } from '../io/stream.ts'
import { noRecords } from '../ops/reads/counts.ts'
import { filterReads } from '../ops/reads/filter.ts'
import { ModTagKeeper, withoutContigs } from '../ops/reads/unalign.ts'
import { alignWithDorado, expectReads } from './aligner.ts'
import { absolute, commandLine, MODELS_DIRECTORY_SINCE } from './arguments.ts'
import { barcodeFlags, type Caller } from './call-line.ts'
import { Calling } from './calling.ts'
import { checkAgainstData, checkBarcoding, checkCalling, requireFile, warnAll } from './checks.ts'
import { Launch } from './launch.ts'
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
import { loadSampleSheet, type SampleSheet } from './sample-sheet.ts'
import { kitMismatches } from './sheet-match.ts'
import type { SheetUse } from './sheet-rules.ts'
import { detect, type Installation, isAtLeast } from './version.ts'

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

const makeScratch = (): string => explaining(tmpdir(), () => mkdtempSync(join(tmpdir(), 'modstream-')))

function need(options: object, ...names: string[]): void {
  const missing = names.find(name => (options as Record<string, unknown>)[name] === undefined)
  if (missing) throw badOption(`${missing} must be given`)
}

/** Checks the sheet, if there is one, and writes it as dorado needs it. */
async function cleanSheet(
  { sampleSheet, onNotice }: Pick<DemuxOptions, 'sampleSheet' | 'onNotice'>,
  use: SheetUse,
  scratch: string,
): Promise<{ sheet?: SampleSheet; path?: string }> {
  if (sampleSheet === undefined) return {}
  const { sheet, warnings } = await loadSampleSheet(sampleSheet, use)
  const path = join(scratch, 'sample-sheet.csv')
  warnAll(warnings, onNotice)
  explaining(path, () => writeFileSync(path, sheet.text))
  return { sheet, path }
}

async function countReads(path: string): Promise<number> {
  const bam = await BamFile.open(nodeRuntime, path)
  return closingAfter(bam, async () => {
    let count = 0
    for await (const batch of bam.reads().batches()) count += batch.filter(isPrimary).length
    return count
  })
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
    if (options.maxReads !== undefined && (options.resumeFrom ?? options.readIds) !== undefined)
      throw badOption('maxReads cannot be used with resumeFrom or readIds')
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
        yield* alignWithDorado(dorado, { ...options, onHeader }, withoutContigs(bam.header), queries.batches())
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
    const { reads, outDir, kitName, trim = true, threads, onNotice } = options
    warnAll(checkBarcoding(options), onNotice)
    if (isFolder(outDir) && readdirSync(outDir).length > 0) throw badOption(`the folder ${outDir} is not empty`)
    // For a file that is not there, dorado exits with 0.
    requireFile(reads)
    const given = await countReads(reads)
    const scratch = makeScratch()
    try {
      const { sheet, path } = await cleanSheet(options, 'demux', scratch)
      if (sheet) warnAll(kitMismatches(sheet, kitName), onNotice)
      const flags = {
        '--output-dir': resolve(outDir),
        ...barcodeFlags({ ...options, sampleSheet: path }),
        '--no-trim': !trim,
        '--threads': threads,
      }
      const args = commandLine(this.version, 'demux', [resolve(reads)], flags, options.args)
      makeFolder(outDir)
      await new Launch(this, args, options).finish()
    } finally {
      removeTree(scratch)
    }
    const files = filesUnder(outDir, endingIn('bam'))
    let written = 0
    for (const file of files) written += await countReads(file)
    expectReads('dorado demux', given, written)
    return files
  }

  /** Fetches one model and its modification models, unless they are there. */
  async download(options: DownloadOptions): Promise<void> {
    refuseUnknown(options, DOWNLOAD, 'download')
    need(options, 'model', 'modelsDirectory')
    const { model, modelsDirectory, data, onNotice } = options
    const parsed = parseModel(model)
    if (parsed.kind === 'folder') throw badOption(`${model} is a path, not the name of a model`)
    if (parsed.kind === 'short' && data === undefined)
      throw badOption(`which model ${model} stands for depends on the chemistry`, 'Give a pod5 file as data.')
    if (model !== 'all') warnAll(checkModel(parsed), onNotice)
    const flags = {
      '--model': model,
      [isAtLeast(this.version, MODELS_DIRECTORY_SINCE) ? '--models-directory' : '--directory']:
        resolve(modelsDirectory),
      '--data': absolute(data),
      '--recursive': data !== undefined && isFolder(data),
    }
    const args = commandLine(this.version, 'download', [], flags, options.args)
    makeFolder(modelsDirectory)
    await new Launch(this, args, options).finish()
  }

  private calls(caller: Caller, options: BasecallerOptions & DuplexOptions): ReadStream {
    need(options, 'model', 'data')
    if (options.data.length === 0) throw badOption('data names no pod5 file')
    const warnings = checkCalling(options)
    const dorado = this
    return new ReadStream(async function* (): ReadBatches {
      const { data, readIds, resumeFrom, onNotice, modelsDirectory } = options
      warnAll(warnings, onNotice)
      await checkAlignment(options)
      requireFile(options.pairs)
      const scratch = makeScratch()
      try {
        const { sheet, path } = await cleanSheet(options, 'basecaller', scratch)
        const calling = new Calling(dorado, caller, { ...options, sampleSheet: path }, scratch)
        const [runs, wanted]: [Pod5Run[], Set<string> | undefined] = [[], readIds && new Set(readIds)]
        for (const file of filesIn([data].flat(), 'pod5')) {
          options.signal?.throwIfAborted()
          runs.push(...(await readPod5(file)).runs)
          calling.ledger.addFile(file, await readPod5Ids(file), wanted)
        }
        const absent = (wanted?.size ?? 0) - calling.ledger.expected
        if (absent > 0) warnAll([`The pod5 files lack ${absent} of the read ids.`], onNotice)
        warnAll(checkAgainstData(options, sheet, runs), onNotice)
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
