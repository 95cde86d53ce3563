// The entry point `modstream/dorado`, for Node. Every name here is a promise kept for good.
export { type Dorado, findDorado } from './dorado/dorado.ts'
export type {
  AlignerOptions,
  AlignmentOptions,
  BarcodeOptions,
  BasecallerOptions,
  CallOptions,
  CallProgress,
  CallReport,
  DemuxOptions,
  DownloadOptions,
  DuplexOptions,
  LaunchOptions,
} from './dorado/options.ts'
export { readPod5 } from './dorado/pod5.ts'
export { readSampleSheet, type SampleSheet, type SampleSheetOptions } from './dorado/sample-sheet/read.ts'
export type { SheetProblem, SheetRow, SheetUse, SheetValues } from './dorado/sample-sheet/rules.ts'
export type { Pod5Run, Pod5Summary } from './io/pod5/file.ts'
