import type { Notice } from '../core/notices.ts'
import type { Header } from '../io/genome/header.ts'

/** The options that every call of dorado takes. */
export interface LaunchOptions {
  /** Any further arguments for dorado, one word each. Those that would change what is checked are refused. */
  args?: readonly string[]
  /** Ends dorado; the pending call throws the signal's reason. */
  signal?: AbortSignal
  /** Where dorado runs, which matters to relative paths in `args`. */
  cwd?: string
  /** Called with each warning, dorado's own included. */
  onNotice?: (notice: Notice) => void
  /** Called with each line of dorado's log. */
  onLog?: (line: string) => void
}

/** How far basecalling has come. */
export interface CallProgress {
  reads: number
  bases: number
  /** The rates are measured from dorado's first output, so they leave out its start-up time. */
  readsPerSecond: number
  basesPerSecond: number
}

/** The totals of a finished basecall. */
export interface CallReport {
  /** The reads in the pod5 files, or those of them that `readIds` names. */
  pod5Reads: number
  /** The reads that were emitted. Each part of a split read counts as one. */
  reads: number
  bases: number
  /** The reads that were left out as too short, or as below `minQscore`. */
  filtered: number
  /** How many of `reads` were taken from `resumeFrom`. */
  resumed: number
  /** dorado's own figure. `duplex` has none. */
  samplesPerSecond: number | undefined
  /** The batch size that was used in the end, if it had to be lowered. */
  batchSize: number | undefined
  /** Whether dorado ran on the CPU, by choice or because it found no GPU. */
  onCpu: boolean
}

/** The options for aligning reads. */
export interface AlignmentOptions {
  /** FASTA, or minimap2's index. */
  reference?: string
  /** minimap2's options as one text, such as `-x splice -k 14`. `-Y` is always added. */
  mm2Options?: string
  /** Counts each alignment's overlaps with this BED, in the tag bh. */
  bedFile?: string
}

/** The options for classifying reads by barcode. */
export interface BarcodeOptions {
  /** Such as SQK-RBK114-96. */
  kitName?: string
  /** The path of a MinKNOW sample sheet. It is checked, and dorado is given a clean copy. */
  sampleSheet?: string
  /** Requires the barcode at both ends of a read. */
  barcodeBothEnds?: boolean
}

/** The options that `basecaller` and `duplex` share. */
export interface CallOptions extends LaunchOptions, AlignmentOptions {
  /** `hac`, `sup@v5.2.0,6mA`, a model's full name, or its folder. */
  model: string
  /** pod5 files, or folders that have them at any depth. */
  data: string | readonly string[]
  /** Such as `['5mCG_5hmCG', '6mA']`, one for each base at most. */
  modifiedBases?: readonly string[]
  /** The lowest probability, from 0 to 1, at which dorado writes a modification call. */
  modifiedBasesThreshold?: number
  /** The folder where models are looked for, and downloaded to. */
  modelsDirectory?: string
  /** `auto` (the default), `cpu`, `cuda:all`, `cuda:0,2` or `metal`. */
  device?: string
  /** The GPU batch size to start with. It is halved whenever the GPU runs out of memory. */
  batchSize?: number
  /**
   * The lowest mean Q score of a read that is kept. modstream applies it, because dorado's count of filtered reads
   * could hide a lost read.
   */
  minQscore?: number
  /** Seconds that dorado may go without output. Default: an hour. */
  stallTimeout?: number
  /** Called with the header before the first read, and again if dorado is restarted. */
  onHeader?: (header: Header) => void
  /** Called after each batch of reads. */
  onProgress?: (progress: CallProgress) => void
  /** Called with the totals, once the last read has been emitted and all are accounted for. */
  onReport?: (report: CallReport) => void
}

/** The options of `Dorado.basecaller`. */
export interface BasecallerOptions extends CallOptions, BarcodeOptions {
  /** Basecalls only the reads with these ids. */
  readIds?: readonly string[]
  /** Stops after this many pod5 reads. */
  maxReads?: number
  /** The BAM of an interrupted run. Its complete reads are emitted again, and only the others are basecalled. */
  resumeFrom?: string
  /** What dorado trims from the ends of reads. `all` means adapters, primers and barcodes. */
  trim?: 'all' | 'adapters' | 'none'
  /** Writes the move table, in the tag mv. */
  emitMoves?: boolean
  /** Estimates the length of poly(A) tails, in the tag pt. */
  estimatePolyA?: boolean
  /** Stops dorado from splitting a read that holds several molecules. Needs dorado 1.1.0. */
  disableReadSplitting?: boolean
}

/** The options of `Dorado.duplex`. */
export interface DuplexOptions extends CallOptions {
  /** A file of pairs of read ids. */
  pairs?: string
  threads?: number
}

/** The options of `Dorado.aligner`. */
export interface AlignerOptions extends LaunchOptions, AlignmentOptions {
  reference: string
  /** A BAM or SAM file. Its primary records are aligned. */
  reads: string
  threads?: number
  onHeader?: (header: Header) => void
}

/** The options of `Dorado.demux`. */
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

/** The options of `Dorado.download`. */
export interface DownloadOptions extends LaunchOptions {
  model: string
  /** The folder to download to. It is created if it is missing. */
  modelsDirectory: string
  /** A pod5 file or a folder, by whose chemistry a short name such as `hac` is resolved. */
  data?: string
}
