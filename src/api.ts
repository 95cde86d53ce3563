// The exports that are the same in every runtime. index.ts and node.ts add the functions that open inputs.
// Programs depend on every name here, so none can be removed or renamed.

export { type ErrorCode, type ErrorDetails, ModstreamError } from './core/errors.ts'
export type { Notice } from './core/notices.ts'
export type { Items, Stream } from './core/stream.ts'
export { type TagChange, type TagChanges, withChangedTags } from './io/bam/change-tags.ts'
export type { BamFile, BamOptions, Progress } from './io/bam/file.ts'
export type { ReadFlags } from './io/bam/flags.ts'
export type { GmodBamFile } from './io/bam/gmod-file.ts'
export { type GmodRecord, type RecordsOptions, readsFromRecords } from './io/bam/gmod-records.ts'
export type { Read } from './io/bam/read.ts'
export type { ReadJson } from './io/bam/read-printing.ts'
export type { ReadStream } from './io/bam/stream.ts'
export type { Tag, TagType, TagValue } from './io/bam/tags.ts'
export type { BedInterval } from './io/bed.ts'
export type { SiteCounts } from './io/bedmethyl-row.ts'
export type { FastaFile, FastaOptions } from './io/fasta/file.ts'
export type { FastqOptions } from './io/fastq.ts'
export type { Contig, Header } from './io/genome/header.ts'
export type { Region } from './io/genome/region.ts'
export type { BedIndex } from './io/index/tabix-build.ts'
export type { Credentials } from './io/source/buckets/credentials.ts'
export { type GsOptions, gsCredentials } from './io/source/buckets/gs.ts'
export { type S3Keys, type S3Options, s3Credentials } from './io/source/buckets/s3.ts'
export type { BufferHandle, FileHandle, RangeHandle } from './io/source/handle.ts'
export type { BodyReader, HttpOptions, Reply } from './io/source/http/request.ts'
export type { Input } from './io/source/open.ts'
export type { InputOptions } from './io/source/options.ts'
export type { Field, RowBatch, Table } from './io/table/table.ts'
export type { Base } from './modbam/bases.ts'
export type { CallOptions } from './modbam/call-rules.ts'
export { modName } from './modbam/codes.ts'
export { type Modification, type ModificationOptions, modifications } from './modbam/modifications.ts'
export type { SkippedBases } from './modbam/skipped-bases.ts'
export type { TagFault } from './modbam/tags.ts'
export type { Threshold } from './modbam/thresholds.ts'
export { type NewModification, withModifications } from './modbam/with-modifications.ts'
export {
  type AmpliconOptions,
  completeAmplicons,
  type DownsampleOptions,
  downsampleAmplicons,
  trimPrimers,
} from './ops/amplicons/amplicons.ts'
export type { Amplicon, Primer, PrimerOptions } from './ops/amplicons/scheme.ts'
export type { BgzipOptions, IndexBedOptions } from './ops/bed-index.ts'
export type { BigWigOptions } from './ops/bigwig/format-bigwig.ts'
export type { TrackOptions } from './ops/bigwig/percent-track.ts'
export type { PositionOptions, ScopeOptions, ThresholdOptions } from './ops/calling/options.ts'
export type { CallingReport, ThresholdReport } from './ops/calling/report.ts'
export type { Accuracy, ContingencyTable } from './ops/checks/accuracy.ts'
export { checkTags, type GroupHeadCount, type TagCheck } from './ops/checks/check-tags.ts'
export type { CheckTagsOptions, ModificationKind, TagError, TagErrorCount } from './ops/checks/tag-checker.ts'
export { type ValidateOptions, type Validation, type ValidationSample, validateCalls } from './ops/checks/validate.ts'
export type { MergeOptions } from './ops/compare/merge.ts'
export type { DmrResult } from './ops/dmr/compare.ts'
export type { DmrSample, DmrSamples } from './ops/dmr/dmr.ts'
export type { DmrCountOptions, DmrOptions, DmrTestOptions } from './ops/dmr/options.ts'
export type { DmrMethod, DmrReport, DmrSampleReport } from './ops/dmr/report.ts'
export type { DmrRow } from './ops/dmr/table.ts'
export {
  adjustMods,
  callMods,
  convertCodes,
  filterCallsByEdge,
  filterCallsByMotif,
  ignoreCodes,
  thresholdCalls,
  updateTags,
} from './ops/editing/edit-calls.ts'
export type {
  AdjustModsOptions,
  CallModsOptions,
  EdgeEditOptions,
  EditOptions,
  EditReport,
  MotifEditOptions,
  ThresholdEditOptions,
  UpdateTagsOptions,
} from './ops/editing/options.ts'
export { type ExtractCallsOptions, type ExtractOptions, extractCalls, extractFull } from './ops/extract/extract.ts'
export type { ExtractRowOptions } from './ops/extract/extractor.ts'
export { type ExtractReadStatsOptions, extractReadStats, type ReadStatsRow } from './ops/extract/read-stats.ts'
export type { ExtractRow } from './ops/extract/rows.ts'
export type { DecisionRow, ProbabilityRow } from './ops/extract/tables.ts'
export { formatTable, type TableFormat, type TableOptions } from './ops/format-table.ts'
export { type CallRow, callTable } from './ops/molecules/call-table.ts'
export { type CallFilter, filterCalls } from './ops/molecules/filter-calls.ts'
export { findModified, type ModifiedCriteria } from './ops/molecules/find-modified.ts'
export {
  type CallGroup,
  type DecodeOptions,
  decodeCalls,
  type GroupKind,
  type Molecule,
  type TagCounts,
} from './ops/molecules/molecule.ts'
export { type Peek, peek } from './ops/molecules/peek.ts'
export { type ReadDetails, type ReadInfo, readDetails, readInfo } from './ops/molecules/read-info.ts'
export { type SequenceOptions, type SequenceRow, sequenceTable } from './ops/molecules/sequence-table.ts'
export type { WindowShape } from './ops/molecules/window-values.ts'
export { type WindowOptions, type WindowRow, windows } from './ops/molecules/windows.ts'
export type { Motif } from './ops/motif.ts'
export type { ClassOptions } from './ops/motifs/classes.ts'
export type { KnownMotif, MotifRow } from './ops/motifs/evaluate.ts'
export {
  type EvaluateOptions,
  evaluateMotifs,
  type MotifSearchOptions,
  type SearchLimits,
  searchMotifs,
} from './ops/motifs/motifs.ts'
export { entropy, regionEntropy } from './ops/patterns/entropy.ts'
export type { EntropyOptions } from './ops/patterns/entropy-options.ts'
export { pileupHemi } from './ops/patterns/hemi.ts'
export type { PatternOptions } from './ops/patterns/options.ts'
export type { RegionEntropyRow } from './ops/patterns/region-entropy.ts'
export type { EntropyRow } from './ops/patterns/window-batch.ts'
export { type FormatOptions, formatSites } from './ops/pileup/format/format-sites.ts'
export { type SiteRow, siteTable } from './ops/pileup/format/site-table.ts'
export type { PercentOf } from './ops/pileup/format/writer.ts'
export type { PileupOptions } from './ops/pileup/options.ts'
export { pileup } from './ops/pileup/pileup.ts'
export type { PileupReport } from './ops/pileup/report.ts'
export type { BedMethylOptions } from './ops/pileup/sites/read-bedmethyl.ts'
export type { Site, SiteBatch, SiteColumn, SiteStream } from './ops/pileup/sites/site.ts'
export { type Op, pipe } from './ops/pipe.ts'
export type { AlignmentType } from './ops/reads/alignment-type.ts'
export type { RecordCounts, SkipReason } from './ops/reads/counts.ts'
export { filterReads, type ReadFilter } from './ops/reads/filter.ts'
export type { BamIndex, FormatReadsOptions } from './ops/reads/format-reads.ts'
export { mergeReads } from './ops/reads/merge.ts'
export { type Lengths, type ScreenOptions, screenReads } from './ops/reads/screen.ts'
export { type ReadStats, readStats } from './ops/reads/stats.ts'
export { type RepairOptions, repairTags } from './ops/repair/repair.ts'
export type { RepairFailure, RepairReport } from './ops/repair/repairer.ts'
export type { SimulationConfig } from './ops/simulate/config.ts'
export { type Simulation, simulate } from './ops/simulate/simulate.ts'
export { type LocalizeOptions, type LocalizeRow, localize } from './ops/stats/localize.ts'
export { type RegionStat, type RegionStats, type RegionStatsOptions, regionStats } from './ops/stats/region-stats.ts'
export { type BaseProbs, type SampleProbsOptions, sampleProbs } from './ops/stats/sample-probs.ts'
export { type Summary, type SummaryOptions, type SummaryRow, summary } from './ops/stats/summary.ts'
export type { SummaryCountOptions } from './ops/stats/summary-counter.ts'
export { toReadableStream } from './ops/to-readable-stream.ts'
