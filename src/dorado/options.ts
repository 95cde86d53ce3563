import type { Notice } from '../core/notices.ts'
import type { Header } from '../io/genome/header.ts'

export interface LaunchOptions {
  /** Any further arguments for dorado, one word each. Those that would change what is checked are refused. */
  args?: readonly string[]
  /** Ends dorado; the pending call throws the signal's reason. */
  signal?: AbortSignal
  /** Where dorado runs, which matters to relative paths in `args`. */
  cwd?: string
  onNotice?: (notice: Notice) => void
  /** Hears each line of dorado's log. */
  onLog?: (line: string) => void
}

export interface CallProgress {
  reads: number
  bases: number
  /** Since dorado's first output, so without the time that it takes to start. */
  readsPerSecond: number
  basesPerSecond: number
}

export interface CallReport {
  /** In the pod5 files, or those of them that were asked for. */
  pod5Reads: number
  /** Given out. Each part of a split read is one. */
  reads: number
  bases: number
  /** Left out as too short, or as below `minQscore`. */
  filtered: number
  /** Of `reads`, those that were taken from `resumeFrom`. */
  resumed: number
  /** dorado's own figure. `duplex` has none. */
  samplesPerSecond: number | undefined
  /** If it had to be lowered. */
  batchSize: number | undefined
  /** Whether it ran on the CPU, asked to or not. */
  onCpu: boolean
}

export interface AlignmentOptions {
  /** FASTA, or minimap2's index. */
  reference?: string
  /** minimap2's options as one text, such as `-x splice -k 14`. `-Y` is always added. */
  mm2Options?: string
  /** Counts each alignment's overlaps with this BED, in the tag bh. */
  bedFile?: string
}

export interface BarcodeOptions {
  /** Such as SQK-RBK114-96. */
  kitName?: string
  /** It is checked, and dorado is given a clean copy. */
  sampleSheet?: string
  barcodeBothEnds?: boolean
}

export interface CallOptions extends LaunchOptions, AlignmentOptions {
  /** `hac`, `sup@v5.2.0,6mA`, a model's full name, or its folder. */
  model: string
  /** pod5 files, or folders that have them at any depth. */
  data: string | readonly string[]
  /** Such as `['5mCG_5hmCG', '6mA']`, one for each base at most. */
  modifiedBases?: readonly string[]
  modifiedBasesThreshold?: number
  modelsDirectory?: string
  /** `auto` (the default), `cpu`, `cuda:all`, `cuda:0,2` or `metal`. */
  device?: string
  /** Where to start. It is halved whenever the GPU runs out of memory. */
  batchSize?: number
  /** Applied here and not by dorado, whose count of filtered reads could hide a lost one. */
  minQscore?: number
  /** Seconds that dorado may go without output. Default: an hour. */
  stallTimeout?: number
  /** Hears the header before the first read, and again if dorado is started again. */
  onHeader?: (header: Header) => void
  onProgress?: (progress: CallProgress) => void
  /** Hears the totals, once the last read has been given out and all have been accounted for. */
  onReport?: (report: CallReport) => void
}

export interface BasecallerOptions extends CallOptions, BarcodeOptions {
  readIds?: readonly string[]
  maxReads?: number
  /** The BAM of a run that was cut short. Its whole reads are given out again, and only the others are basecalled. */
  resumeFrom?: string
  trim?: 'all' | 'adapters' | 'none'
  emitMoves?: boolean
  estimatePolyA?: boolean
  disableReadSplitting?: boolean
}

export interface DuplexOptions extends CallOptions {
  /** A file of pairs of read ids. */
  pairs?: string
  threads?: number
}

export interface AlignerOptions extends LaunchOptions, AlignmentOptions {
  reference: string
  /** A BAM or SAM file. Its primary records are aligned. */
  reads: string
  threads?: number
  onHeader?: (header: Header) => void
}

export interface DemuxOptions extends LaunchOptions, BarcodeOptions {
  kitName: string
  /** A BAM or SAM file. */
  reads: string
  /** It must be new or empty, since dorado overwrites files without asking. */
  outDir: string
  /** Default true. Trimming discards alignments. */
  trim?: boolean
  threads?: number
}

export interface DownloadOptions extends LaunchOptions {
  model: string
  /** It is made if need be. */
  modelsDirectory: string
  /** A pod5 file or a folder, by whose chemistry a short name such as `hac` is resolved. */
  data?: string
}
